/* tools/kvdump/tally/summary.h: totals by database, type, time to live and size. */
#pragma once

#include "tools/kvdump/input/entry.h"
#include "tools/kvdump/input/origin.h"

struct total {
    uint64_t keys;
    uint64_t memory;
};

static inline void total_add(struct total *total, uint64_t memory)
{
    total->keys++;
    total->memory += memory;
}

void total_json(struct total total, const char *name, struct json *json);

struct band {
    const char *id; /* For JSON. */
    const char *label;
    uint64_t below; /* Milliseconds or bytes. */
};

enum { TTL_NONE, TTL_EXPIRED, TTL_BANDS = 8, SIZE_BANDS = 8 };

extern const struct band ttl_bands[TTL_BANDS];
extern const struct band size_bands[SIZE_BANDS];

struct db_totals {
    int db; /* RDB_NO_DB for libraries and module data. */
    struct total types[RDB_TYPE_COUNT];
};

/* All zeros is empty. `all`, `ttls` and `sizes` count only keys. */
struct summary {
    struct total all;
    struct total types[RDB_TYPE_COUNT];
    struct total ttls[TTL_BANDS];
    struct total sizes[SIZE_BANDS];
    struct db_totals *dbs; /* In order. */
    size_t db_count;
};

/* The entry has been measured. */
void summary_add(struct summary *summary, const struct entry *entry, int64_t now_ms);
/* Adds a note if there are entries of types that kvd cannot hold. */
void summary_note_foreign(const struct summary *summary, struct remarks *notes);
void summary_release(struct summary *summary);
