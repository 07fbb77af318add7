/* tests/support/store_rig.h: numbered string keys of 16 bytes, in the store of value_rig.h. */
#pragma once

#include "tests/support/value_rig.h"

/* It lasts until the next call. */
struct slice store_rig_key(size_t number);
size_t store_rig_number(const struct record *record);
struct record *store_rig_find(const struct db *db, size_t number);
void store_rig_fill(struct db *db, size_t first, size_t count, size_t value_size,
                    int64_t deadline_ms);
/* How many of these keys exist. */
size_t store_rig_count(const struct db *db, size_t first, size_t count);
/* Takes background steps until there is nothing to do, and returns their number. */
int store_rig_run(bool (*step)(struct store *store));

/* A case whose store has a present-day clock, and whose teardown checks every database's account.
 */
TCase *store_rig_case(Suite *suite);
