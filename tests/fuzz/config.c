/* A config file loads or is refused in one line. What loads can be changed and rewritten, and then
 * loads as the same settings.
 * After the mode, an input is a file or lines of flags, and then perhaps a form feed and the
 * arguments of a CONFIG SET. */
#include "cmd/config/load.h"
#include "cmd/config/rewrite.h"
#include "cmd/config/setting.h"
#include "cmd/config/text.h"
#include "tests/fuzz/target.h"
#include "tests/support/config_rig.h"

#include <stdlib.h>
#include <unistd.h>

enum { MODE_FLAGS = 1, CHANGED_WORDS_MAX = 8 };

/* Such a file would make us read whatever it names on this machine. */
static bool has_include(const char *path)
{
    struct buf file = {0};
    struct error err;
    bool found = false;
    struct slice text = config_text_read(path, &file, &err) == 0 ? buf_slice(&file) : SLICE("");
    for (struct slice line; !found && config_text_next_line(&text, &line);) {
        struct string_list words = {0};
        config_text_words(line, &words, &err);
        found = words.count > 0 && strcasecmp(words.items[0], "include") == 0;
        string_list_release(&words);
    }
    buf_release(&file);
    return found;
}

static void describe(const struct config *config, struct buf *out)
{
    for (size_t i = 0; i < setting_count; i++) {
        if (settings[i].flags & SETTING_UNLISTED)
            continue;
        buf_append_string(out, settings[i].name);
        buf_append_byte(out, ' ');
        setting_format(&settings[i], config, out);
        buf_append_byte(out, '\n');
    }
}

static void require_settings(const struct config *config, const struct buf *expected,
                             const char *promise)
{
    struct buf found = {0};
    describe(config, &found);
    fuzz_require_same(buf_slice(expected), buf_slice(&found), promise);
    buf_release(&found);
}

static int accept_change(void *context, struct error *err)
{
    (void)context;
    (void)err;
    return 0;
}

static void change(struct config *config, struct slice line)
{
    struct string_list words = {0};
    struct error err;
    if (string_list_add_words(&words, line, &err) == 0 && words.count >= 2) {
        struct slice pairs[CHANGED_WORDS_MAX];
        size_t count = MIN(words.count, CHANGED_WORDS_MAX);
        for (size_t i = 0; i < count; i++)
            pairs[i] = slice_from_string(words.items[i]);
        struct buf before = {0};
        describe(config, &before);
        struct config_listener listener = {.apply = accept_change};
        if (config_update(config, &listener, count / 2, pairs, &err) < 0)
            require_settings(config, &before, "a refused CONFIG SET changes nothing");
        buf_release(&before);
    }
    string_list_release(&words);
}

static void rewrite_and_reload(const struct config *config, char *const *argv)
{
    struct error err;
    struct config reloaded;
    config_init(&reloaded);
    if (config_rewrite(config, &err) < 0 || config_load(&reloaded, 2, argv, &err) < 0)
        fuzz_fail("a rewritten file loads: %s", err.message);
    struct buf expected = {0};
    describe(config, &expected);
    require_settings(&reloaded, &expected, "a rewritten file says what is in force");
    buf_release(&expected);
    config_release(&reloaded);
}

static void add_flags(struct slice text, struct string_list *arguments)
{
    struct buf flag = {0};
    for (struct slice line; config_text_next_line(&text, &line); flag.size = 0) {
        /* The first is a flag in any case; the others only if they say so. */
        buf_append_string(&flag, arguments->count == 2 ? "--" : "");
        buf_append_slice(&flag, line);
        if (strcasestr(buf_string(&flag), "include") == NULL)
            string_list_add(arguments, slice_from_string(flag.data));
    }
    buf_release(&flag);
}

static void run(struct slice input)
{
    bool as_flags = fuzz_take_mode(&input) & MODE_FLAGS;
    const char *feed = memchr(input.data, '\f', input.size);
    struct slice text =
        slice_of(input.data, feed != NULL ? (size_t)(feed - input.data) : input.size);

    /* A rewrite syncs, which costs nothing in memory. */
    struct buf path = {0};
    buf_printf(&path, "%s/kvd-fuzz-XXXXXX", access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    buf_string(&path);
    FUZZ_REQUIRE(close(mkstemp(path.data)) == 0);
    config_rig_write(path.data, as_flags ? SLICE("") : text);
    struct string_list arguments = {0};
    string_list_add(&arguments, SLICE("kvd"));
    string_list_add(&arguments, buf_slice(&path));
    if (as_flags)
        add_flags(text, &arguments);

    struct config config;
    struct error err;
    config_init(&config);
    if (!has_include(path.data) &&
        fuzz_checked(config_load(&config, (int)arguments.count, arguments.items, &err), &err) ==
            0) {
        change(&config, slice_after(input, text.size));
        rewrite_and_reload(&config, arguments.items);
    }
    config_release(&config);
    string_list_release(&arguments);
    unlink(path.data);
    buf_release(&path);
}

static void seeds(const struct fuzz_sink *sink)
{
    struct config config;
    struct buf value = {0};
    struct buf text = {0};
    config_init(&config);
    for (size_t i = 0; i < setting_count; i++) {
        value.size = text.size = 0;
        setting_format(&settings[i], &config, &value);
        const char *shown = value.size > 0 ? buf_string(&value) : "x";
        buf_printf(&text, "%s %s\n\f%s \"%s\"", settings[i].name, shown, settings[i].name, shown);
        fuzz_give_seed(sink, '0' + (i % 4 == 0), buf_slice(&text));
    }
    fuzz_give_seed(sink, '0',
                   SLICE("\xef\xbb\xbf# A comment\r\nsave 1 2\r\nsave 3 4\rmaxmemory 1gb\n"
                         "db-maxmemory 1 5mb\ndb-maxmemory-policy 1 allkeys-lru\n"
                         "rename-command get ''\nreplicaof localhost 1\nrdbcompression yes\n"
                         "notify-keyspace-events KEA\nrequirepass \"a\\n\\x01\"\n\fsave '' hz 1"));
    fuzz_give_seed(sink, '0', SLICE("\xff\xfeh\0z\0 \0\x31\0\n\0"));
    config_release(&config);
    buf_release(&value);
    buf_release(&text);
}

static void words(const struct fuzz_sink *sink)
{
    fuzz_give_words(sink, "yes no kb gb % -- = '\"\"' '\\n' '\\x' \"\\x0c\" normal replica pubsub "
                          "one auto -1 2147483648 9223372036854775807 user ./ ../");
    for (size_t i = 0; i < setting_count; i++) {
        for (size_t j = 0; setting_name(&settings[i], j) != NULL; j++)
            fuzz_give_words(sink, setting_name(&settings[i], j));
        for (const char *const *choice = settings[i].choices; choice && *choice; choice++)
            fuzz_give_words(sink, *choice);
    }
}

const struct fuzz_target fuzz_config = {"config", 512, run, seeds, words, NULL};
