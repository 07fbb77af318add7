#include "core/base/digest.h"
#include "tests/support/value_rig.h"
#include "tests/unit/suite.h"

static const struct slice key = {"value", 5};

struct made_element {
    struct element element;
    char member[RIG_TEXT_SIZE];
    char value[RIG_TEXT_SIZE];
};

static const struct element *make_element(struct made_element *made, enum value_type type,
                                          size_t number, enum text_mix mix)
{
    made->element = (struct element){.member = value_rig_text(made->member, number, mix),
                                     .deadline_ms = NO_DEADLINE};
    if (type == TYPE_ZSET)
        made->element.score = (double)(number * 7 % 100) / 4;
    if (type == TYPE_HASH)
        made->element.value = value_rig_text(made->value, number * 3, mix);
    if (type == TYPE_HASH && mix != MIX_INTEGERS && number % 4 == 1)
        made->element.deadline_ms = 5000 + (int64_t)(number % 7);
    return &made->element;
}

static int sum_digests(void *sum, const struct element *element)
{
    *(uint64_t *)sum += digest_of(element->member) * (digest_of(element->value) | 1) *
                        (uint64_t)(2 * (element->deadline_ms + (int64_t)(element->score * 4)) + 1);
    return 0;
}

static uint64_t digest_of_value(const struct record *record)
{
    uint64_t sum = 0;
    value_each(record, sum_digests, &sum);
    return sum;
}

static struct record *build(enum value_type type, size_t count, enum text_mix mix)
{
    struct value_builder builder;
    struct made_element made;
    uint64_t sum = 0;
    value_build(&builder, value_rig.db, key, type, 9000);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(value_build_add(&builder, make_element(&made, type, i, mix)));
        sum_digests(&sum, &made.element);
    }
    ck_assert_uint_eq(value_length(builder.record), count);
    ck_assert_uint_eq(digest_of_value(builder.record), sum);
    return builder.record;
}

static const size_t counts[] = {1, 2, 22, 23, 128, 129, 512, 513, 6000};

START_TEST(the_sizer_foretells_the_usage_of_what_a_builder_makes)
{
    struct value_sizer *sizer = value_sizer_create(&value_rig.settings);
    for (size_t i = 0; i < ARRAY_SIZE(counts) * 3; i++) {
        struct made_element made;
        value_sizer_begin(sizer, _i);
        for (size_t number = 0; number < counts[i / 3]; number++)
            value_sizer_add(sizer, make_element(&made, _i, number, i % 3));
        ck_assert_uint_eq(value_sizer_end(sizer, key.size, 9000),
                          value_memory_usage(build(_i, counts[i / 3], i % 3)));
    }
    value_sizer_destroy(sizer);
}
END_TEST

START_TEST(the_usage_of_a_large_value_is_close_to_its_account)
{
    const struct record *record = build(_i, 30000, MIX_ANY);
    double charged = (double)record_object(record)->account.bytes;
    ck_assert_double_eq_tol((double)value_memory_usage(record), charged, charged / 5);
}
END_TEST

START_TEST(a_copy_has_the_same_contents_and_outlives_the_original)
{
    for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
        struct record *record = build(_i, counts[i], MIX_SHORT);
        struct record *copy = value_copy(record, value_rig.db, SLICE("other"));
        ck_assert_int_eq(record_kind(copy), record_kind(record));
        ck_assert_int_eq(record_deadline_ms(copy), 9000);
        ck_assert_uint_eq(value_memory_usage(copy), value_memory_usage(record));
        uint64_t digest = digest_of_value(record);
        db_delete(value_rig.db, record, false);
        ck_assert_uint_eq(digest_of_value(copy), digest);
    }
}
END_TEST

START_TEST(a_builder_refuses_every_repeated_member)
{
    struct value_builder builder;
    struct made_element made;
    value_build(&builder, value_rig.db, key, _i, NO_DEADLINE);
    for (size_t i = 0; i < 700; i++) {
        REQUIRE(value_build_add(&builder, make_element(&made, _i, i, MIX_SHORT)));
        make_element(&made, _i, value_rig_below(i + 1), MIX_SHORT);
        REQUIRE(!value_build_add(&builder, &made.element));
    }
    ck_assert_uint_eq(value_length(builder.record), 700);
}
END_TEST

START_TEST(settings_beyond_what_a_pack_can_count_lose_nothing)
{
    value_rig.settings.hash_max_listpack_entries = INT64_MAX;
    value_rig.settings.set_max_intset_entries = INT64_MAX;
    struct value_builder builder;
    value_build(&builder, value_rig.db, key, _i == 0 ? TYPE_SET : TYPE_HASH, NO_DEADLINE);
    const struct collection_type *type = value_collection_type(record_type(builder.record));
    for (size_t i = 0; i < 70000; i++) {
        char text[RIG_TEXT_SIZE];
        struct element element = {.member = value_rig_text(text, i, MIX_INTEGERS),
                                  .value = SLICE(""),
                                  .deadline_ms = NO_DEADLINE};
        REQUIRE(type->add(value_rig.db, &builder.record, &element, true));
    }
    ck_assert_uint_eq(value_length(builder.record), 70000);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("value");
    TCase *tests = value_rig_case(suite);
    tcase_add_loop_test(tests, the_sizer_foretells_the_usage_of_what_a_builder_makes, TYPE_LIST,
                        TYPE_ANY);
    tcase_add_loop_test(tests, the_usage_of_a_large_value_is_close_to_its_account, TYPE_LIST,
                        TYPE_ANY);
    tcase_add_loop_test(tests, a_copy_has_the_same_contents_and_outlives_the_original, TYPE_LIST,
                        TYPE_ANY);
    tcase_add_loop_test(tests, a_builder_refuses_every_repeated_member, TYPE_SET, TYPE_ANY);
    tcase_add_loop_test(tests, settings_beyond_what_a_pack_can_count_lose_nothing, 0, 2);
    return suite;
}
