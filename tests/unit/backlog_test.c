#include "core/base/random.h"
#include "persist/backlog.h"
#include "tests/unit/suite.h"

static struct mem_account account;
static struct backlog backlog;

static char byte_at(uint64_t offset)
{
    return (char)(offset % 251);
}

static void append(size_t size)
{
    char *bytes = mem_alloc(NULL, size + 1);
    for (size_t i = 0; i < size; i++)
        bytes[i] = byte_at(backlog.end + i);
    backlog_append(&backlog, slice_of(bytes, size));
    mem_free(NULL, bytes, size + 1);
}

static void check_from(uint64_t offset)
{
    for (struct slice run; (run = backlog_read(&backlog, offset)).size > 0; offset += run.size) {
        ck_assert_int_eq(run.data[0], byte_at(offset));
        ck_assert_int_eq(run.data[run.size - 1], byte_at(offset + run.size - 1));
    }
    ck_assert_uint_eq(offset, backlog.end);
}

static void set_up(void)
{
    backlog = (struct backlog){.account = &account};
}

static void tear_down(void)
{
    backlog_reset(&backlog, 0);
    ck_assert_uint_eq(account.bytes, 0);
}

START_TEST(every_byte_that_was_not_trimmed_can_be_read)
{
    struct random random = {.state = 7};
    backlog_reset(&backlog, (UINT64_C(1) << 40) + 12345);
    for (int round = 0; round < 200; round++) {
        append(random_below(&random, round % 4 == 0 ? 2 * BACKLOG_BLOCK_SIZE : 100));
        uint64_t offset = backlog.start + random_below(&random, backlog.end - backlog.start + 1);
        check_from(offset);
        if (round % 70 > 60)
            backlog_trim(&backlog, offset);
        check_from(backlog.start);
    }
}
END_TEST

START_TEST(it_goes_on_after_being_trimmed_to_its_end)
{
    const size_t sizes[] = {0, 1, BACKLOG_BLOCK_SIZE - 1, BACKLOG_BLOCK_SIZE, 1};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        append(sizes[i]);
        check_from(backlog.start);
        backlog_trim(&backlog, backlog.end);
        ck_assert(backlog_reaches(&backlog, backlog.end));
        ck_assert(!backlog_reaches(&backlog, backlog.end - 1));
        ck_assert(!backlog_reaches(&backlog, backlog.end + 1));
    }
}
END_TEST

START_TEST(trimming_gives_the_memory_back)
{
    append(20 * (size_t)BACKLOG_BLOCK_SIZE + 10);
    ck_assert_uint_ge(account.bytes, backlog.end);
    backlog_trim(&backlog, backlog.end - 5);
    ck_assert_uint_lt(account.bytes, 3 * (size_t)BACKLOG_BLOCK_SIZE);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("backlog");
    TCase *tests = tcase_create("all");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, every_byte_that_was_not_trimmed_can_be_read);
    tcase_add_test(tests, it_goes_on_after_being_trimmed_to_its_end);
    tcase_add_test(tests, trimming_gives_the_memory_back);
    suite_add_tcase(suite, tests);
    return suite;
}
