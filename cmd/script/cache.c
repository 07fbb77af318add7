#include "cmd/script/cache.h"

#include <ctype.h>

void script_cache_init(struct script_cache *cache)
{
    *cache =
        (struct script_cache){.by_sha.account = &cache->memory, .by_text.account = &cache->memory};
    TAILQ_INIT(&cache->by_age[false]);
    TAILQ_INIT(&cache->by_age[true]);
}

void script_cache_clear(struct script_cache *cache)
{
    for (size_t i = 0; i < ARRAY_SIZE(cache->by_age); i++) {
        for (struct script *script = TAILQ_FIRST(&cache->by_age[i]), *next; script; script = next) {
            next = TAILQ_NEXT(script, link);
            script_cache_remove(cache, script);
        }
    }
    map_clear(&cache->by_sha, NULL);
    map_clear(&cache->by_text, NULL);
}

struct script *script_cache_find_sha(const struct script_cache *cache, struct slice sha)
{
    if (sha.size != SHA_CHARS)
        return NULL;
    struct script *script = map_get(&cache->by_sha, sha);
    if (script != NULL)
        return script;
    char lower[SHA_CHARS];
    for (size_t i = 0; i < SHA_CHARS; i++)
        lower[i] = (char)tolower((unsigned char)sha.data[i]);
    return map_get(&cache->by_sha, slice_of(lower, SHA_CHARS));
}

struct script *script_cache_find_text(const struct script_cache *cache, struct slice text)
{
    return map_get(&cache->by_text, text);
}

struct script *script_cache_add(struct script_cache *cache, struct slice text, unsigned flags)
{
    struct script *script = mem_zalloc(&cache->memory, sizeof *script);
    script->flags = flags;
    source_sha(text, script->sha);
    script->by_text = map_insert(&cache->by_text, text);
    script->by_text->value = script;
    /* SHA-1 has collisions; the first text keeps the name. */
    struct map_entry *by_sha = map_insert(&cache->by_sha, slice_of(script->sha, SHA_CHARS));
    if (by_sha->value == NULL)
        by_sha->value = script;
    TAILQ_INSERT_TAIL(&cache->by_age[false], script, link);
    return script;
}

void script_cache_touch(struct script_cache *cache, struct script *script, bool is_load)
{
    TAILQ_REMOVE(&cache->by_age[script->was_loaded], script, link);
    script->was_loaded |= is_load;
    TAILQ_INSERT_TAIL(&cache->by_age[script->was_loaded], script, link);
}

void script_cache_remove(struct script_cache *cache, struct script *script)
{
    TAILQ_REMOVE(&cache->by_age[script->was_loaded], script, link);
    struct map_entry *by_sha = map_find(&cache->by_sha, slice_of(script->sha, SHA_CHARS));
    if (by_sha != NULL && by_sha->value == script)
        map_remove(&cache->by_sha, by_sha);
    map_remove(&cache->by_text, script->by_text);
    mem_free(&cache->memory, script, sizeof *script);
}

struct script *script_cache_surplus(const struct script_cache *cache, size_t bytes_max,
                                    const struct script *kept)
{
    if (cache->by_text.count <= SCRIPT_CACHE_COUNT_MAX && cache->memory.bytes <= bytes_max)
        return NULL;
    for (size_t i = 0; i < ARRAY_SIZE(cache->by_age); i++) {
        struct script *script;
        TAILQ_FOREACH (script, &cache->by_age[i], link) {
            if (script != kept)
                return script;
        }
    }
    return NULL;
}
