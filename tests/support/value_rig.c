#include "tests/support/value_rig.h"

#include <stdio.h>
#include <stdlib.h>

enum { NUMBER_LIMIT = 1000000 };

struct value_rig value_rig;

void value_rig_setup(void)
{
    value_rig = (struct value_rig){.settings = store_default_settings};
    value_rig.store = store_create(&value_rig.settings, 1);
    value_rig.store->now_ms = 1000;
    value_rig.db = &value_rig.store->dbs[0];
    value_rig.empty_bytes = value_rig.store->memory.bytes;
}

void value_rig_teardown(void)
{
    for (struct record *record; (record = db_random(value_rig.db)) != NULL;)
        db_delete(value_rig.db, record, false);
    size_t left = value_rig.store->memory.bytes;
    store_destroy(value_rig.store);
    ck_assert_uint_eq(left, value_rig.empty_bytes);
}

void value_rig_seed(int seed)
{
    value_rig.seed = seed;
    value_rig.random.state = (uint64_t)seed;
}

size_t value_rig_below(size_t bound)
{
    return random_below(&value_rig.random, bound);
}

TCase *value_rig_case(Suite *suite)
{
    TCase *tests = tcase_create("all");
    tcase_add_checked_fixture(tests, value_rig_setup, value_rig_teardown);
    tcase_set_timeout(tests, 60);
    suite_add_tcase(suite, tests);
    return tests;
}

/* Every form ends in the number's last six digits. */
struct slice value_rig_text(char space[RIG_TEXT_SIZE], size_t number, enum text_mix mix)
{
    long long value = (long long)number;
    int size;
    if (mix == MIX_ANY && number % 23 == 22)
        size = snprintf(space, RIG_TEXT_SIZE, "%090lld", value);
    else if (mix != MIX_INTEGERS && number % 3 == 2)
        size = snprintf(space, RIG_TEXT_SIZE, "name%06lld", value);
    else if (number % 11 == 10)
        size = snprintf(space, RIG_TEXT_SIZE, "-%lld", value + (NUMBER_LIMIT * 1LL << number % 40));
    else
        size = snprintf(space, RIG_TEXT_SIZE, "%lld", number % 5 == 4 ? -value : value);
    return slice_of(space, (size_t)size);
}

size_t value_rig_number(struct slice text)
{
    size_t number = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] >= '0' && text.data[i] <= '9')
            number = (number * 10 + (size_t)(text.data[i] - '0')) % NUMBER_LIMIT;
    }
    return number;
}
