/* The store against a simple model, and its promises about scans, expiry and memory. */
#include "core/store/compaction.h"
#include "core/store/expiry.h"
#include "core/store/index.h"
#include "tests/support/store_rig.h"
#include "tests/unit/suite.h"

#include <stdio.h>

enum { MODEL_KEYS = 6000, MODEL_STEPS = 60000, MANY = 60000 };

static struct model_entry {
    bool present;
    size_t size;
    int64_t deadline_ms;
    char fill;
} model[2][MODEL_KEYS];

/* Every 16th key is too long to be inline. */
static struct slice model_key(size_t number)
{
    static char text[300];
    memset(text, 'k', sizeof text);
    snprintf(text, sizeof text, "%zu:", number);
    return slice_of(text, number % 16 == 0 ? 253 + number % 5 : strlen(text));
}

static size_t random_size(void)
{
    size_t choice = value_rig_below(20);
    return choice == 0 ? 1018 + value_rig_below(8) : value_rig_below(choice == 1 ? 3000 : 80);
}

static int64_t random_deadline(void)
{
    const int64_t choices[] = {NO_DEADLINE, NO_DEADLINE, INT64_MAX - 1, INT64_C(1) << 48,
                               value_rig.store->now_ms + (int64_t)value_rig_below(3000)};
    return choices[value_rig_below(ARRAY_SIZE(choices))];
}

static struct record *check_key(int db, size_t number)
{
    struct model_entry *entry = &model[db][number];
    if (store_is_overdue(value_rig.store, entry->deadline_ms))
        entry->present = false;
    struct record *record = db_lookup(&value_rig.store->dbs[db], model_key(number), LOOKUP_TOUCH);
    REQUIRE((record != NULL) == entry->present);
    if (record == NULL)
        return NULL;
    struct slice blob = record_blob(record);
    REQUIRE(slice_equal(record_key(record), model_key(number)));
    REQUIRE(record_deadline_ms(record) == entry->deadline_ms && blob.size == entry->size);
    for (size_t i = 0; i < blob.size; i++)
        REQUIRE(blob.data[i] == entry->fill);
    return record;
}

static void change_key(int db_number, size_t number)
{
    struct db *db = &value_rig.store->dbs[db_number];
    struct model_entry *entry = &model[db_number][number];
    struct record *record = check_key(db_number, number);
    size_t action = record == NULL ? 0 : value_rig_below(5);
    size_t size = random_size();
    if (action == 0) {
        *entry = (struct model_entry){true, size, random_deadline(), (char)value_rig_below(256)};
        record = db_put(db, model_key(number), KIND_STRING, size, entry->deadline_ms);
        memset(record_blob_data(record), entry->fill, size);
    } else if (action == 1) {
        record = db_resize(db, record, size);
        if (size > entry->size)
            memset(record_blob_data(record) + entry->size, entry->fill, size - entry->size);
        entry->size = size;
    } else if (action == 2) {
        entry->deadline_ms = random_deadline();
        db_set_deadline(db, record, entry->deadline_ms);
    } else if (action == 3 && check_key(!db_number, number) == NULL) {
        db_move(db, record, &value_rig.store->dbs[!db_number], model_key(number));
        model[!db_number][number] = *entry;
        entry->present = false;
    } else {
        db_delete(db, record, false);
        entry->present = false;
    }
}

START_TEST(random_changes_with_background_work_match_a_model)
{
    value_rig_seed(_i);
    struct store *store = value_rig.store;
    for (int step = 0; step < MODEL_STEPS; step++) {
        change_key((int)value_rig_below(2), value_rig_below(MODEL_KEYS));
        if (step % 50 == 0) {
            store->now_ms += 5;
            store_rig_run(expiry_step);
            store_rig_run(compaction_step);
        }
    }
    store->now_ms += 1000;
    store_rig_run(expiry_step);
    for (int db = 0; db < 2; db++) {
        size_t stored = db_key_count(&store->dbs[db]);
        size_t expected = 0;
        for (size_t number = 0; number < MODEL_KEYS; number++) {
            struct record *record = check_key(db, number);
            expected += record != NULL;
            if (record != NULL)
                db_delete(&store->dbs[db], record, false);
        }
        ck_assert_uint_eq(stored, expected); /* Active expiry had left nothing to the lookups. */
        ck_assert_uint_eq(db_deadline_count(&store->dbs[db]), 0);
    }
    ck_assert_uint_eq(store->memory.bytes, 0);
}
END_TEST

static void mark_seen(void *context, const struct record *record)
{
    ((unsigned char *)context)[store_rig_number(record)]++;
}

START_TEST(a_scan_of_an_unchanged_database_sees_each_key_once)
{
    store_rig_fill(value_rig.db, 0, MANY, 8, NO_DEADLINE);
    static unsigned char seen[MANY];
    uint64_t cursor = 0;
    do
        cursor = db_scan(value_rig.db, cursor, mark_seen, seen);
    while (cursor != 0);
    for (size_t i = 0; i < MANY; i++)
        REQUIRE(seen[i] == 1);
}
END_TEST

START_TEST(a_scan_misses_no_key_while_the_index_grows_and_shrinks)
{
    enum { KEPT = 3000, PASSING = 20000 };
    value_rig_seed(_i);
    store_rig_fill(value_rig.db, 0, KEPT, 8, NO_DEADLINE);
    static unsigned char seen[KEPT + PASSING];
    uint64_t cursor = 0;
    bool grown = false;
    int resizes = 0;
    do {
        cursor = db_scan(value_rig.db, cursor, mark_seen, seen);
        if (value_rig_below(100) != 0 || resizes++ > 20)
            continue;
        grown = !grown;
        if (grown)
            store_rig_fill(value_rig.db, KEPT, PASSING, 8, NO_DEADLINE);
        for (size_t i = KEPT; !grown && i < KEPT + PASSING; i++)
            db_delete(value_rig.db, store_rig_find(value_rig.db, i), false);
    } while (cursor != 0);
    ck_assert_int_gt(resizes, 1);
    for (size_t i = 0; i < KEPT; i++)
        REQUIRE(seen[i] > 0);
}
END_TEST

START_TEST(the_index_costs_the_same_per_key_at_every_size)
{
    enum { RECORD_BYTES = 6 + 16 + 32, STEP = 20000 };
    for (size_t count = 0; count < 400000; count += STEP) {
        store_rig_fill(value_rig.db, count, STEP, 32, NO_DEADLINE);
        double per_key = (double)db_memory(value_rig.db) / (double)(count + STEP) - RECORD_BYTES;
        REQUIRE(count == 0 ||
                (per_key > INDEX_BYTES_PER_KEY - 1 && per_key < INDEX_BYTES_PER_KEY + 2));
    }
}
END_TEST

START_TEST(a_reserved_index_finds_its_keys_and_is_no_larger)
{
    struct db *reserved = &value_rig.store->dbs[1];
    db_reserve(reserved, MANY);
    store_rig_fill(reserved, 0, MANY, 8, NO_DEADLINE);
    store_rig_fill(value_rig.db, 0, MANY, 8, NO_DEADLINE);
    ck_assert_uint_eq(store_rig_count(reserved, 0, MANY), MANY);
    ck_assert_uint_le(db_memory(reserved), db_memory(value_rig.db) * 103 / 100);
}
END_TEST

START_TEST(active_expiry_goes_straight_to_the_due_keys)
{
    struct store *store = value_rig.store;
    store_rig_fill(value_rig.db, 0, MANY, 8, store->now_ms + 3600000);
    for (size_t i = 0; i < MANY; i += MANY / 10)
        db_set_deadline(value_rig.db, store_rig_find(value_rig.db, i), store->now_ms + 10);
    ck_assert_int_eq(expiry_next_due_ms(store), store->now_ms + 10);
    store->now_ms += 10;
    ck_assert(!expiry_step(store));
    store->now_ms += 1;
    ck_assert_int_le(store_rig_run(expiry_step), 10);
    ck_assert_uint_eq(value_rig.db->stats.expired, 10);
    ck_assert_uint_eq(db_key_count(value_rig.db), MANY - 10);
}
END_TEST

START_TEST(an_overdue_key_is_hidden_or_returned_as_the_mode_says)
{
    struct store *store = value_rig.store;
    store_rig_fill(value_rig.db, 0, 1, 8, store->now_ms - 1);
    store->expiry_mode = EXPIRY_IGNORE;
    ck_assert_ptr_nonnull(db_lookup(value_rig.db, store_rig_key(0), 0));
    store->expiry_mode = EXPIRY_HIDE;
    ck_assert_ptr_null(db_lookup(value_rig.db, store_rig_key(0), 0));
    ck_assert_uint_eq(db_key_count(value_rig.db), 1);
    store->expiry_mode = EXPIRY_DELETE;
    ck_assert_ptr_null(db_lookup(value_rig.db, store_rig_key(0), 0));
    ck_assert_uint_eq(db_key_count(value_rig.db), 0);
}
END_TEST

START_TEST(compaction_returns_memory_and_keeps_keys_and_deadlines)
{
    enum { COUNT = 200000, KEPT_EVERY = 20 };
    struct store *store = value_rig.store;
    store_rig_fill(value_rig.db, 0, COUNT, 200, store->now_ms + 50);
    size_t full = compaction_resident_bytes(store);
    for (size_t i = 0; i < COUNT; i++) {
        if (i % KEPT_EVERY != 0)
            db_delete(value_rig.db, store_rig_find(value_rig.db, i), false);
    }
    store->child_alive = true;
    store_rig_run(compaction_step);
    ck_assert_uint_eq(store->compacted_records, 0);
    store->child_alive = false;
    store_rig_run(compaction_step);
    ck_assert_uint_lt(compaction_resident_bytes(store), full / 4);
    ck_assert_uint_eq(store_rig_count(value_rig.db, 0, COUNT), COUNT / KEPT_EVERY);
    store->now_ms += 51;
    store_rig_run(expiry_step);
    ck_assert_uint_eq(db_key_count(value_rig.db), 0);
}
END_TEST

static int count_record(void *context, const struct db *db, const struct record *record)
{
    (void)record;
    ((size_t *)context)[db->number]++;
    return 0;
}

START_TEST(a_lazy_flush_leaves_the_accounts_and_the_walk_at_once)
{
    struct store *store = value_rig.store;
    store_rig_fill(value_rig.db, 0, 5000, 2000, NO_DEADLINE);
    store_rig_fill(&store->dbs[1], 0, 7, 8, NO_DEADLINE);
    db_flush(value_rig.db, true);
    ck_assert_uint_eq(store->memory.bytes, db_memory(&store->dbs[1]));
    ck_assert_uint_eq(store->freeing_objects, 5000);
    size_t counts[2] = {0};
    store_walk(store, false, count_record, counts);
    ck_assert(counts[0] == 0 && counts[1] == 7);
    store_rig_run(compaction_step);
    ck_assert_uint_eq(store->flushed_memory.bytes, 0);
    ck_assert_uint_eq(store->freeing_objects, 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("store");
    TCase *cases = store_rig_case(suite);
    tcase_add_loop_test(cases, random_changes_with_background_work_match_a_model, 1, 4);
    tcase_add_test(cases, a_scan_of_an_unchanged_database_sees_each_key_once);
    tcase_add_loop_test(cases, a_scan_misses_no_key_while_the_index_grows_and_shrinks, 1, 4);
    tcase_add_test(cases, the_index_costs_the_same_per_key_at_every_size);
    tcase_add_test(cases, a_reserved_index_finds_its_keys_and_is_no_larger);
    tcase_add_test(cases, active_expiry_goes_straight_to_the_due_keys);
    tcase_add_test(cases, an_overdue_key_is_hidden_or_returned_as_the_mode_says);
    tcase_add_test(cases, compaction_returns_memory_and_keeps_keys_and_deadlines);
    tcase_add_test(cases, a_lazy_flush_leaves_the_accounts_and_the_walk_at_once);
    return suite;
}
