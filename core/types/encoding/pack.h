/* core/types/encoding/pack.h: what all packed collections share: one run of bytes, usually inside a
 * record, that starts with a count (2 bytes) and goes on with elements in the type's own form.
 * Positions are byte offsets: the first element is at PACK_HEADER_SIZE.
 * Bounds: callers keep a pack within PACK_COUNT_MAX and PACK_SIZE_MAX, whatever the settings. */
#pragma once

#include "core/store/db.h"
#include "core/types/encoding/item.h"

enum { PACK_HEADER_SIZE = 2, PACK_COUNT_MAX = UINT16_MAX, PACK_SIZE_MAX = 1 << 30 };

static inline size_t pack_count(const char *pack)
{
    uint16_t count;
    memcpy(&count, pack, sizeof count);
    return count;
}

static inline void pack_set_count(char *pack, size_t count)
{
    uint16_t narrow = (uint16_t)count;
    memcpy(pack, &narrow, sizeof narrow);
}

/* Whether a collection may be packed, given the setting that limits its count. */
static inline bool pack_can_hold(size_t count, size_t size, int64_t count_setting)
{
    return (int64_t)count <= MIN(count_setting, PACK_COUNT_MAX) && size <= PACK_SIZE_MAX;
}

/* An edit: `old_size` bytes at `at` give way to `new_size` bytes, which the caller then writes. */
struct pack_edit {
    size_t at;
    size_t old_size;
    size_t new_size;
    int count_change;
};

/* Edits a pack of `size` bytes in a buffer with room for the result. Returns the new size. */
size_t pack_splice(char *pack, size_t size, struct pack_edit edit);

/* The rest work on a record's blob, and move the record as core/store/db.h describes. */

/* Makes or replaces the key, with an empty pack. */
struct record *pack_create(struct db *db, struct slice key, enum record_kind kind,
                           int64_t deadline_ms);
struct record *pack_splice_record(struct db *db, struct record *record, struct pack_edit edit);
