#include "cmd/config/foreign.h"
#include "cmd/config/load.h"
#include "cmd/config/setting.h"
#include "tests/support/config_rig.h"
#include "tests/unit/suite.h"

#include <sys/stat.h>

static struct config_rig rig;

static void set_up(void)
{
    config_rig_open(&rig);
}

static void tear_down(void)
{
    config_rig_close(&rig);
}

static int load_file(const char *text)
{
    config_rig_write("a.conf", slice_from_string(text));
    return config_rig_load(&rig, "a.conf");
}

#define assert_loaded(result) ck_assert_msg((result) == 0, "%s", rig.err.message)
#define assert_value(name, value) ck_assert_str_eq(config_rig_get(&rig, name), value)
#define assert_path(name, rest)                                                                    \
    ck_assert_str_eq(config_rig_get(&rig, name) + strlen(rig.folder), rest)

START_TEST(the_defaults_are_local_and_durable)
{
    assert_loaded(config_rig_load(&rig, ""));
    assert_value("bind", "127.0.0.1 -::1");
    assert_value("port", "6379");
    assert_value("appendonly", "yes");
    assert_value("appendfsync", "everysec");
    assert_value("databases", "16");
    assert_path("dir", "/kvd-data");
    ck_assert_str_eq(rig.config.file, "");
}
END_TEST

START_TEST(default_save_points_apply_only_without_the_log)
{
    assert_value("save", "");
    assert_loaded(config_rig_load(&rig, "--appendonly no"));
    assert_value("save", "3600 1 300 100 60 10000");
    ck_assert(!rig.config.persist.save.given);
}
END_TEST

START_TEST(every_name_means_one_setting)
{
    for (size_t i = 0; i < setting_count; i++) {
        const char *name;
        for (size_t n = 0; (name = setting_name(&settings[i], n)) != NULL; n++) {
            ck_assert_ptr_eq(setting_find(slice_from_string(name)), &settings[i]);
            ck_assert_ptr_null(foreign_find(slice_from_string(name)));
        }
    }
}
END_TEST

static const struct {
    const char *text;
    const char *name;
    const char *value;
} accepted[] = {
    {"maxmemory 3k", "maxmemory", "3000"},
    {"maxmemory 3KB", "maxmemory", "3072"},
    {"maxmemory 2g", "maxmemory", "2000000000"},
    {"\t MaxMemory\t5Gb \t", "maxmemory", "5368709120"},
    {"APPENDFSYNC Always", "appendfsync", "always"},
    {"slave-priority 7", "replica-priority", "7"},
    {"hash-max-ziplist-entries 9", "hash-max-listpack-entries", "9"},
    {"slaveof primary.test 7000", "replicaof", "primary.test 7000"},
    {"replicaof a 1\nreplicaof NO ONE", "replicaof", ""},
    {"requirepass \"a b\\x21\\\"\"", "requirepass", "a b!\""},
    {"requirepass 'it\\'s'", "requirepass", "it's"},
    {"requirepass #1", "requirepass", "#1"},
    {"  # it's a comment\nport 1", "port", "1"},
    {"save 9 1\nsave 3 10", "save", "9 1 3 10"},
    {"save 9 1\nsave \"\"\nsave 3 10", "save", "3 10"},
    {"db-maxmemory \"1 1kb 2 2kb\"", "db-maxmemory", "1 1024 2 2048"},
    {"db-maxmemory 1 5\ndb-maxmemory 2 6\ndb-maxmemory 1 7", "db-maxmemory", "1 7 2 6"},
    {"db-maxmemory-policy 1 NOEVICTION", "db-maxmemory-policy", "1 noeviction"},
    {"client-output-buffer-limit slave 1 2 3", "client-output-buffer-limit",
     "normal 0 0 0 slave 1 2 3 pubsub 33554432 8388608 60"},
    {"notify-keyspace-events EAn", "notify-keyspace-events", "AnE"},
    {"maxmemory-clients 5%", "maxmemory-clients", "5%"},
    {"unixsocketperm 0770", "unixsocketperm", "770"},
    {"hz 9999", "hz", "500"},
    {"\xef\xbb\xbfport 1\r\n\r\ntimeout 2\r\n", "port", "1"},
    {"# old Mac\rport 1\r", "port", "1"},
    {"cluster-enabled no\naclfile \"\"\nport 1", "port", "1"},
};

START_TEST(redis_syntax_is_understood)
{
    assert_loaded(load_file(accepted[_i].text));
    assert_value(accepted[_i].name, accepted[_i].value);
}
END_TEST

static const struct {
    const char *text;
    const char *message;
} refused[] = {
    {"port 1\r\n\r\nrequirepas x",
     "a.conf:3: unknown setting \"requirepas\"; did you mean requirepass?"},
    {"port\xc2\xa0"
     "1",
     "a.conf:1: unknown setting \"port\\xc2\\xa01\""},
    {"requirepass=secret", "a.conf:1: \"requirepass\": a space goes between name and value"},
    {"requirepass top secret", "a.conf:1: requirepass: it takes one value, not 2"},
    {"requirepass \"secret", "a.conf:1: unbalanced quotes"},
    {"requirepass \"secret\\x00\"", "a.conf:1: a value cannot hold a zero byte"},
    {"\nUser default on >secret ~* +@all", "a.conf:2: user: kvd has no ACL users"},
    {"aclfile users.acl", "a.conf:1: aclfile: kvd has no ACL users"},
    {"cluster-enabled yes", "a.conf:1: cluster-enabled: kvd has no cluster mode"},
    {"port", "a.conf:1: port: a value is missing"},
    {"port 1 # mine", "a.conf:1: port: it takes one value, not 3; a comment needs a line"},
    {"bind ::1 # mine", "a.conf:1: bind: argument must be a host name or an address; a comment"},
    {"port 65536\nport 1", "a.conf:1: port \"65536\": argument must be between 0 and 65535"},
    {"maxmemory 1.5gb", "a.conf:1: maxmemory \"1.5gb\": argument must be a memory value"},
    {"maxmemory 17179869184gb", "a.conf:1: maxmemory \"17179869184gb\": argument must be a memory"},
    {"maxmemory 18446744073709551617", "a.conf:1: maxmemory \"18446744073709551617\": argument"},
    {"unixsocketperm 778", "a.conf:1: unixsocketperm \"778\": argument must be an octal"},
    {"dbfilename ../dump.rdb", "a.conf:1: dbfilename \"../dump.rdb\": argument must be a name"},
    {"rename-command CONFIG", "a.conf:1: rename-command: it takes a command, and its new name"},
    {"replicaof host", "a.conf:1: replicaof \"host\": it takes a host and a port"},
    {"db-maxmemory 1 5 1 6", "a.conf:1: db-maxmemory: database 1 is named twice"},
    {"include none.conf", "a.conf:1: none.conf: open: No such file or directory"},
    {"db-maxmemory 1 6 2 5\nmaxmemory 10", "the db-maxmemory budgets add up to 11 bytes"},
    {"db-maxmemory 1 9223372036854775807 2 1", "the db-maxmemory budgets are too large"},
    {"db-maxmemory 2 5\ndatabases 2", "db-maxmemory names database 2, but the databases are 0 to"},
    {"db-maxmemory-policy 16 noeviction", "db-maxmemory-policy names database 16"},
    {"port 0", "nowhere to listen"},
    {"tls-port 6379", "port and tls-port are both 6379"},
    {"dir \"\"", "dir is empty"},
};

START_TEST(a_bad_file_is_refused_with_place_and_reason_but_no_secret)
{
    ck_assert_int_lt(load_file(refused[_i].text), 0);
    ck_assert_msg(strstr(rig.err.message, refused[_i].message) == rig.err.message, "%s",
                  rig.err.message);
    ck_assert_ptr_null(strstr(rig.err.message, "secret"));
}
END_TEST

START_TEST(utf16_is_read_only_with_its_mark)
{
    config_rig_write("a.conf", SLICE("\xff\xfeh\0z\0 \0"
                                     "7\0\r\0\n\0"));
    assert_loaded(config_rig_load(&rig, "a.conf"));
    assert_value("hz", "7");
    config_rig_write("a.conf", SLICE("h\0z\0 \0"
                                     "7\0"));
    ck_assert_int_eq(config_rig_load(&rig, "a.conf"), ERR_INVALID);
    ck_assert_str_eq(rig.err.message, "a.conf: the file holds zero bytes, so it is not UTF-8 text");
}
END_TEST

START_TEST(flags_come_after_the_file_in_every_spelling)
{
    config_rig_write("a.conf", SLICE("port 1\ntimeout 2\nsave 1 1\n"));
    assert_loaded(config_rig_load(&rig, "a.conf --save --PORT 3 --requirepass=--x '--hz 5' "
                                        "--replicaof 'h 4' --bind ::1 -127.0.0.2 "
                                        "--slowlog-log-slower-than -1"));
    assert_value("timeout", "2");
    assert_value("save", "");
    assert_value("port", "3");
    assert_value("requirepass", "--x");
    assert_value("hz", "5");
    assert_value("replicaof", "h 4");
    assert_value("bind", "::1 -127.0.0.2");
    assert_value("slowlog-log-slower-than", "-1");
    ck_assert_str_eq(rig.config.file + strlen(rig.folder), "/a.conf");
}
END_TEST

static const struct {
    const char *arguments;
    const char *message;
} refused_flags[] = {
    {"--port x --port 1", "command line: port \"x\": argument couldn't be parsed"},
    {"--requirepass --aclfile", "command line: requirepass: a value is missing"},
    {"--rename-command CONFIG --user x", "command line: rename-command: it takes a command"},
    {"--io-threads --user x", "command line: io-threads: a value is missing"},
    {"--aclfile x --aclfile ''", "command line: aclfile: kvd has no ACL users"},
    {"--port 1 a.conf", "command line: port: it takes one value, not 2; the config file goes"},
    {"/dev/null /dev/null", "command line: after one config file, only --name value may follow"},
    {"-p 1", "command line: unknown option -p"},
    {"--", "command line: unknown setting \"\""},
    {"none.conf", "none.conf: open: No such file or directory"},
    {".", ".: read: Is a directory"},
    {"/dev/zero", "/dev/zero: a config file may have at most"},
};

START_TEST(no_order_of_flags_hides_an_error)
{
    ck_assert_int_lt(config_rig_load(&rig, refused_flags[_i].arguments), 0);
    ck_assert_msg(strstr(rig.err.message, refused_flags[_i].message) == rig.err.message, "%s",
                  rig.err.message);
}
END_TEST

START_TEST(includes_are_read_in_place_and_in_order)
{
    ck_assert_int_eq(mkdir("parts", 0700), 0);
    config_rig_write("parts/1.conf", SLICE("port 2\ntimeout 2\nhz 2\ninclude beside"));
    config_rig_write("parts/2.conf", SLICE("timeout 3"));
    config_rig_write("parts/beside", SLICE("\nrename-command KEYS ''"));
    assert_loaded(load_file("port 1\nINCLUDE parts/*.conf\ninclude absent/*.conf\nhz 4"));
    assert_value("port", "2");
    assert_value("timeout", "3");
    assert_value("hz", "4");
    ck_assert_str_eq(rig.config.rename_command.items[1], "");
    ck_assert_str_eq(rig.config.rename_places.items[0], "./parts/beside:2");
}
END_TEST

START_TEST(an_error_in_an_included_file_names_both_places)
{
    config_rig_write("b.conf", SLICE("\n\nhz"));
    ck_assert_int_eq(load_file("\ninclude b.conf"), ERR_INVALID);
    ck_assert_str_eq(rig.err.message, "a.conf:2: ./b.conf:3: hz: a value is missing");
}
END_TEST

START_TEST(a_file_that_includes_itself_is_refused)
{
    ck_assert_int_eq(load_file("include a.conf"), ERR_INVALID);
    ck_assert_ptr_nonnull(strstr(rig.err.message, "does a file include itself?"));
}
END_TEST

START_TEST(relative_paths_start_from_dir_only_if_it_is_given)
{
    assert_loaded(load_file("logfile kvd.log"));
    assert_path("logfile", "/kvd.log");
    assert_loaded(load_file("logfile ./kvd.log\npidfile /run/pid\ndir data/"));
    assert_path("logfile", "/data/kvd.log");
    assert_value("pidfile", "/run/pid");
    assert_value("unixsocket", "");
}
END_TEST

START_TEST(inert_settings_are_named_once_each)
{
    struct buf line = {0};
    ck_assert(!config_describe_inert(&rig.config, &line));
    assert_loaded(load_file("ActiveDefrag yes\noom-score-adj-values 0 1 2\nactivedefrag no"));
    ck_assert(config_describe_inert(&rig.config, &line));
    ck_assert_str_eq(buf_string(&line), "These Redis settings have no effect in kvd: "
                                        "activedefrag, oom-score-adj-values");
    buf_release(&line);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("config_load");
    TCase *tests = tcase_create("config_load");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, the_defaults_are_local_and_durable);
    tcase_add_test(tests, default_save_points_apply_only_without_the_log);
    tcase_add_test(tests, every_name_means_one_setting);
    tcase_add_loop_test(tests, redis_syntax_is_understood, 0, ARRAY_SIZE(accepted));
    tcase_add_loop_test(tests, a_bad_file_is_refused_with_place_and_reason_but_no_secret, 0,
                        ARRAY_SIZE(refused));
    tcase_add_test(tests, utf16_is_read_only_with_its_mark);
    tcase_add_test(tests, flags_come_after_the_file_in_every_spelling);
    tcase_add_loop_test(tests, no_order_of_flags_hides_an_error, 0, ARRAY_SIZE(refused_flags));
    tcase_add_test(tests, includes_are_read_in_place_and_in_order);
    tcase_add_test(tests, an_error_in_an_included_file_names_both_places);
    tcase_add_test(tests, a_file_that_includes_itself_is_refused);
    tcase_add_test(tests, relative_paths_start_from_dir_only_if_it_is_given);
    tcase_add_test(tests, inert_settings_are_named_once_each);
    suite_add_tcase(suite, tests);
    return suite;
}
