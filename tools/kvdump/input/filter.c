#include "tools/kvdump/input/filter.h"

#include "core/base/glob.h"

bool filter_passes_db(const struct filter *filter, int db)
{
    const int *dbs = (const void *)filter->dbs.data;
    for (size_t i = 0; i < filter->dbs.size / sizeof *dbs; i++) {
        if (dbs[i] == db)
            return true;
    }
    return filter->dbs.size == 0;
}

bool filter_passes_key(const struct filter *filter, struct slice key)
{
    const struct slice *patterns = (const void *)filter->patterns.data;
    for (size_t i = 0; i < filter->patterns.size / sizeof *patterns; i++) {
        if (glob_match(patterns[i], key))
            return true;
    }
    return filter->patterns.size == 0;
}

bool filter_passes(const struct filter *filter, const struct rdb_item *item, int64_t now_ms)
{
    unsigned type = 1U << item->type;
    if ((filter->excluded_types & type) || (filter->wanted_types && !(filter->wanted_types & type)))
        return false;
    if (filter->expiry != EXPIRY_ANY &&
        deadline_has_passed(item->deadline_ms, now_ms) != (filter->expiry == ONLY_EXPIRED))
        return false;
    if (item->db == RDB_NO_DB)
        return filter->dbs.size == 0 && filter->patterns.size == 0;
    return filter_passes_db(filter, item->db) && filter_passes_key(filter, item->key);
}

bool filter_is_set(const struct filter *filter)
{
    return filter->dbs.size > 0 || filter->patterns.size > 0 || filter->wanted_types != 0 ||
           filter->excluded_types != 0 || filter->expiry != EXPIRY_ANY;
}

void filter_release(struct filter *filter)
{
    buf_release(&filter->dbs);
    buf_release(&filter->patterns);
}
