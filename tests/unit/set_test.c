#include "core/base/number.h"
#include "core/types/set/set.h"
#include "core/types/set/set_algebra.h"
#include "tests/support/value_rig.h"
#include "tests/unit/suite.h"

enum { MEMBERS_MAX = 2000, SETS_MAX = 8 };

static const struct slice key = {"set", 3};
static enum text_mix mix;

struct listing {
    bool has[MEMBERS_MAX];
    bool ascending;
    int64_t last;
};

static int list_member(void *context, const struct element *element)
{
    struct listing *listing = context;
    char text[RIG_TEXT_SIZE];
    size_t number = value_rig_number(element->member);
    REQUIRE(slice_equal(element->member, value_rig_text(text, number, mix)));
    REQUIRE(!listing->has[number]);
    listing->has[number] = true;
    int64_t previous = listing->last;
    listing->ascending &=
        number_parse_int(element->member, &listing->last) && listing->last > previous;
    return 0;
}

static void check_members(const struct record *record, const bool *expected)
{
    struct listing listing = {.ascending = true, .last = INT64_MIN};
    value_each(record, list_member, &listing);
    REQUIRE(memcmp(listing.has, expected, sizeof listing.has) == 0);
    REQUIRE(listing.ascending || record_kind(record) != KIND_SET_INTEGERS);
}

static int forget_popped(void *model, const struct element *element)
{
    bool *present = (bool *)model + value_rig_number(element->member);
    REQUIRE(*present);
    *present = false;
    return 0;
}

START_TEST(random_changes_match_a_model_in_every_encoding)
{
    static const size_t member_counts[] = {12, 120, MEMBERS_MAX};
    static const char *const encodings[] = {"intset",   "intset",    "hashtable",
                                            "listpack", "listpack",  "hashtable",
                                            "listpack", "hashtable", "hashtable"};
    bool model[MEMBERS_MAX] = {0};
    value_rig_seed(_i);
    mix = _i / 3;
    struct record *record = set_type.create(value_rig.db, key, NO_DEADLINE);
    for (int step = 0; step < 20000; step++) {
        char text[RIG_TEXT_SIZE];
        size_t number = value_rig_below(member_counts[_i % 3]);
        struct slice member = value_rig_text(text, number, mix);
        size_t choice = value_rig_below(8);
        REQUIRE(set_contains(record, member) == model[number]);
        if (choice < 5) {
            REQUIRE(set_add(value_rig.db, &record, member) != model[number]);
            model[number] = true;
        } else if (choice < 7) {
            REQUIRE(set_remove(value_rig.db, &record, member) == model[number]);
            model[number] = false;
        } else if (value_length(record) > 0) {
            set_pop(value_rig.db, &record, forget_popped, model);
        }
        if (step % 200 == 0)
            check_members(record, model);
    }
    ck_assert_str_eq(value_encoding_name(record), encodings[_i]);
    while (value_length(record) > 0)
        set_pop(value_rig.db, &record, forget_popped, model);
    ck_assert_ptr_null(memchr(model, true, sizeof model));
}
END_TEST

START_TEST(integers_narrow_again_when_the_wide_one_leaves)
{
    struct record *record = set_type.create(value_rig.db, key, NO_DEADLINE);
    set_add(value_rig.db, &record, SLICE("-128"));
    set_add(value_rig.db, &record, SLICE("127"));
    size_t narrow_size = record_blob(record).size;
    set_add(value_rig.db, &record, SLICE("-9223372036854775808"));
    ck_assert_uint_gt(record_blob(record).size, narrow_size);
    ck_assert(set_remove(value_rig.db, &record, SLICE("-9223372036854775808")));
    ck_assert_uint_eq(record_blob(record).size, narrow_size);
    ck_assert(set_contains(record, SLICE("-128")) && set_contains(record, SLICE("127")));
}
END_TEST

static const struct record *random_set(char name, size_t range, size_t additions, bool *model)
{
    if (value_rig_below(10) == 0)
        return NULL;
    struct record *record = set_type.create(value_rig.db, slice_of(&name, 1), NO_DEADLINE);
    for (size_t i = 0; i < additions; i++) {
        char text[RIG_TEXT_SIZE];
        size_t number = value_rig_below(range);
        set_add(value_rig.db, &record, value_rig_text(text, number, mix));
        model[number] = true;
    }
    return record;
}

static int count_member(void *count, const struct element *element)
{
    (void)element;
    ++*(size_t *)count;
    return 0;
}

static void check_result(struct set_result *result, const bool *expected)
{
    struct listing listing = {0};
    set_result_each(result, list_member, &listing);
    REQUIRE(memcmp(listing.has, expected, sizeof listing.has) == 0);
    if (result->count > 0) {
        set_result_store(result, value_rig.db, key);
        check_members(db_find(value_rig.db, key), expected);
    }
    set_result_release(result);
}

START_TEST(unions_differences_and_intersections_match_a_model)
{
    for (int seed = 0; seed < 150; seed++) {
        value_rig_seed(seed);
        mix = (enum text_mix)value_rig_below(3);
        size_t count = 1 + value_rig_below(SETS_MAX);
        size_t range = (size_t)MEMBERS_MAX >> value_rig_below(8);
        const struct record *sets[SETS_MAX];
        bool in_any[MEMBERS_MAX] = {0};
        bool in_all[MEMBERS_MAX] = {0};
        bool only_in_first[MEMBERS_MAX] = {0};
        for (size_t i = 0; i < count; i++) {
            bool has[MEMBERS_MAX] = {0};
            sets[i] = random_set((char)i, range, 1 + (2 * range >> value_rig_below(6)), has);
            for (size_t n = 0; n < range; n++) {
                in_any[n] |= has[n];
                in_all[n] = has[n] && (i == 0 || in_all[n]);
                only_in_first[n] = i == 0 ? has[n] : only_in_first[n] && !has[n];
            }
        }
        struct set_result results[3];
        for (size_t i = 0; i < ARRAY_SIZE(results); i++)
            set_result_init(&results[i], &value_rig.settings);
        set_unite(sets, count, &results[0]);
        set_subtract(sets, count, &results[1]);
        set_intersect(sets, count, false, set_result_add, &results[2]);
        size_t common = 0;
        set_intersect(sets, count, true, count_member, &common);
        REQUIRE(common == results[2].count);
        check_result(&results[0], in_any);
        check_result(&results[1], only_in_first);
        check_result(&results[2], in_all);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("set");
    TCase *tests = value_rig_case(suite);
    tcase_add_loop_test(tests, random_changes_match_a_model_in_every_encoding, 0, 9);
    tcase_add_test(tests, integers_narrow_again_when_the_wide_one_leaves);
    tcase_add_test(tests, unions_differences_and_intersections_match_a_model);
    return suite;
}
