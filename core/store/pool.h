/* core/store/pool.h: numbered 16 KiB pages, cut from 2 MiB arenas of one reserved address range.
 * The lowest free page is always used first, so that compaction can empty the highest arenas and
 * the pool can return them to the system whole. Each page has a note of POOL_NOTE_SIZE bytes, kept
 * apart from it, which is all zeros while the page is free. */
#pragma once

#include "core/base/slice.h"

enum {
    POOL_PAGE_SHIFT = 14,
    POOL_PAGE_SIZE = 1 << POOL_PAGE_SHIFT,
    POOL_ARENA_PAGES = 128,
    POOL_ARENA_SIZE = POOL_ARENA_PAGES * POOL_PAGE_SIZE,
    POOL_NOTE_SIZE = 64,
};

#define NO_PAGE UINT32_MAX

struct store_observer;

struct pool {
    char *base;
    char *notes;
    uint32_t used_pages;
    uint32_t end_page;        /* One past the highest page in use. */
    uint32_t resident_arenas; /* Those above have never been touched, or were given back. */

    /* Private. */
    const struct store_observer *observer; /* For its run_later. */
    uint32_t open_arenas;
    uint32_t arena_limit;
    uint32_t first_free; /* No page below is free. */
    uint64_t *in_use;    /* A bit for each page of the open arenas. */
    void *reservation;
    size_t reservation_size;
    bool huge_pages;
};

/* Reserves `most_bytes` of addresses, or as many as the system gives. Without `inherited`, a forked
 * child gets none of the pages, and so the parent never copies one. */
struct pool *pool_create(size_t most_bytes, bool inherited, const struct store_observer *observer);
void pool_destroy(struct pool *pool);

/* The page's contents are undefined. */
uint32_t pool_take(struct pool *pool);
void pool_give(struct pool *pool, uint32_t page);
/* Whether so many pages below end_page are free that moving the highest ones down is worthwhile. */
bool pool_has_holes(const struct pool *pool);
/* Returns one unused arena to the system, if there is one to spare. */
bool pool_trim(struct pool *pool);
/* For a forked child that has finished with an arena. */
void pool_discard_arena(struct pool *pool, uint32_t arena);
/* Asks the system to make one huge page again of an arena that writes beside a child have split.
 * It takes a while, and may run on any thread. */
void pool_mend_arena(const struct pool *pool, uint32_t arena);

static inline char *pool_page(const struct pool *pool, uint32_t page)
{
    return pool->base + ((size_t)page << POOL_PAGE_SHIFT);
}

static inline uint32_t pool_page_of(const struct pool *pool, const void *address)
{
    return (uint32_t)((size_t)((const char *)address - pool->base) >> POOL_PAGE_SHIFT);
}

static inline void *pool_note(const struct pool *pool, uint32_t page)
{
    return pool->notes + (size_t)page * POOL_NOTE_SIZE;
}
