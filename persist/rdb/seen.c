#include "persist/rdb/seen.h"

#include "core/base/macros.h"
#include "core/base/mem.h"

enum { FIRST_CAPACITY = 64 };

static uint64_t *find_slot(const struct seen *seen, uint64_t digest)
{
    size_t at = digest & (seen->capacity - 1);
    while (seen->digests[at] != 0 && seen->digests[at] != digest)
        at = (at + 1) & (seen->capacity - 1);
    return &seen->digests[at];
}

void seen_reserve(struct seen *seen, size_t count)
{
    struct seen old = *seen;
    seen->capacity = MAX(old.capacity, FIRST_CAPACITY);
    while (seen->capacity < 2 * MIN(count, seen->limit))
        seen->capacity *= 2;
    seen->digests = mem_zalloc(NULL, seen->capacity * sizeof *seen->digests);
    for (size_t i = 0; i < old.capacity; i++) {
        if (old.digests[i] != 0)
            *find_slot(seen, old.digests[i]) = old.digests[i];
    }
    seen_release(&old);
}

bool seen_add(struct seen *seen, uint64_t digest)
{
    bool has_room = seen->count < seen->limit;
    if (seen->capacity == 0 || (has_room && 2 * seen->count >= seen->capacity))
        seen_reserve(seen, seen->count + 1);
    digest += digest == 0; /* Zero marks a free slot. */
    uint64_t *slot = find_slot(seen, digest);
    if (*slot != 0)
        return false;
    if (has_room) {
        *slot = digest;
        seen->count++;
    }
    return true;
}

void seen_clear(struct seen *seen)
{
    if (seen->capacity > FIRST_CAPACITY)
        seen_release(seen);
    else if (seen->count > 0)
        memset(seen->digests, 0, seen->capacity * sizeof *seen->digests);
    seen->count = 0;
}

void seen_release(struct seen *seen)
{
    mem_free(NULL, seen->digests, seen->capacity * sizeof *seen->digests);
    *seen = (struct seen){.limit = seen->limit};
}
