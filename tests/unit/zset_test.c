#include "core/types/zset/zset.h"
#include "tests/support/value_rig.h"
#include "tests/unit/suite.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

enum { NAME_COUNT = 12000 }; /* Enough for a tree of three levels. */

#define KEY SLICE("zset")

struct member {
    struct slice name;
    double score;
};

static struct record *record;

static char names[NAME_COUNT][16];
static struct member model[NAME_COUNT]; /* In order. */
static size_t length;

static void set_up(void)
{
    record = zset_type.create(value_rig.db, KEY, NO_DEADLINE);
    for (int i = 1; i < NAME_COUNT; i++)
        snprintf(names[i], sizeof names[i], i % 3 == 0 ? "%d" : "m%d", i - 50);
    length = 0;
}

static size_t memory_used(void)
{
    return record_object(record)->account.bytes;
}

static double any_score(void)
{
    static const double edges[] = {0,       INFINITY, -INFINITY, 0.1,    1.5,    0x1p63, -0x1p63,
                                   DBL_MAX, FLT_MAX,  DBL_MIN,   5e-324, 0x1p53, 1e300};
    return value_rig_below(4) == 0 ? edges[value_rig_below(ARRAY_SIZE(edges))]
                                   : (double)value_rig_below(2000) / 4 - 100;
}

static size_t model_rank(struct slice name, double score)
{
    size_t low = 0;
    for (size_t high = length; low < high;) {
        const struct member *middle = &model[(low + high) / 2];
        if (middle->score != score ? middle->score < score : slice_compare(middle->name, name) < 0)
            low = (size_t)(middle - model) + 1;
        else
            high = (size_t)(middle - model);
    }
    return low;
}

static void remove_from_model(size_t rank, size_t count)
{
    length -= count;
    memmove(model + rank, model + rank + count, (length - rank) * sizeof *model);
}

static void put(size_t name_index, double score)
{
    struct slice name = slice_from_string(names[name_index]);
    struct zset_place place;
    if (zset_find(record, name, &place))
        remove_from_model(model_rank(name, place.score), 1);
    zset_put(value_rig.db, &record, &place, name, score);
    size_t rank = model_rank(name, score);
    memmove(model + rank + 1, model + rank, (length++ - rank) * sizeof *model);
    model[rank] = (struct member){name, score};
}

static bool walk_matches(bool descending, size_t skip, size_t most)
{
    struct zset_cursor cursor;
    zset_walk(&cursor, record, descending, skip);
    for (size_t i = skip; i < length && i - skip < most; i++) {
        struct element element = zset_next(&cursor);
        const struct member *expected = &model[descending ? length - 1 - i : i];
        if (!slice_equal(element.member, expected->name) || element.score != expected->score)
            return false;
    }
    return zset_length(record) == length;
}

static bool searches_match(size_t rank)
{
    struct zset_place place;
    struct zset_cut cut = {.kind = CUT_AT_SCORE, .score = model[rank].score};
    if (!zset_find(record, model[rank].name, &place) || place.score != cut.score ||
        zset_rank(record, &place) != rank ||
        zset_count_before(record, &cut) != model_rank(SLICE(""), cut.score))
        return false;
    cut.after_equal = true;
    return zset_count_before(record, &cut) == model_rank(SLICE("~"), cut.score);
}

static void random_change(size_t name_count, bool growing)
{
    if (length == 0 || value_rig_below(100) < (growing ? 90U : 30U)) {
        put(value_rig_below(name_count), any_score());
        return;
    }
    size_t rank =
        value_rig_below(3) == 0 ? value_rig_below(2) * (length - 1) : value_rig_below(length);
    size_t count = 1;
    if (growing || value_rig_below(20) > 0) {
        ck_assert(zset_remove(value_rig.db, &record, model[rank].name));
        ck_assert(!zset_remove(value_rig.db, &record, model[rank].name));
    } else {
        count += value_rig_below(MIN(length - rank, 200));
        zset_remove_range(value_rig.db, &record, rank, count);
    }
    remove_from_model(rank, count);
}

START_TEST(random_changes_match_a_sorted_array)
{
    static const struct {
        size_t name_count;
        int64_t packed_max;
    } runs[] = {{100, 128}, {100, 0}, {400, 128}, {NAME_COUNT, 128}};
    value_rig.settings.zset_max_listpack_entries = runs[_i].packed_max;
    value_rig_seed(_i);
    for (int step = 0; step < 40000; step++) {
        random_change(runs[_i].name_count, step % 20000 < 15000);
        bool same = walk_matches(value_rig_below(2), value_rig_below(length + 1), 5) &&
                    (length == 0 || searches_match(value_rig_below(length)));
        if (step % 500 == 0)
            same = same && walk_matches(false, 0, length) && walk_matches(true, 0, length);
        if (!same)
            ck_abort_msg("seed %d: the set differs after step %d", _i, step);
    }
    ck_assert_str_eq(value_encoding_name(record), _i == 0 ? "listpack" : "skiplist");
}
END_TEST

START_TEST(members_that_arrive_in_either_order_fill_the_tree)
{
    for (size_t i = 0; i < NAME_COUNT; i++)
        put(i, _i == 0 ? (double)i : -(double)i);
    ck_assert(walk_matches(false, 0, length));
    ck_assert_uint_lt(memory_used(), NAME_COUNT * 48);
    while (length > 0) {
        size_t rank = _i == 0 ? length - 1 : 0;
        zset_remove_range(value_rig.db, &record, rank, 1);
        remove_from_model(rank, 1);
        if (length > 0 && !searches_match(length / 2))
            ck_abort_msg("the set differs at length %zu", length);
    }
    ck_assert_uint_lt(memory_used(), 1024);
}
END_TEST

START_TEST(cuts_by_name_follow_byte_order)
{
    for (size_t i = 0; i < (_i == 0 ? 100 : 1000); i++)
        put(i, 7);
    for (size_t rank = 0; rank < length; rank++) {
        struct zset_cut cut = {.kind = CUT_AT_NAME, .name = model[rank].name};
        ck_assert_uint_eq(zset_count_before(record, &cut), rank);
        cut.after_equal = true;
        ck_assert_uint_eq(zset_count_before(record, &cut), rank + 1);
    }
    ck_assert_uint_eq(zset_count_before(record, &(struct zset_cut){.kind = CUT_BEFORE_ALL}), 0);
    ck_assert_uint_eq(zset_count_before(record, &(struct zset_cut){.kind = CUT_AFTER_ALL}), length);
}
END_TEST

START_TEST(loading_keeps_a_negative_zero)
{
    struct element element = {.member = SLICE("zero"), .score = -0.0};
    ck_assert(zset_type.add(value_rig.db, &record, &element, false));
    ck_assert(!zset_type.add(value_rig.db, &record, &element, false));
    struct zset_place place;
    ck_assert(zset_find(record, element.member, &place));
    ck_assert(signbit(place.score));
}
END_TEST

START_TEST(the_sizer_foretells_memory_usage)
{
    struct value_sizer *sizer = value_sizer_create(&value_rig.settings);
    for (size_t count = 1; count < NAME_COUNT; count *= 3) {
        while (length < count)
            put(length, (double)length / 3);
        value_sizer_begin(sizer, TYPE_ZSET);
        for (size_t i = 0; i < length; i++)
            value_sizer_add(sizer,
                            &(struct element){.member = model[i].name, .score = model[i].score});
        size_t usage = value_memory_usage(record);
        ck_assert_uint_eq(value_sizer_end(sizer, KEY.size, NO_DEADLINE), usage);
        if (record_is_object(record))
            ck_assert_double_eq_tol(usage, memory_used(), 32 + usage * 0.1);
    }
    value_sizer_destroy(sizer);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("zset");
    TCase *tests = value_rig_case(suite);
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_loop_test(tests, random_changes_match_a_sorted_array, 0, 4);
    tcase_add_loop_test(tests, members_that_arrive_in_either_order_fill_the_tree, 0, 2);
    tcase_add_loop_test(tests, cuts_by_name_follow_byte_order, 0, 2);
    tcase_add_test(tests, loading_keeps_a_negative_zero);
    tcase_add_test(tests, the_sizer_foretells_memory_usage);
    return suite;
}
