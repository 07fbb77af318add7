#include "core/base/map.h"

#include "core/base/digest.h"

enum { FIRST_CHAIN_COUNT = 4 };

static struct map_entry **chain_for(const struct map *map, uint64_t digest)
{
    return &map->chains[digest & (map->chain_count - 1)];
}

static void link_entry(struct map *map, struct map_entry *entry)
{
    struct map_entry **chain = chain_for(map, entry->digest);
    entry->next = *chain;
    *chain = entry;
}

static void set_chain_count(struct map *map, size_t count)
{
    struct map old = *map;
    map->chains = count > 0 ? mem_zalloc(map->account, count * sizeof(void *)) : NULL;
    map->chain_count = count;
    for (size_t i = 0; count > 0 && i < old.chain_count; i++) {
        for (struct map_entry *entry = old.chains[i], *next; entry != NULL; entry = next) {
            next = entry->next;
            link_entry(map, entry);
        }
    }
    mem_free(map->account, old.chains, old.chain_count * sizeof(void *));
}

struct map_entry *map_find(const struct map *map, struct slice key)
{
    if (map->count == 0)
        return NULL;
    uint64_t digest = digest_of(key);
    struct map_entry *entry = *chain_for(map, digest);
    while (entry != NULL && (entry->digest != digest || !slice_equal(map_key(entry), key)))
        entry = entry->next;
    return entry;
}

void *map_get(const struct map *map, struct slice key)
{
    struct map_entry *entry = map_find(map, key);
    return entry != NULL ? entry->value : NULL;
}

struct map_entry *map_insert(struct map *map, struct slice key)
{
    struct map_entry *entry = map_find(map, key);
    if (entry != NULL)
        return entry;
    if (map->count == map->chain_count)
        set_chain_count(map, map->count > 0 ? 2 * map->count : FIRST_CHAIN_COUNT);
    entry = mem_alloc(map->account, sizeof *entry + key.size);
    *entry = (struct map_entry){.digest = digest_of(key), .key_size = key.size};
    if (key.size > 0)
        memcpy(entry->key, key.data, key.size);
    link_entry(map, entry);
    map->count++;
    return entry;
}

void map_remove(struct map *map, struct map_entry *entry)
{
    struct map_entry **link = chain_for(map, entry->digest);
    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
    mem_free(map->account, entry, sizeof *entry + entry->key_size);
    if (--map->count == 0)
        set_chain_count(map, 0);
}

void map_shrink(struct map *map)
{
    if (map->count < map->chain_count / 8)
        set_chain_count(map, map->chain_count / 2);
}

struct map_entry *map_next(const struct map *map, const struct map_entry *entry)
{
    if (entry != NULL && entry->next != NULL)
        return entry->next;
    size_t i = entry != NULL ? (entry->digest & (map->chain_count - 1)) + 1 : 0;
    while (i < map->chain_count && map->chains[i] == NULL)
        i++;
    return i < map->chain_count ? map->chains[i] : NULL;
}

void map_clear(struct map *map, void (*release)(void *value))
{
    for (struct map_entry *entry = map_next(map, NULL), *next; entry != NULL; entry = next) {
        next = map_next(map, entry);
        if (release != NULL)
            release(entry->value);
        mem_free(map->account, entry, sizeof *entry + entry->key_size);
    }
    map->count = 0;
    set_chain_count(map, 0);
}
