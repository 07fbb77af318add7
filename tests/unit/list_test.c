#include "core/types/list.h"
#include "core/types/value.h"
#include "tests/unit/suite.h"

enum { MODEL_MAX = 40000, TEXT_COUNT = 64, TEXT_SIZE_MAX = 70000 };

#define KEY SLICE("list")

static struct store_settings settings;
static struct store *store;
static struct db *db;
static struct record *record;
static size_t baseline;
static struct random dice;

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
        noise[i] = (char)random_next(&dice);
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
    settings = store_default_settings;
    store = store_create(&settings, 1);
    db = &store->dbs[0];
    db_put(db, SLICE("keeps the index"), KIND_STRING, 0, NO_DEADLINE);
    baseline = db_memory(db);
    record = list_type.create(db, KEY, NO_DEADLINE);
    dice.state = 1;
    make_texts();
    length = 0;
}

static void tear_down(void)
{
    db_delete(db, record, false);
    ck_assert_uint_eq(db_memory(db), baseline);
    store_destroy(store);
}

static size_t roll(size_t bound)
{
    return random_below(&dice, bound);
}

static uint8_t any_text(void)
{
    return (uint8_t)roll(roll(20) == 0 ? TEXT_COUNT : TEXT_COUNT - 6);
}

static void insert(size_t index, uint8_t text)
{
    list_insert(db, &record, index, texts[text]);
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
    ck_assert_uint_eq(list_remove_equal(db, &record, texts[text], most, from), removed);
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
    size_t choice = roll(100);
    size_t anywhere = roll(length + 1);
    size_t place = roll(3) == 0 ? anywhere : roll(2) * length;
    if (length == 0 || choice < (growing ? 80U : 30U)) {
        insert(place, any_text());
    } else if (choice < 90) {
        size_t count = 1 + roll(roll(growing ? 2000 : 100) == 0 ? length : 1);
        size_t index = MIN(place, length - count);
        list_remove(db, &record, index, count);
        remove_from_model(index, count);
    } else if (choice < 98) {
        model[anywhere % length] = any_text();
        list_set(db, &record, anywhere % length, texts[model[anywhere % length]]);
    } else {
        remove_equal(any_text(), roll(8) == 0 ? SIZE_MAX : 1 + roll(5), (enum list_end)roll(2));
    }
}

START_TEST(random_changes_match_an_array)
{
    static const int64_t limits[] = {-2, -1, -5, 0, 5, 128};
    settings.list_max_listpack_size = limits[_i];
    dice.state = (uint64_t)_i;
    for (int step = 0; step < 30000; step++) {
        random_change(step % 10000 < 7000);
        bool same = walk_matches((enum list_end)roll(2), roll(length + 1), 5);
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
    for (uint8_t text = 0; text < TEXT_COUNT; text++)
        insert(length, text);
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
    settings.list_max_listpack_size = 10;
    record = db_set_deadline(db, record, 12345);
    while (length < 10)
        insert(0, any_text() % 16);
    ck_assert_str_eq(value_encoding_name(record), "listpack");
    insert(0, 0);
    ck_assert_str_eq(value_encoding_name(record), "quicklist");
    list_remove(db, &record, 0, 5);
    ck_assert_str_eq(value_encoding_name(record), "quicklist");
    list_remove(db, &record, 0, 1);
    ck_assert_str_eq(value_encoding_name(record), "listpack");
    remove_from_model(0, 6);
    ck_assert(walk_matches(LIST_LEFT, 0, length));
    ck_assert_int_eq(record_deadline_ms(record), 12345);
}
END_TEST

static void assert_lean(size_t item_size, size_t percent)
{
    ck_assert_uint_le(db_memory(db) - baseline, length * (item_size + 1) * percent / 100);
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
    struct value_sizer *sizer = value_sizer_create(&settings);
    for (size_t count = 1; count < MODEL_MAX; count *= 3) {
        while (length < count)
            insert(length, (uint8_t)roll(40));
        value_sizer_begin(sizer, TYPE_LIST);
        for (size_t i = 0; i < length; i++)
            value_sizer_add(sizer, &(struct element){.member = texts[model[i]]});
        size_t usage = value_memory_usage(record);
        ck_assert_uint_eq(value_sizer_end(sizer, KEY.size, NO_DEADLINE), usage);
        ck_assert_double_eq_tol(usage, db_memory(db) - baseline, 32 + usage * 0.03);
    }
    value_sizer_destroy(sizer);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("list");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_set_timeout(tests, 60);
    tcase_add_loop_test(tests, random_changes_match_an_array, 0, 6);
    tcase_add_test(tests, a_search_tells_integers_from_their_lookalikes);
    tcase_add_test(tests, a_list_is_unpacked_past_the_limit_and_packed_again_at_half);
    tcase_add_test(tests, memory_follows_the_contents_through_edits_in_the_middle);
    tcase_add_test(tests, the_sizer_foretells_memory_usage);
    Suite *suite = suite_create("list");
    suite_add_tcase(suite, tests);
    return suite;
}
