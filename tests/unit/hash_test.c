#include "core/store/expiry.h"
#include "core/types/hash/hash.h"
#include "tests/support/value_rig.h"
#include "tests/unit/suite.h"

enum { FIELDS_MAX = 3000 };

static const struct slice key = {"hash", 4};
static struct model_field {
    bool present;
    size_t value;
    int64_t deadline_ms;
} model[FIELDS_MAX];
static enum text_mix mix;
static struct record *record;

static int check_element(void *count, const struct element *element)
{
    char text[RIG_TEXT_SIZE];
    const struct model_field *field = &model[value_rig_number(element->member)];
    REQUIRE(field->present && field->deadline_ms == element->deadline_ms);
    REQUIRE(slice_equal(element->value, value_rig_text(text, field->value, mix)));
    ++*(size_t *)count;
    return 0;
}

static void check_against_model(void)
{
    size_t count = 0;
    size_t overdue = 0;
    int64_t first_ms = NEVER_MS;
    for (size_t i = 0; i < FIELDS_MAX; i++) {
        count += model[i].present;
        if (model[i].present && model[i].deadline_ms != NO_DEADLINE) {
            first_ms = MIN(first_ms, model[i].deadline_ms);
            overdue += model[i].deadline_ms < value_rig.store->now_ms;
        }
    }
    size_t visited = 0;
    value_each(record, check_element, &visited);
    REQUIRE(record == db_find(value_rig.db, key));
    REQUIRE(visited == count && value_length(record) == count);
    REQUIRE(hash_overdue_count(value_rig.store, record) == overdue);
    REQUIRE(value_first_field_deadline_ms(record) ==
            (first_ms == NEVER_MS ? NO_DEADLINE : first_ms));
}

static void forget_expired(void *previous_ms, struct slice name)
{
    struct model_field *field = &model[value_rig_number(name)];
    REQUIRE(field->present && field->deadline_ms < value_rig.store->now_ms);
    REQUIRE(field->deadline_ms >= *(int64_t *)previous_ms);
    *(int64_t *)previous_ms = field->deadline_ms;
    field->present = false;
}

static struct record *expire_some(void *context, struct db *db, struct record *hash, size_t *most,
                                  int64_t *next_ms)
{
    (void)context;
    int64_t previous_ms = 0;
    return hash_expire_fields(db, hash, most, next_ms, forget_expired, &previous_ms);
}

static void change_at_random(size_t number)
{
    char name_text[RIG_TEXT_SIZE];
    char value_text[RIG_TEXT_SIZE];
    struct slice name = value_rig_text(name_text, number, mix);
    struct model_field *field = &model[number];
    struct hash_value found;
    REQUIRE(hash_get(record, name, &found) == field->present);
    REQUIRE(!field->present || (value_rig_number(found.text) == field->value &&
                                found.deadline_ms == field->deadline_ms));

    int64_t deadline_ms = value_rig_below(3) == 0
                              ? NO_DEADLINE
                              : value_rig.store->now_ms + (int64_t)value_rig_below(5000);
    size_t choice = value_rig_below(5);
    if (choice == 0) {
        REQUIRE(hash_remove(value_rig.db, &record, name) == field->present);
        field->present = false;
    } else if (choice == 1 && field->present) {
        hash_set_deadline(value_rig.db, &record, name, deadline_ms);
        field->deadline_ms = deadline_ms;
    } else {
        bool keeps = choice == 2;
        field->value = value_rig_below(9000);
        REQUIRE(hash_set(value_rig.db, &record, name, value_rig_text(value_text, field->value, mix),
                         keeps ? KEEP_DEADLINE : deadline_ms) != field->present);
        if (!keeps || !field->present)
            field->deadline_ms = keeps ? NO_DEADLINE : deadline_ms;
        field->present = true;
    }
}

static void start(enum text_mix text_mix)
{
    memset(model, 0, sizeof model);
    mix = text_mix;
    record = hash_type.create(value_rig.db, key, NO_DEADLINE);
}

START_TEST(random_changes_match_a_model_in_every_encoding)
{
    static const size_t field_counts[] = {6, 150, FIELDS_MAX};
    value_rig_seed(_i);
    start(_i % 2 == 0 ? MIX_SHORT : MIX_ANY);
    for (int step = 0; step < 30000; step++) {
        change_at_random(value_rig_below(field_counts[_i % 3]));
        if (step % 200 != 0)
            continue;
        value_rig.store->now_ms += 50;
        check_against_model();
        size_t most = value_rig_below(40);
        size_t expected_left = most - MIN(most, hash_overdue_count(value_rig.store, record));
        int64_t next_ms;
        record = expire_some(NULL, value_rig.db, record, &most, &next_ms);
        REQUIRE(most == expected_left);
        REQUIRE(next_ms == NEVER_MS || next_ms == hash_first_deadline_ms(record));
    }
    check_against_model();
    ck_assert_int_eq(record_is_object(record), mix == MIX_ANY || _i % 3 == 2);
}
END_TEST

START_TEST(active_expiry_finds_fields_however_the_record_has_moved)
{
    value_rig_seed(_i);
    value_rig.store->observer.expire_fields = expire_some;
    start(MIX_SHORT);
    for (int step = 0; step < 6000; step++) {
        change_at_random(value_rig_below(_i == 0 ? 40 : FIELDS_MAX));
        if (step % 100 != 0)
            continue;
        value_rig.store->now_ms += 300;
        while (expiry_step(value_rig.store))
            continue;
        record = db_find(value_rig.db, key);
        REQUIRE(hash_overdue_count(value_rig.store, record) == 0);
        check_against_model();
    }
    ck_assert_uint_gt(value_rig.db->stats.expired_fields, 0);
}
END_TEST

START_TEST(an_emptied_table_has_refunded_its_fields)
{
    start(MIX_ANY);
    for (int step = 0; step < 20000; step++)
        change_at_random(value_rig_below(FIELDS_MAX));
    for (size_t i = 0; i < FIELDS_MAX; i++) {
        char text[RIG_TEXT_SIZE];
        hash_remove(value_rig.db, &record, value_rig_text(text, i, mix));
    }
    ck_assert_uint_eq(record_object(record)->account.bytes,
                      hash_type.object_usage(record_object(record)));
}
END_TEST

START_TEST(a_new_hash_takes_the_last_value_of_a_repeated_field)
{
    const struct slice pairs[] = {SLICE("a"), SLICE("1"), SLICE("a"),
                                  SLICE("2"), SLICE("b"), SLICE("3")};
    struct hash_value value;
    record = hash_create(value_rig.db, key, pairs, 3);
    ck_assert_uint_eq(value_length(record), 2);
    ck_assert(hash_get(record, SLICE("a"), &value) && slice_equal(value.text, SLICE("2")));
}
END_TEST

START_TEST(a_hash_is_packed_up_to_the_settings_and_no_further)
{
    value_rig.settings.hash_max_listpack_entries = 2;
    value_rig.settings.hash_max_listpack_value = 3;
    const struct slice pairs[] = {SLICE("a"), SLICE("123"), SLICE("bcd"), SLICE(""),
                                  SLICE("c"), SLICE("x"),   SLICE("d"),   SLICE("1234")};
    ck_assert_str_eq(value_encoding_name(hash_create(value_rig.db, key, pairs, 2)), "listpack");
    ck_assert_str_eq(value_encoding_name(hash_create(value_rig.db, key, pairs, 3)), "hashtable");
    ck_assert_str_eq(value_encoding_name(hash_create(value_rig.db, key, pairs + 6, 1)),
                     "hashtable");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("hash");
    TCase *tests = value_rig_case(suite);
    tcase_add_loop_test(tests, random_changes_match_a_model_in_every_encoding, 0, 6);
    tcase_add_loop_test(tests, active_expiry_finds_fields_however_the_record_has_moved, 0, 2);
    tcase_add_test(tests, an_emptied_table_has_refunded_its_fields);
    tcase_add_test(tests, a_new_hash_takes_the_last_value_of_a_repeated_field);
    tcase_add_test(tests, a_hash_is_packed_up_to_the_settings_and_no_further);
    return suite;
}
