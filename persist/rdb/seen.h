/* persist/rdb/seen.h: finds repeated keys or members by their 64-bit digests, in bounded memory.
 * Beyond its limit it remembers nothing new, but still knows what it has. */
#pragma once

#include "core/base/macros.h"
#include "core/base/slice.h"

/* All zeros but the limit is empty. Each digest takes 16 to 32 bytes. */
struct seen {
    size_t limit;
    size_t count;
    size_t capacity;
    uint64_t *digests;
};

/* False if the digest was there already. */
bool seen_add(struct seen *seen, uint64_t digest);
/* Makes room for that many digests, or for the limit if it is lower. */
void seen_reserve(struct seen *seen, size_t count);

/* Hints that the digest will be added. */
static inline void seen_prefetch(const struct seen *seen, uint64_t digest)
{
    if (seen->capacity > 0)
        prefetch(&seen->digests[digest & (seen->capacity - 1)]);
}

/* Empties it, in time that is bounded by what it held. */
void seen_clear(struct seen *seen);
void seen_release(struct seen *seen);
