#include "core/store/access.h"
#include "core/store/eviction.h"
#include "tests/support/store_rig.h"
#include "tests/unit/suite.h"

enum { KEYS = 20000, HALF = KEYS / 2, HOUR_MS = 3600000 };

static void set_limit(enum eviction_policy policy, size_t bytes)
{
    value_rig.settings.maxmemory_policy = (int)policy;
    value_rig.settings.maxmemory = (int64_t)bytes;
    store_settings_changed(value_rig.store);
}

static void evict_a_quarter(enum eviction_policy policy)
{
    size_t limit = value_rig.store->memory.bytes / 4 * 3;
    set_limit(policy, limit);
    store_rig_run(eviction_step);
    ck_assert_uint_le(value_rig.store->memory.bytes, limit);
}

static void use_keys(struct db *db, size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++)
        db_lookup(db, store_rig_key(i), LOOKUP_TOUCH);
}

START_TEST(used_keys_outlive_unused_ones_in_another_database)
{
    const enum eviction_policy policies[] = {POLICY_ALLKEYS_LRU, POLICY_VOLATILE_LRU,
                                             POLICY_ALLKEYS_LFU, POLICY_VOLATILE_LFU};
    struct store *store = value_rig.store;
    set_limit(policies[_i], 0);
    store_rig_fill(&store->dbs[0], 0, HALF, 32, store->now_ms + HOUR_MS);
    store_rig_fill(&store->dbs[5], 0, HALF, 32, store->now_ms + HOUR_MS);
    store->now_ms += 5000;
    use_keys(&store->dbs[0], 0, HALF);
    evict_a_quarter(policies[_i]);
    ck_assert_uint_gt(db_key_count(&store->dbs[0]), HALF * 97 / 100);
}
END_TEST

START_TEST(volatile_ttl_evicts_the_nearest_deadlines)
{
    store_rig_fill(value_rig.db, 0, HALF, 32, value_rig.store->now_ms + 2 * (int64_t)HOUR_MS);
    store_rig_fill(value_rig.db, HALF, HALF, 32, value_rig.store->now_ms + HOUR_MS);
    evict_a_quarter(POLICY_VOLATILE_TTL);
    ck_assert_uint_gt(store_rig_count(value_rig.db, 0, HALF), HALF * 97 / 100);
}
END_TEST

START_TEST(random_eviction_is_even)
{
    store_rig_fill(value_rig.db, 0, KEYS, 32, NO_DEADLINE);
    evict_a_quarter(POLICY_ALLKEYS_RANDOM);
    ck_assert_double_eq_tol((double)store_rig_count(value_rig.db, 0, HALF),
                            (double)store_rig_count(value_rig.db, HALF, HALF), HALF / 20.0);
}
END_TEST

START_TEST(volatile_policies_find_the_few_keys_with_deadlines_and_spare_the_rest)
{
    set_limit((enum eviction_policy)_i, 0);
    store_rig_fill(value_rig.db, 0, KEYS, 32, NO_DEADLINE);
    store_rig_fill(value_rig.db, KEYS, 3, 32, value_rig.store->now_ms + HOUR_MS);
    set_limit((enum eviction_policy)_i, 1);
    ck_assert(!eviction_is_stuck(value_rig.db));
    store_rig_run(eviction_step);
    ck_assert_uint_eq(value_rig.db->stats.evicted, 3);
    ck_assert_uint_eq(store_rig_count(value_rig.db, 0, KEYS), KEYS);
    ck_assert(eviction_is_stuck(value_rig.db) && !eviction_make_room(value_rig.db));
}
END_TEST

START_TEST(after_the_limit_is_lowered_a_write_pays_only_for_growth)
{
    store_rig_fill(value_rig.db, 0, KEYS, 32, NO_DEADLINE);
    size_t before = value_rig.store->memory.bytes;
    set_limit(POLICY_ALLKEYS_LRU, before / 2);
    for (size_t i = 0; i < 100; i++) {
        ck_assert(eviction_make_room(value_rig.db));
        ck_assert_uint_le(value_rig.store->memory.bytes, before);
        store_rig_fill(value_rig.db, KEYS + i, 1, 32, NO_DEADLINE);
    }
    ck_assert_uint_lt(value_rig.db->stats.evicted, 400);
}
END_TEST

START_TEST(a_budget_neither_gives_to_nor_takes_from_the_other_databases)
{
    enum { BUDGET = 1 << 20 };
    struct store *store = value_rig.store;
    static struct db_value budgets[] = {{1, BUDGET}};
    value_rig.settings.db_maxmemory = (struct db_values){budgets, 1};
    set_limit(POLICY_ALLKEYS_LRU, 2 * (size_t)BUDGET);
    store_rig_fill(&store->dbs[!_i], 0, 1000, 32, NO_DEADLINE);
    for (size_t i = 0; i < 3 * (size_t)KEYS; i++) {
        REQUIRE(eviction_make_room(&store->dbs[_i]));
        store_rig_fill(&store->dbs[_i], i, 1, 32, NO_DEADLINE);
    }
    store_rig_run(eviction_step);
    ck_assert_uint_eq(db_key_count(&store->dbs[!_i]), 1000);
    ck_assert_uint_le(db_memory(&store->dbs[_i]), BUDGET);
    ck_assert_uint_gt(db_memory(&store->dbs[_i]), BUDGET * 9 / 10);
}
END_TEST

START_TEST(budgets_that_take_all_of_maxmemory_leave_the_others_no_room)
{
    static struct db_value budgets[] = {{1, 1 << 20}};
    value_rig.settings.db_maxmemory = (struct db_values){budgets, 1};
    set_limit(POLICY_ALLKEYS_LRU, 1 << 20);
    ck_assert(eviction_is_stuck(value_rig.db) && !eviction_make_room(value_rig.db));
    ck_assert(eviction_make_room(&value_rig.store->dbs[1]));
}
END_TEST

START_TEST(a_deletion_that_leaves_a_full_store_over_its_limit_admits_no_write)
{
    store_rig_fill(value_rig.db, 0, KEYS, 32, NO_DEADLINE);
    set_limit(POLICY_NOEVICTION, 1000);
    db_delete(value_rig.db, store_rig_find(value_rig.db, 0), false);
    ck_assert(!eviction_make_room(value_rig.db));
}
END_TEST

START_TEST(frequency_grows_slowly_and_decays_with_time)
{
    set_limit(POLICY_ALLKEYS_LFU, 0);
    store_rig_fill(value_rig.db, 0, 1, 8, NO_DEADLINE);
    for (int i = 0; i < 1000; i++)
        use_keys(value_rig.db, 0, 1);
    const struct record *record = store_rig_find(value_rig.db, 0);
    unsigned frequency = access_frequency(value_rig.db, record);
    ck_assert(frequency > 12 && frequency < 30);
    value_rig.store->now_ms += 10 * INT64_C(60000);
    ck_assert_uint_eq(access_frequency(value_rig.db, record), frequency - 10);
    value_rig.settings.lfu_decay_time = 0;
    ck_assert_uint_eq(access_frequency(value_rig.db, record), frequency);
}
END_TEST

START_TEST(idle_time_ignores_reads_beside_a_child_and_a_clock_set_back)
{
    struct store *store = value_rig.store;
    store_rig_fill(value_rig.db, 0, 1, 8, NO_DEADLINE);
    store->now_ms += 2000;
    store->child_alive = true;
    use_keys(value_rig.db, 0, 1);
    ck_assert_int_eq(access_idle_ms(value_rig.db, store_rig_find(value_rig.db, 0)), 2000);
    store->now_ms -= 10000;
    ck_assert_int_eq(access_idle_ms(value_rig.db, store_rig_find(value_rig.db, 0)), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("eviction");
    TCase *cases = store_rig_case(suite);
    tcase_add_loop_test(cases, used_keys_outlive_unused_ones_in_another_database, 0, 4);
    tcase_add_test(cases, volatile_ttl_evicts_the_nearest_deadlines);
    tcase_add_test(cases, random_eviction_is_even);
    tcase_add_loop_test(cases,
                        volatile_policies_find_the_few_keys_with_deadlines_and_spare_the_rest,
                        POLICY_VOLATILE_LRU, POLICY_VOLATILE_TTL + 1);
    tcase_add_test(cases, after_the_limit_is_lowered_a_write_pays_only_for_growth);
    tcase_add_loop_test(cases, a_budget_neither_gives_to_nor_takes_from_the_other_databases, 0, 2);
    tcase_add_test(cases, budgets_that_take_all_of_maxmemory_leave_the_others_no_room);
    tcase_add_test(cases, a_deletion_that_leaves_a_full_store_over_its_limit_admits_no_write);
    tcase_add_test(cases, frequency_grows_slowly_and_decays_with_time);
    tcase_add_test(cases, idle_time_ignores_reads_beside_a_child_and_a_clock_set_back);
    return suite;
}
