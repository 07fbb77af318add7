/* cmd/script/cache.h: the scripts that EVALSHA can name, found by digest or by text.
 * Bound: SCRIPT_CACHE_COUNT_MAX scripts and a number of bytes. The least recently used go first,
 * and those that only EVAL brought go before any that SCRIPT LOAD did. */
#pragma once

#include "cmd/script/source.h"
#include "core/base/map.h"

#include <sys/queue.h>

enum { SCRIPT_CACHE_COUNT_MAX = 10000 };

struct script {
    char sha[SHA_CHARS + 1];
    unsigned flags; /* enum script_flags */
    /* The interpreter's handle for the compiled code; it holds only in that generation. */
    int function;
    uint64_t generation;

    /* Private. */
    bool was_loaded;
    struct map_entry *by_text;
    TAILQ_ENTRY(script) link;
};

struct script_cache {
    struct map by_sha;
    struct map by_text;             /* Spares EVAL the SHA-1 of a script that it has seen. */
    TAILQ_HEAD(, script) by_age[2]; /* Indexed by was_loaded; the least recently used first. */
    struct mem_account memory;
};

static inline struct slice script_text(const struct script *script)
{
    return map_key(script->by_text);
}

void script_cache_init(struct script_cache *cache);
void script_cache_clear(struct script_cache *cache);
/* In any letter case. */
struct script *script_cache_find_sha(const struct script_cache *cache, struct slice sha);
struct script *script_cache_find_text(const struct script_cache *cache, struct slice text);
/* The text must be new. */
struct script *script_cache_add(struct script_cache *cache, struct slice text, unsigned flags);
void script_cache_touch(struct script_cache *cache, struct script *script, bool is_load);
void script_cache_remove(struct script_cache *cache, struct script *script);
/* The next script to remove, other than `kept`, or NULL if the cache is within its bounds. */
struct script *script_cache_surplus(const struct script_cache *cache, size_t bytes_max,
                                    const struct script *kept);
