#include "core/types/encoding/table.h"
#include "tests/support/value_rig.h"
#include "tests/unit/suite.h"

enum { MEMBERS = 60000 };

static struct entry {
    uint32_t number;
    bool present;
    unsigned visits;
} entries[MEMBERS];
static struct table table;
static struct mem_account account;

static struct slice member_of(const void *entry)
{
    return slice_of(&((const struct entry *)entry)->number, sizeof(uint32_t));
}

static void setup(void)
{
    for (uint32_t i = 0; i < MEMBERS; i++)
        entries[i] = (struct entry){.number = i};
    table_init(&table, member_of, &account);
}

static void teardown(void)
{
    table_release(&table);
    ck_assert_uint_eq(account.bytes, 0);
}

static void set_presence(size_t number, bool present)
{
    struct entry *entry = &entries[number];
    struct table_place place;
    REQUIRE(table_find(&table, member_of(entry), &place) == (entry->present ? entry : NULL));
    if (present && !entry->present)
        table_insert(&table, &place, entry);
    else if (!present && entry->present)
        table_remove(&table, &place);
    entry->present = present;
}

static void set_range(size_t from, size_t to, bool present)
{
    for (size_t i = from; i < to; i++)
        set_presence(i, present);
}

static int count_visit(void *context, void *entry)
{
    if (context != NULL)
        ++*(size_t *)context;
    ((struct entry *)entry)->visits++;
    return 0;
}

START_TEST(it_holds_what_was_put_in_while_it_grows_and_shrinks)
{
    value_rig_seed(_i);
    for (int round = 0; round < 4; round++) {
        for (int step = 0; step < 2 * MEMBERS; step++)
            set_presence(value_rig_below(MEMBERS), (value_rig_below(20) == 0) == round % 2);
    }
    size_t visited = 0;
    table_each(&table, count_visit, &visited);
    ck_assert_uint_eq(visited, table.count);
    for (size_t i = 0; i < MEMBERS; i++)
        REQUIRE(entries[i].visits == entries[i].present);
}
END_TEST

START_TEST(memory_follows_the_count_in_small_steps)
{
    for (size_t i = 0; i < MEMBERS; i++) {
        size_t before = account.bytes;
        set_presence(i, true);
        REQUIRE(account.bytes <= before + 4096);
        size_t typical = table_typical_memory(table.count);
        REQUIRE(i < 5000 || (account.bytes > typical * 0.8 && account.bytes < typical * 1.2));
    }
    set_range(10, MEMBERS, false);
    ck_assert_uint_lt(account.bytes, 400);
}
END_TEST

START_TEST(a_scan_of_an_unchanging_table_visits_each_entry_once_in_short_steps)
{
    static const size_t sizes[] = {0, 1, 7, 257, 1500, MEMBERS};
    set_range(0, sizes[_i], true);
    uint64_t cursor = 0;
    do {
        size_t visited = 0;
        cursor = table_scan(&table, cursor, count_visit, &visited);
        REQUIRE(visited < 25);
    } while (cursor != 0);
    for (size_t i = 0; i < MEMBERS; i++)
        REQUIRE(entries[i].visits == entries[i].present);
}
END_TEST

START_TEST(a_scan_misses_no_lasting_entry_while_the_table_is_resized)
{
    enum { LASTING = 300 };
    value_rig_seed(_i);
    size_t size = 4000;
    set_range(0, size, true);
    uint64_t cursor = 0;
    do {
        cursor = table_scan(&table, cursor, count_visit, NULL);
        if (value_rig_below(40) == 0) {
            size_t wanted = LASTING + value_rig_below((size_t)100 << value_rig_below(7));
            set_range(MIN(size, wanted), MAX(size, wanted), wanted > size);
            size = wanted;
        }
    } while (cursor != 0);
    for (size_t i = 0; i < LASTING; i++)
        REQUIRE(entries[i].visits > 0);
}
END_TEST

START_TEST(any_cursor_leads_to_the_end)
{
    set_range(0, 700, true);
    for (int i = 0; i < 200; i++) {
        uint64_t cursor = random_next(&value_rig.random);
        for (int steps = 0; cursor != 0; steps++) {
            cursor = table_scan(&table, cursor, count_visit, NULL);
            REQUIRE(steps < 700);
        }
    }
}
END_TEST

START_TEST(random_picks_are_fair_between_split_and_unsplit_segments)
{
    enum { COUNT = 1400, PICKS_EACH = 300 };
    set_range(0, COUNT, true);
    for (int i = 0; i < COUNT * PICKS_EACH; i++)
        count_visit(NULL, table_random(&table, &value_rig.random, NULL));
    double chi_squared = 0;
    for (size_t i = 0; i < COUNT; i++) {
        double off = (double)entries[i].visits - PICKS_EACH;
        chi_squared += off * off / PICKS_EACH;
    }
    ck_assert_double_lt(chi_squared, COUNT * 1.2); /* Five standard deviations. */
}
END_TEST

static int note_number(void *context, void *entry)
{
    uint32_t **end = context;
    *(*end)++ = ((struct entry *)entry)->number;
    return 0;
}

START_TEST(removing_entries_in_scan_order_leaves_the_rest_within_reach)
{
    set_range(0, MEMBERS, true);
    for (uint64_t cursor = 0; table.count > 2000;) {
        uint32_t numbers[100];
        uint32_t *end = numbers;
        cursor = table_scan(&table, cursor, note_number, &end);
        while (end > numbers)
            set_presence(*--end, false);
    }
    while (table.count > 0) {
        struct table_place place;
        struct entry *entry = table_random(&table, &value_rig.random, &place);
        REQUIRE(entry->present);
        table_remove(&table, &place);
        entry->present = false;
    }
    set_range(0, MEMBERS, false);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("member table");
    TCase *tests = tcase_create("all");
    tcase_add_checked_fixture(tests, setup, teardown);
    tcase_set_timeout(tests, 60);
    tcase_add_loop_test(tests, it_holds_what_was_put_in_while_it_grows_and_shrinks, 0, 2);
    tcase_add_test(tests, memory_follows_the_count_in_small_steps);
    tcase_add_loop_test(tests, a_scan_of_an_unchanging_table_visits_each_entry_once_in_short_steps,
                        0, 6);
    tcase_add_loop_test(tests, a_scan_misses_no_lasting_entry_while_the_table_is_resized, 0, 30);
    tcase_add_test(tests, any_cursor_leads_to_the_end);
    tcase_add_test(tests, random_picks_are_fair_between_split_and_unsplit_segments);
    tcase_add_test(tests, removing_entries_in_scan_order_leaves_the_rest_within_reach);
    suite_add_tcase(suite, tests);
    return suite;
}
