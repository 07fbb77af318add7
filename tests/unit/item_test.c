#include "core/types/encoding/item.h"
#include "tests/unit/suite.h"

static char stored[70010];

/* Returns the item's size. */
static size_t round_trip(struct slice text)
{
    struct item item = item_of(text);
    struct item_digits digits;
    char *end = item_write(stored, &item);
    ck_assert_ptr_eq(end, stored + item_size(&item));
    ck_assert_ptr_eq(item_end(stored), end);
    ck_assert(slice_equal(item_text(stored, &digits), text));
    ck_assert(item_equal(stored, &item));
    ck_assert_int_ne(stored[0], ITEM_MARK);
    return item_size(&item);
}

static size_t round_trip_integer(int64_t value)
{
    char text[NUMBER_INT_CHARS];
    size_t size = round_trip(slice_of(text, number_format_int(text, value)));
    ck_assert_int_eq(item_integer(stored), value);
    return size;
}

START_TEST(integers_of_every_width_come_back_and_take_no_spare_byte)
{
    for (int bits = 0; bits < 64; bits++) {
        int64_t largest = (int64_t)((UINT64_C(1) << bits) - 1);
        size_t size = bits <= 12 ? 2 : 2 + (size_t)bits / 8;
        ck_assert_uint_eq(round_trip_integer(largest), bits <= 7 ? 1 : size);
        ck_assert_uint_eq(round_trip_integer(-largest - 1), size);
        if (bits < 63) {
            round_trip_integer(largest + 1);
            round_trip_integer(-largest - 2);
        }
    }
}
END_TEST

START_TEST(strings_on_both_sides_of_each_size_limit_come_back)
{
    static char text[70000];
    static const size_t cases[][2] = {{0, 1},   {70, 1},   {71, 2},   {255, 2},
                                      {256, 2}, {4095, 2}, {4096, 5}, {70000, 5}};
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = (char)i;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        ck_assert_uint_eq(round_trip(slice_of(text, cases[i][0])), cases[i][0] + cases[i][1]);
}
END_TEST

START_TEST(text_that_only_resembles_an_integer_stays_as_it_is)
{
    static const char *const texts[] = {"-0", "01", "+1", " 1", "1 ", "-", "9223372036854775808"};
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        round_trip(slice_from_string(texts[i]));
        ck_assert(!item_is_integer(stored));
    }
}
END_TEST

START_TEST(different_strings_are_different_items)
{
    static const char *const texts[] = {"",      "a", "ab",  "bb",  "name1", "name2",
                                        "game1", "1", "300", "301", "70000", "70001"};
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        round_trip(slice_from_string(texts[i]));
        for (size_t j = 0; j < ARRAY_SIZE(texts); j++) {
            struct item other = item_of(slice_from_string(texts[j]));
            ck_assert_int_eq(item_equal(stored, &other), i == j);
        }
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("item");
    TCase *tests = tcase_create("all");
    tcase_add_test(tests, integers_of_every_width_come_back_and_take_no_spare_byte);
    tcase_add_test(tests, strings_on_both_sides_of_each_size_limit_come_back);
    tcase_add_test(tests, text_that_only_resembles_an_integer_stays_as_it_is);
    tcase_add_test(tests, different_strings_are_different_items);
    suite_add_tcase(suite, tests);
    return suite;
}
