#include "tests/support/store_rig.h"

enum { KEY_SIZE = 16 };

struct slice store_rig_key(size_t number)
{
    static char key[KEY_SIZE];
    memcpy(key, &number, sizeof number);
    return slice_of(key, sizeof key);
}

size_t store_rig_number(const struct record *record)
{
    size_t number;
    memcpy(&number, record_key(record).data, sizeof number);
    return number;
}

struct record *store_rig_find(const struct db *db, size_t number)
{
    return db_find(db, store_rig_key(number));
}

void store_rig_fill(struct db *db, size_t first, size_t count, size_t value_size,
                    int64_t deadline_ms)
{
    for (size_t i = first; i < first + count; i++)
        memset(record_blob_data(db_put(db, store_rig_key(i), KIND_STRING, value_size, deadline_ms)),
               'v', value_size);
}

size_t store_rig_count(const struct db *db, size_t first, size_t count)
{
    size_t found = 0;
    for (size_t i = first; i < first + count; i++)
        found += store_rig_find(db, i) != NULL;
    return found;
}

int store_rig_run(bool (*step)(struct store *store))
{
    int steps = 0;
    while (step(value_rig.store))
        steps++;
    return steps;
}

static void set_clock(void)
{
    value_rig.store->now_ms = INT64_C(1800000000000);
}

static void flush_other_databases(void)
{
    for (int i = 1; i < value_rig.store->db_count; i++)
        db_flush(&value_rig.store->dbs[i], false);
}

TCase *store_rig_case(Suite *suite)
{
    TCase *cases = value_rig_case(suite);
    tcase_add_checked_fixture(cases, set_clock, flush_other_databases);
    return cases;
}
