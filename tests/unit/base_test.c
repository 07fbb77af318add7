#include "core/base/buf.h"
#include "core/base/glob.h"
#include "core/base/map.h"
#include "core/base/number.h"
#include "tests/unit/suite.h"

#ifdef HAVE_JEMALLOC
#include <jemalloc/jemalloc.h>
#endif

START_TEST(integers_round_trip_and_only_canonical_text_parses)
{
    const int64_t values[] = {0, -1, 9, 10, 99, 100, -12345, INT64_MAX, INT64_MIN};
    int64_t parsed;
    for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
        char text[NUMBER_INT_CHARS];
        ck_assert(number_parse_int(slice_of(text, number_format_int(text, values[i])), &parsed));
        ck_assert_int_eq(parsed, values[i]);
    }
    const char *bad[] = {"",
                         "-",
                         "-0",
                         "01",
                         "+1",
                         " 1",
                         "1 ",
                         "1.0",
                         "9223372036854775808",
                         "-9223372036854775809",
                         "99999999999999999999"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        ck_assert_msg(!number_parse_int(slice_from_string(bad[i]), &parsed), "%s", bad[i]);
}
END_TEST

START_TEST(patterns_match_as_in_redis)
{
    const struct {
        const char *pattern;
        const char *text;
        bool matches;
    } cases[] = {
        {"h?llo", "hello", true},    {"h*llo", "hllo", true},      {"h[ae]llo", "hillo", false},
        {"h[^e]llo", "hallo", true}, {"h[b-a]llo", "hallo", true}, {"a\\*", "a*", true},
        {"a\\*", "ab", false},       {"*a*b", "xaybzb", true},     {"*a*b", "xaybz", false},
        {"[\\]]", "]", true},        {"a[b", "ab", true},          {"", "a", false}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        ck_assert_msg(glob_match(slice_from_string(cases[i].pattern),
                                 slice_from_string(cases[i].text)) == cases[i].matches,
                      "%s on %s", cases[i].pattern, cases[i].text);
}
END_TEST

START_TEST(a_pattern_of_many_stars_ends)
{
    struct buf pattern = {0};
    struct buf text = {0};
    for (int i = 0; i < 1000; i++) {
        buf_append_string(&pattern, "a*");
        buf_append_string(&text, "aaa");
    }
    buf_append_byte(&pattern, 'b');
    ck_assert(!glob_match(buf_slice(&pattern), buf_slice(&text)));
    buf_release(&pattern);
    buf_release(&text);
}
END_TEST

START_TEST(accounts_follow_blocks_up_the_chain_and_back_to_zero)
{
    struct mem_account parent = {0};
    struct mem_account child = {.parent = &parent};
    struct map map = {.account = &child};
    for (int i = 0; i < 1000; i++)
        map_insert(&map, slice_of(&i, sizeof i))->value = &map;
    int missing = 1000;
    ck_assert_ptr_null(map_get(&map, slice_of(&missing, sizeof missing)));
    ck_assert(map.count == 1000 && child.bytes > 0 && child.bytes == parent.bytes);
    while (map.count > 2) {
        map_remove(&map, map_next(&map, NULL));
        map_shrink(&map);
    }
    ck_assert_uint_le(map.chain_count, 32);
    map_clear(&map, NULL);
    ck_assert_uint_eq(parent.bytes, 0);
#ifdef HAVE_JEMALLOC
    for (size_t size = 1; size < (size_t)1 << 30; size += size / 7 + 1)
        ck_assert_uint_eq(mem_block_size(size), nallocx(size, 0));
#endif
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("base");
    TCase *cases = tcase_create("base");
    tcase_add_test(cases, integers_round_trip_and_only_canonical_text_parses);
    tcase_add_test(cases, patterns_match_as_in_redis);
    tcase_add_test(cases, a_pattern_of_many_stars_ends);
    tcase_add_test(cases, accounts_follow_blocks_up_the_chain_and_back_to_zero);
    suite_add_tcase(suite, cases);
    return suite;
}
