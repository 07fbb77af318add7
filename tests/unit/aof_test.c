#include "persist/import/aof.h"
#include "tests/support/contents.h"
#include "tests/unit/suite.h"

#include <inttypes.h>

#define DEL(key) "*2\r\n$3\r\nDEL\r\n$1\r\n" key "\r\n"
#define SELECT_3 "*2\r\n$6\r\nSELECT\r\n$1\r\n3\r\n"
#define MULTI "*1\r\n$5\r\nMULTI\r\n"
#define EXEC "*1\r\n$4\r\nexec\r\n"

static struct buf heard;
static struct aof_tail tail;
static struct error err;

static void tear_down(void)
{
    buf_release(&heard);
}

static int note_command(void *context, const struct aof_command *command, struct error *failure)
{
    (void)context;
    if (slice_is(command->argv[1], "!"))
        return error_set(failure, ERR_UNSUPPORTED, "refused");
    buf_printf(&heard, "%.*s in %d at %" PRIu64 ", %" PRId64 ";", SLICE_PRINT(command->argv[1], 9),
               command->db, command->offset, command->time_ms);
    return 0;
}

static int read_aof(struct slice bytes, size_t step)
{
    struct stepped_source source;
    heard.size = 0;
    int status =
        aof_read(stepped_source_init(&source, bytes, step), 0, note_command, NULL, &tail, &err);
    stepped_source_release(&source);
    return status;
}

START_TEST(commands_come_with_their_database_place_and_time)
{
    struct slice aof = SLICE(DEL("a") "#TS:17\r\n" MULTI DEL("b") SELECT_3 DEL("c") EXEC DEL("d"));
    for (size_t step = 1; step <= aof.size; step++) {
        ck_assert_int_eq(read_aof(aof, step), 0);
        ck_assert_str_eq(buf_string(&heard), "a in 0 at 0, 0;b in 0 at 43, 17000;"
                                             "c in 3 at 86, 17000;d in 3 at 120, 17000;");
        ck_assert_uint_eq(tail.size, 0);
    }
}
END_TEST

START_TEST(a_torn_transaction_is_left_out_whole_even_before_zeros)
{
    struct slice aof = SLICE(DEL("a") MULTI DEL("b") EXEC);
    char torn[200];
    for (size_t size = 21; size < aof.size; size++) {
        memset(torn, 0, sizeof torn);
        memcpy(torn, aof.data, size);
        size_t with_zeros = _i ? sizeof torn : size;
        ck_assert_int_eq(read_aof(slice_of(torn, with_zeros), 16), 0);
        ck_assert_str_eq(buf_string(&heard), "a in 0 at 0, 0;");
        ck_assert_uint_eq(tail.offset, 20);
        ck_assert_uint_eq(tail.size, with_zeros - 20);
        ck_assert_int_eq(tail.in_transaction, size >= 20 + strlen(MULTI));
    }
}
END_TEST

START_TEST(damage_before_the_end_is_an_error_with_its_offset)
{
    const struct slice damaged[] = {
        SLICE(DEL("a") "DEL b\r\n" DEL("c")),
        SLICE(DEL("a") "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0" DEL("c")),
        SLICE(DEL("a") "*2\r\n$3\r\nDEL\r\n$1\r\nbbb" DEL("c")),
        SLICE(DEL("a") "*0\r\n"),
        SLICE(DEL("a") EXEC),
        SLICE(DEL("a") "*2\r\n$6\r\nSELECT\r\n$2\r\n-1\r\n"),
    };
    for (size_t i = 0; i < ARRAY_SIZE(damaged); i++) {
        ck_assert_int_eq(read_aof(damaged[i], 5), ERR_CORRUPT);
        ck_assert_uint_eq(err.offset, 20);
    }
}
END_TEST

START_TEST(a_refused_command_ends_the_reading)
{
    ck_assert_int_eq(read_aof(SLICE(MULTI DEL("!") DEL("b") EXEC), 9), ERR_UNSUPPORTED);
    ck_assert_str_eq(err.message, "offset 15: refused");
    ck_assert_uint_eq(heard.size, 0);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("aof");
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_test(tests, commands_come_with_their_database_place_and_time);
    tcase_add_loop_test(tests, a_torn_transaction_is_left_out_whole_even_before_zeros, 0, 2);
    tcase_add_test(tests, damage_before_the_end_is_an_error_with_its_offset);
    tcase_add_test(tests, a_refused_command_ends_the_reading);
    Suite *suite = suite_create("aof");
    suite_add_tcase(suite, tests);
    return suite;
}
