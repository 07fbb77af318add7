/* When a reply may leave, on an engine whose log the test plays. */
#include "cmd/clients/clients.h"
#include "cmd/data/all_commands.h"
#include "cmd/engine/dispatch.h"
#include "tests/unit/suite.h"

#include <stdio.h>
#include <stdlib.h>

static struct config config;
static struct engine *engine;
static struct session writer;
static struct session reader;

static void setup(void)
{
    config_init(&config);
    engine = engine_create(&config, 1);
    data_commands_add(engine);
    engine->changes.logging = true;
    session_init(&writer, engine, 0, NULL);
    session_init(&reader, engine, 0, NULL);
}

static void teardown(void)
{
    engine_detach(&writer);
    engine_detach(&reader);
    session_release(&writer);
    session_release(&reader);
    engine_destroy(engine);
    config_release(&config);
}

static bool try_run(struct session *session, const char *words)
{
    char line[128];
    snprintf(line, sizeof line, "%s\n", words);
    struct request_args args = {0};
    struct request_result result;
    request_parse(slice_from_string(line), &request_trusted_limits, &(struct request_progress){0},
                  &args, &result);
    int argc = (int)args.count;
    bool ran = dispatch(session, dispatch_find(session, argc, args.items), argc, args.items);
    request_args_release(&args);
    return ran;
}

static void run(struct session *session, const char *words)
{
    if (!try_run(session, words))
        ck_abort_msg("postponed: %s", words);
}

static void expect_sent(struct session *session, const char *expected)
{
    struct slice sendable = session_sendable(session);
    if (!slice_equal(sendable, slice_from_string(expected)))
        ck_abort_msg("sent '%.*s' for '%s'", SLICE_PRINT(sendable, 200), expected);
    session_mark_sent(session, sendable.size);
}

static uint64_t take_frame(void)
{
    struct buf frame = {.account = &engine->log_memory};
    changes_take(&engine->changes, &frame);
    buf_release(&frame);
    return engine->changes.log_position;
}

static void acknowledge(uint64_t position)
{
    unacked_advance(&engine->unacked, position);
    session_release_holds(&writer, position);
    session_release_holds(&reader, position);
}

START_TEST(each_write_is_acknowledged_with_its_own_frame)
{
    run(&writer, "GET other");
    run(&writer, "SET a 1");
    uint64_t first = take_frame();
    run(&writer, "INCR a");
    uint64_t second = take_frame();
    expect_sent(&writer, "$-1\r\n");
    acknowledge(first);
    expect_sent(&writer, "+OK\r\n");
    acknowledge(second);
    expect_sent(&writer, ":2\r\n");
}
END_TEST

START_TEST(a_reply_that_shows_an_unacknowledged_write_waits_for_it)
{
    const char *pairs[][2] = {
        {"SET a 1", "GET a"},      {"SET a 1", "MGET b a"},        {"SET a 1", "DBSIZE"},
        {"SET a 1", "SETNX a 2"},  {"DEL old", "EXISTS old"},      {"FLUSHDB", "GET old"},
        {"SWAPDB 0 1", "GET old"}, {"RENAME old new", "TYPE new"}, {"SET a 1", "SINTERCARD 2 x a"}};
    for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
        run(&writer, "FLUSHALL");
        run(&writer, "SET old 1");
        acknowledge(take_frame());
        run(&writer, pairs[i][0]);
        run(&reader, pairs[i][1]);
        ck_assert_msg(session_is_held(&reader), "%s after %s", pairs[i][1], pairs[i][0]);
        acknowledge(take_frame());
        ck_assert(!session_is_held(&reader));
    }
}
END_TEST

START_TEST(other_reads_never_wait_however_long_the_log_stalls)
{
    char words[64];
    for (int i = 0; i < 100000; i++) {
        snprintf(words, sizeof words, "SET changed:%d 1", i);
        run(&writer, words);
        snprintf(words, sizeof words, "GET other:%d", i);
        run(&reader, words);
        expect_sent(&reader, "$-1\r\n");
    }
    run(&reader, "SELECT 1");
    run(&reader, "GET changed:0");
    expect_sent(&reader, "+OK\r\n$-1\r\n");
    run(&reader, "SELECT 0");
    run(&reader, "GET changed:0");
    expect_sent(&reader, "+OK\r\n");
}
END_TEST

START_TEST(a_served_blocking_pop_waits_for_the_log_too)
{
    run(&reader, "BLPOP queue 0");
    run(&writer, "RPUSH queue job");
    expect_sent(&reader, "");
    acknowledge(take_frame());
    expect_sent(&reader, "*2\r\n$5\r\nqueue\r\n$3\r\njob\r\n");
}
END_TEST

START_TEST(a_failed_log_turns_just_the_held_replies_into_errors)
{
    const char *requests[] = {"SET a 1", "RPUSH list x y", "GET other", "LRANGE list 0 -1"};
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
        run(&writer, requests[i]);
    session_fail_holds(&writer, "MISCONF x");
    expect_sent(&writer, "-MISCONF x\r\n-MISCONF x\r\n$-1\r\n-MISCONF x\r\n");
}
END_TEST

START_TEST(a_log_that_is_behind_postpones_only_writes)
{
    engine->gates.log_behind = true;
    ck_assert(!try_run(&writer, "SET a 1"));
    run(&writer, "GET a");
    expect_sent(&writer, "$-1\r\n");
}
END_TEST

START_TEST(expiry_is_logged_as_del_or_unlink_with_its_cause)
{
    config.store.lazyfree_lazy_expire = _i;
    run(&writer, "SET a 1 PX 10");
    take_frame();
    engine->store->now_ms += 11;
    run(&reader, "GET a");
    const char *expected[] = {"+expired\r\n*2\r\n$3\r\nDEL\r\n$1\r\na\r\n",
                              "+expired\r\n*2\r\n$6\r\nUNLINK\r\n$1\r\na\r\n"};
    ck_assert_ptr_nonnull(strstr(buf_string(&engine->changes.unlogged), expected[_i]));
}
END_TEST

START_TEST(protected_mode_turns_away_only_outsiders_without_a_password)
{
    struct address outside = {.host = "192.0.2.1"};
    ck_assert(clients_is_protected_from(&config, &outside));
    ck_assert(!clients_is_protected_from(&config, &(struct address){.is_loopback = true}));
    config.protected_mode = false;
    ck_assert(!clients_is_protected_from(&config, &outside));
    config.protected_mode = true;
    free(config.requirepass);
    config.requirepass = mem_string(SLICE("secret"));
    ck_assert(!clients_is_protected_from(&config, &outside));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("engine");
    TCase *cases = tcase_create("engine");
    tcase_set_timeout(cases, 60);
    tcase_add_checked_fixture(cases, setup, teardown);
    tcase_add_test(cases, each_write_is_acknowledged_with_its_own_frame);
    tcase_add_test(cases, a_reply_that_shows_an_unacknowledged_write_waits_for_it);
    tcase_add_test(cases, other_reads_never_wait_however_long_the_log_stalls);
    tcase_add_test(cases, a_served_blocking_pop_waits_for_the_log_too);
    tcase_add_test(cases, a_failed_log_turns_just_the_held_replies_into_errors);
    tcase_add_test(cases, a_log_that_is_behind_postpones_only_writes);
    tcase_add_loop_test(cases, expiry_is_logged_as_del_or_unlink_with_its_cause, 0, 2);
    tcase_add_test(cases, protected_mode_turns_away_only_outsiders_without_a_password);
    suite_add_tcase(suite, cases);
    return suite;
}
