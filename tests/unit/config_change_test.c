/* CONFIG SET and CONFIG REWRITE, without a server. */
#include "cmd/config/rewrite.h"
#include "cmd/config/setting.h"
#include "tests/support/config_rig.h"
#include "tests/unit/suite.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static struct config_rig rig;

static void set_up(void)
{
    config_rig_open(&rig);
}

static void tear_down(void)
{
    config_rig_close(&rig);
}

#define assert_ok(result) ck_assert_msg((result) == 0, "%s", rig.err.message)
#define assert_value(name, value) ck_assert_str_eq(config_rig_get(&rig, name), value)

static void start_from(const char *text)
{
    config_rig_write("a.conf", slice_from_string(text));
    assert_ok(config_rig_load(&rig, "a.conf"));
}

static void describe_all(struct buf *out)
{
    for (size_t i = 0; i < setting_count; i++)
        buf_printf(out, "%s=%s\n", settings[i].name, config_rig_get(&rig, settings[i].name));
}

/* Also checks that the file gives the same settings, and that a second rewrite leaves it alone. */
static const char *rewritten(void)
{
    struct buf before = {0};
    struct buf after = {0};
    assert_ok(config_rewrite(&rig.config, &rig.err));
    describe_all(&before);
    buf_append_string(&before, config_rig_read(&rig, "a.conf"));
    assert_ok(config_rig_load(&rig, "a.conf"));
    assert_ok(config_rewrite(&rig.config, &rig.err));
    describe_all(&after);
    buf_append_string(&after, config_rig_read(&rig, "a.conf"));
    ck_assert_str_eq(buf_string(&before), buf_string(&after));
    buf_release(&before);
    buf_release(&after);
    return config_rig_read(&rig, "a.conf");
}

START_TEST(one_bad_pair_changes_nothing)
{
    start_from("save 5 5\nrequirepass old");
    ck_assert_int_lt(config_rig_set(&rig, "requirepass new activedefrag yes hz x save '1 1'"), 0);
    ck_assert_str_eq(rig.err.message, "CONFIG SET failed (possibly related to argument 'hz') - "
                                      "argument couldn't be parsed into an integer");
    assert_value("requirepass", "old");
    assert_value("save", "5 5");
    ck_assert_uint_eq(rig.config.inert.count, 0);
}
END_TEST

START_TEST(a_list_is_replaced_rather_than_extended)
{
    start_from("save 5 5\ndb-maxmemory 1 100");
    assert_ok(config_rig_set(&rig, "save '1 1' db-maxmemory '2 200'"));
    assert_value("save", "1 1");
    assert_value("db-maxmemory", "2 200");
}
END_TEST

START_TEST(budgets_are_checked_against_the_new_maxmemory)
{
    start_from("maxmemory 100\ndb-maxmemory 1 100");
    ck_assert_int_eq(config_rig_set(&rig, "maxmemory 99"), ERR_INVALID);
    ck_assert_int_eq(config_rig_set(&rig, "db-maxmemory '1 100 2 1'"), ERR_INVALID);
    assert_ok(config_rig_set(&rig, "db-maxmemory '1 100 2 1' maxmemory 101"));
}
END_TEST

static int refuse_the_new_password(void *context, struct error *err)
{
    buf_printf(context, "%s ", rig.config.requirepass);
    return strcmp(rig.config.requirepass, "new") == 0 ? error_set(err, ERR_IO, "no room") : 0;
}

START_TEST(a_change_that_the_server_refuses_is_undone)
{
    struct buf seen = {0};
    start_from("requirepass old");
    rig.listener = (struct config_listener){refuse_the_new_password, &seen};
    ck_assert_int_eq(config_rig_set(&rig, "requirepass new hz 20"), ERR_IO);
    ck_assert_ptr_nonnull(strstr(rig.err.message, "- no room"));
    ck_assert_str_eq(buf_string(&seen), "new old ");
    assert_value("hz", "10");
    buf_release(&seen);
}
END_TEST

START_TEST(no_path_or_listening_address_can_be_set)
{
    const char *names[] = {"dir",        "dbfilename",   "appendfilename", "appenddirname",
                           "bind",       "port",         "tls-port",       "io-backend",
                           "unixsocket", "logfile",      "pidfile",        "tls-cert-file",
                           "include",    "tls-key-file", "rename-command", "aclfile"};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        char pair[64];
        snprintf(pair, sizeof pair, "%s 1", names[i]);
        ck_assert_msg(config_rig_set(&rig, pair) < 0, "%s", pair);
    }
    for (size_t i = 0; i < setting_count; i++)
        ck_assert((settings[i].flags & SETTING_PATH) == 0 || !(settings[i].flags & SETTING_LIVE));
}
END_TEST

START_TEST(a_rewrite_touches_only_what_changed)
{
    start_from("# mine\r\n  PORT   7000\r\nslave-priority 1\r\nrdbchecksum no\r\n"
               "save 9 1\r\nsave 3 10\r\nrename-command KEYS ''\r\nreplicaof h 1");
    assert_ok(config_rig_set(&rig, "replica-priority 2 save '' maxmemory 2048mb"));
    config_set_replicaof(&rig.config, NULL, 0);
    ck_assert_str_eq(rewritten(), "# mine\r\n  PORT   7000\r\nreplica-priority 2\r\n"
                                  "rdbchecksum no\r\nsave \"\"\r\nrename-command KEYS ''\r\n"
                                  "\r\n# Added by CONFIG REWRITE\r\nmaxmemory 2gb\r\n");
}
END_TEST

START_TEST(a_rewrite_wins_over_included_files)
{
    config_rig_write("b.conf", SLICE("hz 2\nsave 9 1\nreplicaof h 1\ndb-maxmemory 1 5\n"));
    start_from("hz 1\ninclude b.conf\n");
    assert_ok(config_rig_set(&rig, "hz 10 save '3 10' db-maxmemory '2 6'"));
    config_set_replicaof(&rig.config, NULL, 0);
    ck_assert_ptr_null(strstr(rewritten(), "hz 1\n"));
}
END_TEST

START_TEST(a_rewrite_keeps_flags_and_where_paths_lead)
{
    config_rig_write("a.conf", SLICE("logfile kvd.log\n"));
    assert_ok(config_rig_load(&rig, "a.conf --dir 'my data' --pidfile pid --bind '* -::*'"));
    config_set_replicaof(&rig.config, "::1", 7000);
    ck_assert_ptr_nonnull(strstr(rewritten(), "\nreplicaof ::1 7000\n"));
}
END_TEST

START_TEST(no_value_can_add_a_line_to_the_file)
{
    for (int byte = 1; byte < 256; byte += byte < '0' ? 1 : 11) {
        char pair[64];
        snprintf(pair, sizeof pair, "masterauth \"a\\x%02xport 1\\x%02x\"", byte, byte);
        start_from("masterauth old\n");
        assert_ok(config_rig_set(&rig, pair));
        const char *text = rewritten();
        ck_assert_str_eq(text + strcspn(text, "\r\n"), "\n");
    }
}
END_TEST

START_TEST(a_primary_that_could_not_be_read_back_is_not_written)
{
    start_from("hz 5\n");
    config_set_replicaof(&rig.config, "h 1\nport", 1);
    ck_assert_int_eq(config_rewrite(&rig.config, &rig.err), ERR_INVALID);
    ck_assert_str_eq(config_rig_read(&rig, "a.conf"), "hz 5\n");
}
END_TEST

START_TEST(a_rewrite_keeps_the_mode_and_a_symbolic_link)
{
    struct stat status;
    ck_assert_int_eq(symlink("real.conf", "a.conf"), 0);
    start_from("hz 5\n");
    ck_assert_int_eq(chmod("real.conf", 0640), 0);
    assert_ok(config_rig_set(&rig, "hz 6"));
    rewritten();
    ck_assert_str_eq(config_rig_read(&rig, "real.conf"), "hz 6\n");
    ck_assert_int_eq(stat("real.conf", &status), 0);
    ck_assert_uint_eq(status.st_mode & 0777, 0640);
}
END_TEST

START_TEST(a_deleted_file_is_written_anew_but_a_broken_one_is_left)
{
    start_from("hz 5\n");
    ck_assert_int_eq(unlink("a.conf"), 0);
    ck_assert_ptr_nonnull(strstr(rewritten(), "\nhz 5\n"));
    config_rig_write("a.conf", SLICE("half an edit"));
    ck_assert_int_eq(config_rewrite(&rig.config, &rig.err), ERR_INVALID);
    ck_assert_ptr_nonnull(strstr(rig.err.message, "a.conf:1: unknown setting"));
    ck_assert_str_eq(config_rig_read(&rig, "a.conf"), "half an edit");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("config_change");
    TCase *tests = tcase_create("config_change");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_set_timeout(tests, 30); /* Each rewrite syncs. */
    tcase_add_test(tests, one_bad_pair_changes_nothing);
    tcase_add_test(tests, a_list_is_replaced_rather_than_extended);
    tcase_add_test(tests, budgets_are_checked_against_the_new_maxmemory);
    tcase_add_test(tests, a_change_that_the_server_refuses_is_undone);
    tcase_add_test(tests, no_path_or_listening_address_can_be_set);
    tcase_add_test(tests, a_rewrite_touches_only_what_changed);
    tcase_add_test(tests, a_rewrite_wins_over_included_files);
    tcase_add_test(tests, a_rewrite_keeps_flags_and_where_paths_lead);
    tcase_add_test(tests, no_value_can_add_a_line_to_the_file);
    tcase_add_test(tests, a_primary_that_could_not_be_read_back_is_not_written);
    tcase_add_test(tests, a_rewrite_keeps_the_mode_and_a_symbolic_link);
    tcase_add_test(tests, a_deleted_file_is_written_anew_but_a_broken_one_is_left);
    suite_add_tcase(suite, tests);
    return suite;
}
