#include "io/logger.h"
#include "tests/unit/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static char path[] = "/tmp/kvd-logger-XXXXXX";
static char text[8192];
static struct error err;

static void set_up(void)
{
    close(mkstemp(path));
    setenv("TZ", "EAST-5:30", 1);
    tzset();
    ck_assert_int_eq(logger_open(path, &err), 0);
}

static void tear_down(void)
{
    unlink(path);
}

static const char *logged(void)
{
    FILE *file = fopen(path, "r");
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    return text;
}

START_TEST(a_line_has_the_pid_the_role_and_the_local_time)
{
    time_t before = time(NULL);
    logger_set_role('S');
    logger_write(LEVEL_WARNING, "disk %s", "full");
    char *rest;
    ck_assert_int_eq(strtol(logged(), &rest, 10), getpid());
    struct tm local = {0};
    rest = strptime(rest, ":S %d %b %Y %H:%M:%S.", &local);
    ck_assert_ptr_nonnull(rest);
    ck_assert_int_le(labs(mktime(&local) - before), 5);
    ck_assert_str_eq(rest + 3, " # disk full\n");
}
END_TEST

START_TEST(a_message_stays_on_one_line_however_long)
{
    char breaks[5000] = "";
    memset(breaks, '\n', sizeof breaks - 1);
    logger_write(LEVEL_NOTICE, "a\r%s", breaks);
    ck_assert_ptr_nonnull(strstr(logged(), " * a\\x0d\\x0a"));
    ck_assert_str_eq(strchr(text, '\n'), "\n");
}
END_TEST

START_TEST(levels_below_the_chosen_one_are_dropped)
{
    logger_set_level(LEVEL_WARNING);
    logger_write(LEVEL_NOTICE, "chatter");
    ck_assert_str_eq(logged(), "");
}
END_TEST

START_TEST(reopening_follows_a_rotation_and_a_failure_keeps_the_file)
{
    unlink(path);
    ck_assert_int_eq(logger_open(path, &err), 0);
    ck_assert_int_eq(logger_open("/no/such/folder/log", &err), ERR_IO);
    logger_write(LEVEL_NOTICE, "still here");
    ck_assert_ptr_nonnull(strstr(logged(), "still here"));
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("logger");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_line_has_the_pid_the_role_and_the_local_time);
    tcase_add_test(tests, a_message_stays_on_one_line_however_long);
    tcase_add_test(tests, levels_below_the_chosen_one_are_dropped);
    tcase_add_test(tests, reopening_follows_a_rotation_and_a_failure_keeps_the_file);
    Suite *suite = suite_create("logger");
    suite_add_tcase(suite, tests);
    return suite;
}
