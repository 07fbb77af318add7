/* core/types/pack.h: a sequence of strings in one run of bytes: a small collection inside its
 * record, or a node of a long list.
 *
 *   2 bytes   the number of entries
 *   entries   each an item (core/types/item.h), then the item's size as a varint read backwards
 *
 * Positions are byte offsets: the first entry is at PACK_HEADER_SIZE, and the pack's size is the
 * position after the last. Read an entry with item_text(pack + at, &digits).
 * Hashes and sets never walk backwards, so they put bare items after the header and use only the
 * functions that do not mention entries.
 * Bounds: callers keep a pack within PACK_COUNT_MAX and PACK_SIZE_MAX, whatever the settings. */
#pragma once

#include "core/store/db.h"
#include "core/types/item.h"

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

static inline size_t pack_with_trailer(size_t size)
{
    return size + (LIKELY(size < 128) ? 1 : (size_t)(70 - __builtin_clzll(size)) / 7);
}

static inline size_t pack_entry_size(const struct item *item)
{
    return pack_with_trailer(item_size(item));
}

/* The position after the entry at `at`. */
static inline size_t pack_next(const char *pack, size_t at)
{
    return at + pack_with_trailer((size_t)(item_end(pack + at) - (pack + at)));
}

/* The entry before `at`, which is not the first position. */
static inline size_t pack_previous(const char *pack, size_t at)
{
    size_t size = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t byte = (uint8_t)pack[--at];
        size |= (size_t)(byte & 127) << shift;
        if (LIKELY(byte < 128))
            return at - size;
    }
}

/* The position of entry `index`, from the nearer end. The count gives the pack's size. */
size_t pack_seek(struct slice pack, size_t index);
/* The first entry equal to `item` among every `stride`th from `at`, or the pack's size. */
size_t pack_find(struct slice pack, size_t at, const struct item *item, size_t stride);
/* Writes an entry and returns its end. */
char *pack_write(char *at, const struct item *item);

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
/* Replaces `removed` entries at `at` by `added` items. Either number may be 0. */
struct record *pack_replace(struct db *db, struct record *record, size_t at, size_t removed,
                            const struct item *items, size_t added);
