/* tools/kvdump/input/filter.h: which entries the user has asked about. All zeros passes everything.
 * Libraries and module data are not keys, so any condition on keys leaves them out. */
#pragma once

#include "persist/rdb/item.h"

enum expiry_filter { EXPIRY_ANY, ONLY_EXPIRED, ONLY_LIVE };

struct filter {
    struct buf dbs;        /* Of int; a key must be in one. */
    struct buf patterns;   /* Of struct slice; a key must match one. */
    unsigned wanted_types; /* Bits by enum rdb_type, or 0 for all. */
    unsigned excluded_types;
    enum expiry_filter expiry;
};

bool filter_passes(const struct filter *filter, const struct rdb_item *item, int64_t now_ms);
bool filter_passes_db(const struct filter *filter, int db);
bool filter_passes_key(const struct filter *filter, struct slice key);
bool filter_is_set(const struct filter *filter);
void filter_release(struct filter *filter);

static inline bool deadline_has_passed(int64_t deadline_ms, int64_t now_ms)
{
    return deadline_ms != NO_DEADLINE && deadline_ms < now_ms;
}
