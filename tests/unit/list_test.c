#include "core/types/list/list.h"
#include "tests/support/value_rig.h"
#include "tests/unit/suite.h"

enum { MODEL_MAX = 40000, TEXT_COUNT = 64, TEXT_SIZE_MAX = 70000 };

#define KEY SLICE("list")

static struct record *record;

/* The model holds indexes into `texts`, which are all different. */
static struct slice texts[TEXT_COUNT];
static uint8_t model[MODEL_MAX];
static size_t length;

/* The commonest come first; then each edge of each encoding. */
static void make_texts(void)
{
    static const char *const words[] = {"a",
                                        "b",
                                        "",
                                        "0",
                                        "-1",
                                        "127",
                                        "128",
                                        "-128",
                                        "-129",
                                        "32768",
                                        "-8388609",
                                        "4294967296",
                                        "9223372036854775807",
                                        "-9223372036854775808",
                                        "9223372036854775808",
                                        "007",
                                        "-0",
                                        "+1"};
    static const size_t sizes[] = {207, 208, 255, 256, 3000, 8188, 8189, 8191, 8192, TEXT_SIZE_MAX};
    static char noise[TEXT_SIZE_MAX];
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (char)random_next(&value_rig.random);
    size_t count = 0;
    for (; count < ARRAY_SIZE(words); count++)
        texts[count] = slice_from_string(words[count]);
    for (; count < TEXT_COUNT - ARRAY_SIZE(sizes); count++)
        texts[count] = slice_of(noise + count, count);
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
        texts[count++] = slice_of(noise, sizes[i]);
}

static void set_up(void)
{
    record = list_type.create(value_rig.db, KEY, NO_DEADLINE);
    make_texts();
    length = 0;
}

static size_t memory_used(void)
{
    return record_object(record)->account.bytes;
}

static uint8_t any_text(void)
{
    return (uint8_t)value_rig_below(value_rig_below(20) == 0 ? TEXT_COUNT : TEXT_COUNT - 6);
}

static void insert(size_t index, uint8_t text)
{
    list_insert(value_rig.db, &record, index, texts[text]);
    memmove(model + index + 1, model + index, length++ - index);
    model[index] = text;
}

static void remove_from_model(size_t index, size_t count)
{
    length -= count;
    memmove(model + index, model + index + count, length - index);
}

static void remove_equal(uint8_t text, size_t most, enum list_end from)
{
    size_t removed = 0;
    for (size_t kept = 0; kept < length && removed < most;) {
        size_t index = from == LIST_LEFT ? kept : length - 1 - kept;
        if (model[index] == text) {
            remove_from_model(index, 1);
            removed++;
        } else {
            kept++;
        }
    }
    ck_assert_uint_eq(list_remove_equal(value_rig.db, &record, texts[text], most, from), removed);
}

static bool walk_matches(enum list_end from, size_t skip, size_t most)
{
    struct list_cursor cursor;
    list_walk(&cursor, record, from, skip);
    for (size_t i = skip; i < length && i - skip < most; i++) {
        if (!slice_equal(list_next(&cursor), texts[model[from == LIST_LEFT ? i : length - 1 - i]]))
            return false;
    }
    return list_length(record) == length;
}

static void random_change(bool growing)
{
    size_t choice = value_rig_below(100);
    size_t anywhere = value_rig_below(length + 1);
    size_t place = value_rig_below(3) == 0 ? anywhere : value_rig_below(2) * length;
    if (length == 0 || choice < (growing ? 80U : 30U)) {
        insert(place, any_text());
    } else if (choice < 90) {
        size_t count = 1 + value_rig_below(value_rig_below(growing ? 2000 : 100) == 0 ? length : 1);
        size_t index = MIN(place, length - count);
        list_remove(value_rig.db, &record, index, count);
        remove_from_model(index, count);
    } else if (choice < 98) {
        model[anywhere % length] = any_text();
        list_set(value_rig.db, &record, anywhere % length, texts[model[anywhere % length]]);
    } else {
        remove_equal(any_text(), value_rig_below(8) == 0 ? SIZE_MAX : 1 + value_rig_below(5),
                     (enum list_end)value_rig_below(2));
    }
}

START_TEST(random_changes_match_an_array)
{
    static const int64_t limits[] = {-2, -1, -5, 0, 5, 128};
    value_rig.settings.list_max_listpack_size = limits[_i];
    value_rig_seed(_i);
    for (int step = 0; step < 30000; step++) {
        random_change(step % 10000 < 7000);
        bool same = walk_matches((enum list_end)value_rig_below(2), value_rig_below(length + 1), 5);
        if (step % 200 == 0)
            same =
                same && walk_matches(LIST_LEFT, 0, length) && walk_matches(LIST_RIGHT, 0, length);
        if (!same)
            ck_abort_msg("seed %d: the list differs after step %d", _i, step);
    }
    ck_assert(walk_matches(LIST_LEFT, 0, length));
}
END_TEST

START_TEST(a_search_tells_integers_from_their_lookalikes)
{
    while (length < TEXT_COUNT)
        insert(length, (uint8_t)length);
    for (size_t text = 0; text < TEXT_COUNT; text++) {
        struct list_cursor cursor;
        list_walk(&cursor, record, LIST_RIGHT, 0);
        ck_assert(list_find(&cursor, texts[text]));
        ck_assert_uint_eq(cursor.remaining, text);
        ck_assert(!list_find(&cursor, texts[text]));
    }
}
END_TEST

START_TEST(a_list_is_unpacked_past_the_limit_and_packed_again_at_half)
{
    value_rig.settings.list_max_listpack_size = 10;
    record = db_set_deadline(value_rig.db, record, 12345);
    while (length < 10)
        insert(0, any_text() % 16);
    ck_assert_str_eq(value_encoding_name(record), "listpack");
    insert(0, 0);
    ck_assert_str_eq(value_encoding_name(record), "quicklist");
    list_remove(value_rig.db, &record, 0, 5);
    ck_assert_str_eq(value_encoding_name(record), "quicklist");
    list_remove(value_rig.db, &record, 0, 1);
    ck_assert_str_eq(value_encoding_name(record), "listpack");
    remove_from_model(0, 6);
    ck_assert(walk_matches(LIST_LEFT, 0, length));
    ck_assert_int_eq(record_deadline_ms(record), 12345);
}
END_TEST

static void assert_lean(size_t item_size, size_t percent)
{
    ck_assert_uint_le(memory_used(), length * (item_size + 1) * percent / 100);
}

START_TEST(memory_follows_the_contents_through_edits_in_the_middle)
{
    const uint8_t common = 30;
    const uint8_t rare = 31;
    while (length < 20000)
        insert(length, length % 50 == 0 ? rare : common);
    assert_lean(texts[common].size, 103);
    while (length < 30000)
        insert(250, common);
    assert_lean(texts[common].size, 125);
    remove_equal(common, SIZE_MAX, LIST_LEFT);
    assert_lean(texts[rare].size, 130);
}
END_TEST

START_TEST(the_sizer_foretells_memory_usage)
{
    struct value_sizer *sizer = value_sizer_create(&value_rig.settings);
    for (size_t count = 1; count < MODEL_MAX; count *= 3) {
        while (length < count)
            insert(length, (uint8_t)value_rig_below(40));
        value_sizer_begin(sizer, TYPE_LIST);
        for (size_t i = 0; i < length; i++)
            value_sizer_add(sizer, &(struct element){.member = texts[model[i]]});
        size_t usage = value_memory_usage(record);
        ck_assert_uint_eq(value_sizer_end(sizer, KEY.size, NO_DEADLINE), usage);
        if (record_is_object(record))
            ck_assert_double_eq_tol(usage, memory_used(), 32 + usage * 0.03);
    }
    value_sizer_destroy(sizer);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("list");
    TCase *tests = value_rig_case(suite);
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_loop_test(tests, random_changes_match_an_array, 0, 6);
    tcase_add_test(tests, a_search_tells_integers_from_their_lookalikes);
    tcase_add_test(tests, a_list_is_unpacked_past_the_limit_and_packed_again_at_half);
    tcase_add_test(tests, memory_follows_the_contents_through_edits_in_the_middle);
    tcase_add_test(tests, the_sizer_foretells_memory_usage);
    return suite;
}
