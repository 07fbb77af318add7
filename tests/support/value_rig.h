/* tests/support/value_rig.h: a store for tests of value types, as a checked fixture.
 * The teardown fails the test unless the accounts are back where they started. */
#pragma once

#include "core/types/value.h"

#include <check.h>

/* ck_assert() reports every pass to the runner, which is too slow for inner loops. */
#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition))                                                                          \
            ck_abort_msg("'%s' failed in iteration %d", #condition, value_rig.seed);               \
    } while (0)

struct value_rig {
    struct store_settings settings;
    struct store *store;
    struct db *db;
    struct random random;
    int seed;
    size_t empty_bytes;
};

extern struct value_rig value_rig;

void value_rig_setup(void);
void value_rig_teardown(void);
void value_rig_seed(int seed);
size_t value_rig_below(size_t bound);
/* A case with this fixture, added to the suite. */
TCase *value_rig_case(Suite *suite);

enum { RIG_TEXT_SIZE = 100 };
enum text_mix { MIX_INTEGERS, MIX_SHORT, MIX_ANY };

/* A different string for each number: an integer of any width, a short name or a long one. */
struct slice value_rig_text(char space[RIG_TEXT_SIZE], size_t number, enum text_mix mix);
/* The number that made the text. */
size_t value_rig_number(struct slice text);
