/* core/base/map.h: a map from bytes to pointers for the server's own bookkeeping (channels,
 * watched keys, scripts). It resizes in one step, so stored data does not use it.
 * All zeros is an empty map. Keys are copied; values are borrowed. Entries never move. */
#pragma once

#include "core/base/mem.h"

struct map_entry {
    struct map_entry *next;
    void *value;
    uint64_t digest;
    size_t key_size;
    char key[];
};

struct map {
    struct map_entry **chains;
    size_t chain_count;
    size_t count;
    struct mem_account *account;
};

static inline struct slice map_key(const struct map_entry *entry)
{
    return slice_of(entry->key, entry->key_size);
}

struct map_entry *map_find(const struct map *map, struct slice key);
/* The value, or NULL. */
void *map_get(const struct map *map, struct slice key);
/* The key's entry; a new one has a NULL value. */
struct map_entry *map_insert(struct map *map, struct slice key);
void map_remove(struct map *map, struct map_entry *entry);
/* After a removal, keeps walks in proportion to the entries. It reorders them. */
void map_shrink(struct map *map);
/* The entry after `entry` (NULL for the first), or NULL at the end. Removals keep the order. */
struct map_entry *map_next(const struct map *map, const struct map_entry *entry);
/* Removes every entry, passing its value to `release` if that is not NULL. */
void map_clear(struct map *map, void (*release)(void *value));
