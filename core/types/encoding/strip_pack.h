/* core/types/encoding/strip_pack.h: a strip as a record's blob, after the count that every pack
 * starts with. Records move as core/store/db.h describes, and places in the strip die with them. */
#pragma once

#include "core/types/encoding/pack.h"
#include "core/types/encoding/strip.h"

enum { STRIP_PACK_EMPTY_SIZE = PACK_HEADER_SIZE + STRIP_EMPTY_SIZE };

static inline struct slice strip_pack_items(const struct record *record)
{
    return slice_after(record_blob(record), PACK_HEADER_SIZE);
}

static inline size_t strip_pack_count(const struct record *record)
{
    return pack_count(record_blob(record).data);
}

/* Makes or replaces the key, with an empty strip. */
struct record *strip_pack_create(struct db *db, struct slice key, enum record_kind kind,
                                 int64_t deadline_ms);
struct record *strip_pack_edit(struct db *db, struct record *record, const struct strip_edit *edit,
                               int count_change);
