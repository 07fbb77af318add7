/* Keeps the reference in docs/settings.md in step with the tables in cmd/config/.
 * With KVD_UPDATE_DOCS set, it writes the reference instead. */
#include "cmd/config/foreign.h"
#include "cmd/config/text.h"
#include "cmd/config/types.h"
#include "tests/support/config_rig.h"
#include "tests/unit/suite.h"

#include <inttypes.h>
#include <stdlib.h>

#define PAGE "docs/settings.md"
#define MARK                                                                                       \
    "<!-- The rest is written from cmd/config/ by tests/unit/settings_reference_test.c. -->\n"

enum { LINE_WIDTH = 100 };

static const struct {
    const char *first_setting;
    const char *title;
} sections[] = {
    {"bind", "Network"},        {"protected-mode", "Access"}, {"dir", "Durability"},
    {"databases", "Memory"},    {"maxclients", "Clients"},    {"replicaof", "Replication"},
    {"daemonize", "Operation"},
};

static void write_bound(struct buf *out, const struct setting *setting, const char *label,
                        int64_t bound)
{
    buf_append_string(out, label);
    if (setting->type == &bytes_type)
        format_bytes_with_unit(out, bound);
    else
        buf_printf(out, "%" PRId64, bound);
}

static void write_syntax(struct buf *out, const struct setting *setting)
{
    buf_append_string(out, setting->type->syntax);
    for (int i = 0; setting->choices != NULL && setting->choices[i] != NULL; i++)
        buf_printf(out, "%s`%s`", i > 0 ? ", " : "", setting->choices[i]);
    if (setting->min != 0 && setting->min != INT32_MIN)
        write_bound(out, setting, " from ", setting->min);
    if (setting->max > 0 && setting->max < INT32_MAX)
        write_bound(out, setting, " up to ", setting->max);
}

static void write_row(struct buf *out, const struct setting *setting, const struct config *defaults)
{
    const char *name;
    for (size_t n = 0; (name = setting_name(setting, n)) != NULL; n++)
        buf_printf(out, "%s`%s`", n > 0 ? ", " : "| ", name);
    buf_append_string(out, " | ");
    write_syntax(out, setting);

    struct buf initial = {0};
    if (setting->initial != NULL)
        buf_append_string(&initial, setting->initial);
    else
        setting_format(setting, defaults, &initial);
    buf_printf(out, initial.size > 0 ? " | `%s`" : " | %s", buf_string(&initial));
    buf_release(&initial);
    buf_printf(out, " | %s | %s |\n", (setting->flags & SETTING_LIVE) != 0 ? "yes" : "no",
               setting->summary);
}

static void write_settings(struct buf *out)
{
    struct config defaults;
    config_init(&defaults);
    size_t section = 0;
    for (size_t i = 0; i < setting_count; i++) {
        if (section < ARRAY_SIZE(sections) &&
            strcmp(settings[i].name, sections[section].first_setting) == 0)
            buf_printf(out,
                       "\n## %s\n\n| Setting | Value | Default | Live | Meaning |\n"
                       "|---|---|---|---|---|\n",
                       sections[section++].title);
        write_row(out, &settings[i], &defaults);
    }
    ck_assert_uint_eq(section, ARRAY_SIZE(sections));
    config_release(&defaults);
}

static void write_refused(struct buf *out)
{
    buf_append_string(out, "\n## Redis settings that stop the start\n\n"
                           "| Setting | Unless it is | Reason |\n|---|---|---|\n");
    for (size_t i = 0; i < foreign_setting_count; i++) {
        const struct foreign_setting *setting = &foreign_settings[i];
        if (setting->refusal == NULL)
            continue;
        buf_printf(out, "| `%s` | ", setting->name);
        if (setting->harmless != NULL)
            buf_printf(out, "`%s`", setting->harmless[0] != '\0' ? setting->harmless : "\"\"");
        buf_printf(out, " | %s |\n", setting->refusal);
    }
}

static void write_inert(struct buf *out)
{
    buf_append_string(out, "\n## Redis settings without effect\n");
    size_t column = LINE_WIDTH;
    for (size_t i = 0; i < foreign_setting_count; i++) {
        if (foreign_settings[i].refusal != NULL)
            continue;
        size_t width = strlen(foreign_settings[i].name) + strlen(" ``,");
        column = column + width > LINE_WIDTH ? width : column + width;
        buf_printf(out, "%c`%s`%s", column == width ? '\n' : ' ', foreign_settings[i].name,
                   i + 1 < foreign_setting_count ? "," : ".\n");
    }
}

START_TEST(the_reference_says_what_the_tables_say)
{
    struct buf page = {0};
    struct buf wanted = {0};
    struct error err;
    ck_assert_msg(config_text_read(PAGE, &page, &err) == 0, "%s", err.message);
    const char *mark = strstr(buf_string(&page), MARK);
    ck_assert_ptr_nonnull(mark);
    buf_append(&wanted, page.data, (size_t)(mark - page.data) + strlen(MARK));
    write_settings(&wanted);
    write_refused(&wanted);
    write_inert(&wanted);

    if (getenv("KVD_UPDATE_DOCS") != NULL)
        config_rig_write(PAGE, buf_slice(&wanted));
    else
        ck_assert_msg(slice_equal(buf_slice(&page), buf_slice(&wanted)),
                      PAGE " differs from the tables; run this test with KVD_UPDATE_DOCS=1");
    buf_release(&page);
    buf_release(&wanted);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("settings_reference");
    TCase *tests = tcase_create("settings_reference");
    tcase_add_test(tests, the_reference_says_what_the_tables_say);
    suite_add_tcase(suite, tests);
    return suite;
}
