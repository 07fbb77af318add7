#include "tools/kvdump/tally/summary.h"

#include "tools/kvdump/input/filter.h"

#include <stdlib.h>

#define MINUTE_MS UINT64_C(60000)
#define DAY_MS (MINUTE_MS * 60 * 24)

const struct band ttl_bands[TTL_BANDS] = {
    [TTL_NONE] = {"none", "no TTL", 0},          [TTL_EXPIRED] = {"expired", "expired", 0},
    {"under_1m", "under 1 minute", MINUTE_MS},   {"under_1h", "under 1 hour", 60 * MINUTE_MS},
    {"under_1d", "under 1 day", DAY_MS},         {"under_7d", "under 7 days", 7 * DAY_MS},
    {"under_30d", "under 30 days", 30 * DAY_MS}, {"longer", "30 days or more", UINT64_MAX},
};

const struct band size_bands[SIZE_BANDS] = {
    {"under_64", "under 64 B", 64},         {"under_256", "under 256 B", 256},
    {"under_1k", "under 1 KiB", 1 << 10},   {"under_4k", "under 4 KiB", 1 << 12},
    {"under_16k", "under 16 KiB", 1 << 14}, {"under_128k", "under 128 KiB", 1 << 17},
    {"under_1m", "under 1 MiB", 1 << 20},   {"larger", "1 MiB or more", UINT64_MAX},
};

static size_t band_of(const struct band *bands, uint64_t value)
{
    size_t band = 0;
    while (value >= bands[band].below)
        band++;
    return band;
}

static size_t ttl_band_of(int64_t deadline_ms, int64_t now_ms)
{
    if (deadline_ms == NO_DEADLINE)
        return TTL_NONE;
    if (deadline_has_passed(deadline_ms, now_ms))
        return TTL_EXPIRED;
    return band_of(ttl_bands, (uint64_t)(deadline_ms - now_ms));
}

static struct db_totals *totals_of(struct summary *summary, int db)
{
    size_t low = 0;
    for (size_t high = summary->db_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (summary->dbs[middle].db < db)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == summary->db_count || summary->dbs[low].db != db) {
        size_t size = sizeof *summary->dbs;
        size_t count = summary->db_count++;
        summary->dbs = mem_resize(NULL, summary->dbs, count * size, (count + 1) * size);
        memmove(&summary->dbs[low + 1], &summary->dbs[low], (count - low) * size);
        summary->dbs[low] = (struct db_totals){.db = db};
    }
    return &summary->dbs[low];
}

void summary_add(struct summary *summary, const struct entry *entry, int64_t now_ms)
{
    const struct rdb_item *item = &entry->item;
    total_add(&summary->types[item->type], entry->memory);
    total_add(&totals_of(summary, item->db)->types[item->type], entry->memory);
    if (!entry_is_key(entry))
        return;
    total_add(&summary->all, entry->memory);
    total_add(&summary->ttls[ttl_band_of(item->deadline_ms, now_ms)], entry->memory);
    total_add(&summary->sizes[band_of(size_bands, entry->memory)], entry->memory);
}

void summary_note_foreign(const struct summary *summary, struct remarks *notes)
{
    struct buf names = {0};
    for (enum rdb_type type = RDB_STREAM; type < RDB_TYPE_COUNT; type++) {
        if (summary->types[type].keys > 0)
            buf_printf(&names, "%s%s", names.size > 0 ? "," : "", rdb_type_name(type));
    }
    if (names.size > 0) {
        remarks_add(notes,
                    "kvd cannot hold some of this data, whose memory is given as its size in the "
                    "file; 'kvdump keys --type %s' lists it",
                    buf_string(&names));
    }
    buf_release(&names);
}

void total_json(struct total total, const char *name, struct json *json)
{
    json_open(json, name, '{');
    json_count(json, "keys", total.keys);
    json_count(json, "memory", total.memory);
    json_close(json, '}');
}

void summary_release(struct summary *summary)
{
    free(summary->dbs);
}
