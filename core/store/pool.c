#include "core/store/pool.h"

#include "core/base/macros.h"
#include "core/store/store.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

enum {
    OPENING_STEP_MAX = 64,
    ARENA_NOTES_SIZE = POOL_ARENA_PAGES * POOL_NOTE_SIZE,
    ARENA_BITS_SIZE = POOL_ARENA_PAGES / 8
};

/* Before Linux 5.8, one write beside a forked child copies a whole huge page. */
static bool huge_pages_copy_cheaply(void)
{
    struct utsname system;
    if (uname(&system) < 0)
        return false;
    char *rest;
    long major = strtol(system.release, &rest, 10);
    return major > 5 || (major == 5 && *rest == '.' && strtol(rest + 1, NULL, 10) >= 8);
}

static size_t address_allowance(size_t wanted)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        return MIN(wanted, limit.rlim_cur / 4); /* The other pool and the heap need some too. */
    return wanted;
}

struct pool *pool_create(size_t most_bytes, bool inherited, const struct store_observer *observer)
{
    struct pool *pool = mem_zalloc(NULL, sizeof *pool);
    pool->observer = observer;
    for (size_t arenas = address_allowance(most_bytes) / POOL_ARENA_SIZE;; arenas /= 2) {
        if (arenas == 0)
            mem_exhausted(POOL_ARENA_SIZE);
        pool->arena_limit = (uint32_t)arenas;
        pool->reservation_size = (arenas + 2) * POOL_ARENA_SIZE + arenas * ARENA_NOTES_SIZE;
        pool->reservation = mmap(NULL, pool->reservation_size, PROT_NONE,
                                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (pool->reservation != MAP_FAILED)
            break;
    }
    pool->base =
        (char *)pool->reservation + (-(uintptr_t)pool->reservation & (POOL_ARENA_SIZE - 1));
    size_t size = (size_t)pool->arena_limit * POOL_ARENA_SIZE;
    pool->notes = pool->base + size;
    if (!inherited)
        madvise(pool->base, size, MADV_DONTFORK);
    /* The first arena keeps small pages, so that a nearly empty server stays small. */
    pool->huge_pages = huge_pages_copy_cheaply();
    madvise(pool->base, size, MADV_NOHUGEPAGE);
    if (pool->huge_pages)
        madvise(pool->base + POOL_ARENA_SIZE, size - POOL_ARENA_SIZE, MADV_HUGEPAGE);
    return pool;
}

void pool_destroy(struct pool *pool)
{
    munmap(pool->reservation, pool->reservation_size);
    free(pool->in_use);
    free(pool);
}

static char *arena_address(const struct pool *pool, uint32_t arena)
{
    return pool->base + (size_t)arena * POOL_ARENA_SIZE;
}

/* Several at a time once the pool is large: mprotect() waits for a worker that is populating. */
static void open_arenas(struct pool *pool)
{
    uint32_t step = MIN(pool->open_arenas / 2 + 1, OPENING_STEP_MAX);
    uint32_t count = MIN(pool->open_arenas + step, pool->arena_limit);
    size_t size = (size_t)(count - pool->open_arenas) * POOL_ARENA_SIZE;
    if (size == 0 ||
        mprotect(arena_address(pool, pool->open_arenas), size, PROT_READ | PROT_WRITE) ||
        mprotect(pool->notes, (size_t)count * ARENA_NOTES_SIZE, PROT_READ | PROT_WRITE))
        mem_exhausted(POOL_ARENA_SIZE);
    size_t old_size = (size_t)pool->open_arenas * ARENA_BITS_SIZE;
    size_t new_size = (size_t)count * ARENA_BITS_SIZE;
    pool->in_use = mem_resize(NULL, pool->in_use, old_size, new_size);
    memset((char *)pool->in_use + old_size, 0, new_size - old_size);
    pool->open_arenas = count;
}

static void populate_arena(void *address)
{
    madvise(address, POOL_ARENA_SIZE, MADV_POPULATE_WRITE);
}

/* The first touch of a huge page clears all of it, which can take milliseconds in a virtual
 * machine, so a worker touches the arena after the highest one in use. */
static void prepare_next_arena(struct pool *pool)
{
    const struct store_observer *observer = pool->observer;
    if (!pool->huge_pages || observer->run_later == NULL ||
        pool->resident_arenas == pool->arena_limit)
        return;
    if (pool->resident_arenas == pool->open_arenas)
        open_arenas(pool);
    observer->run_later(observer->context, populate_arena,
                        arena_address(pool, pool->resident_arenas++));
}

uint32_t pool_take(struct pool *pool)
{
    if (pool->used_pages == pool->open_arenas * POOL_ARENA_PAGES)
        open_arenas(pool);
    uint32_t word = pool->first_free / 64;
    while (pool->in_use[word] == UINT64_MAX)
        word++;
    uint32_t page = word * 64 + (uint32_t)__builtin_ctzll(~pool->in_use[word]);
    pool->in_use[word] |= UINT64_C(1) << (page % 64);
    pool->first_free = page + 1;
    pool->used_pages++;
    pool->end_page = MAX(pool->end_page, page + 1);
    pool->resident_arenas = MAX(pool->resident_arenas, page / POOL_ARENA_PAGES + 1);
    /* The small pages of the first arena are quick to fill, so it starts later. */
    if (page / POOL_ARENA_PAGES + 1 == pool->resident_arenas && page >= POOL_ARENA_PAGES / 2)
        prepare_next_arena(pool);
    return page;
}

void pool_give(struct pool *pool, uint32_t page)
{
    memset(pool_note(pool, page), 0, POOL_NOTE_SIZE);
    pool->in_use[page / 64] &= ~(UINT64_C(1) << (page % 64));
    pool->first_free = MIN(pool->first_free, page);
    pool->used_pages--;
    if (page + 1 < pool->end_page)
        return;
    uint32_t word = page / 64;
    while (word > 0 && pool->in_use[word] == 0)
        word--;
    uint64_t bits = pool->in_use[word];
    pool->end_page = bits != 0 ? word * 64 + 64 - (uint32_t)__builtin_clzll(bits) : 0;
}

bool pool_has_holes(const struct pool *pool)
{
    return pool->end_page - pool->used_pages > POOL_ARENA_PAGES / 2 + pool->used_pages / 128;
}

void pool_discard_arena(struct pool *pool, uint32_t arena)
{
    madvise(arena_address(pool, arena), POOL_ARENA_SIZE, MADV_DONTNEED);
}

/* Gives back the system pages that hold only the notes of arenas that are not resident. */
static void discard_notes(struct pool *pool)
{
    size_t unit = (size_t)sysconf(_SC_PAGESIZE);
    size_t from = roundup((size_t)pool->resident_arenas * ARENA_NOTES_SIZE, unit);
    size_t to = roundup(((size_t)pool->resident_arenas + 1) * ARENA_NOTES_SIZE, unit);
    if (from < to)
        madvise(pool->notes + from, to - from, MADV_DONTNEED);
}

bool pool_trim(struct pool *pool)
{
    /* The next arena stays, and a quarter of one as slack for a store that hovers at a boundary. */
    uint32_t reach = pool->end_page + POOL_ARENA_PAGES / 4;
    if (pool->resident_arenas <= reach / POOL_ARENA_PAGES + (reach >= POOL_ARENA_PAGES / 2 ? 2 : 1))
        return false;
    pool_discard_arena(pool, --pool->resident_arenas);
    discard_notes(pool);
    return true;
}

void pool_mend_arena(const struct pool *pool, uint32_t arena)
{
    if (pool->huge_pages && arena > 0)
        madvise(arena_address(pool, arena), POOL_ARENA_SIZE, MADV_COLLAPSE);
}
