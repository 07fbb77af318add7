/* core/store/pages.h: the record pages of one keyspace: slots of one size to a page.
 * Records that can fall due have pages to themselves. Such a page keeps, for each 4 KiB span, a
 * lower bound on the times at which the records that start there fall due, and the pages form a
 * min-heap by those bounds. So active expiry goes straight to the due keys, and putting a deadline
 * off touches the record alone. The heaps also serve as the lists that eviction samples. */
#pragma once

#include "core/store/pool.h"
#include "core/store/record.h"

enum page_group {
    GROUP_PLAIN,
    GROUP_DEADLINE,     /* The key has a deadline. */
    GROUP_TIMED_FIELDS, /* Only its fields may have. */
    GROUP_COUNT,
};

enum { PAGE_SPANS = 4, SPAN_SIZE = POOL_PAGE_SIZE / PAGE_SPANS, SLOT_SIZE_MIN = 8 };

/* The pool's note on a record page. */
struct page {
    struct pages *owner; /* NULL if the page is free. */
    uint32_t next_open;  /* Among the pages of its class that have a free slot. */
    uint32_t previous_open;
    uint32_t heap_at;
    uint16_t slot_size;
    uint16_t used;
    uint16_t first_free; /* The offset of a freed slot, which holds the next one's. */
    uint16_t end;        /* No slot from this offset on has been used. */
    uint8_t size_class;
    uint8_t group;
    bool closed; /* Not in the open list: full, or being emptied. */
    int64_t due_ms[PAGE_SPANS];
};

struct page_heap {
    struct page_heap_item {
        int64_t due_ms;
        uint32_t page;
    } * items;
    uint32_t count;
};

struct pages {
    struct pool *pool;
    struct mem_account *account;
    struct size_class *classes; /* By group and size; NULL until the first record. */
    struct page_heap heaps[GROUP_COUNT];
    size_t spare_pages; /* How many pages fewer the records would fit in. */
};

/* The slot that a record of `size` bytes gets. */
size_t pages_slot_size(size_t size);
struct record *pages_allocate(struct pages *pages, enum page_group group, size_t size);
void pages_free(struct pages *pages, struct record *record);
/* Frees a page with all its slots. */
void pages_drop(struct pages *pages, uint32_t number);
void pages_release(struct pages *pages);

static inline struct page *pages_page(const struct pages *pages, uint32_t number)
{
    return pool_note(pages->pool, number);
}

/* The slot at `offset`, which may be KIND_FREE. */
static inline struct record *page_slot(const struct pool *pool, uint32_t number, size_t offset)
{
    return (struct record *)(pool_page(pool, number) + offset);
}

/* Lowers the bound of the record's span to due_ms, if it is higher. */
void pages_schedule(struct pages *pages, const struct record *record, int64_t due_ms);
/* The bound of the record's span. */
int64_t pages_bound_ms(const struct pages *pages, const struct record *record);
void pages_set_bound(struct pages *pages, uint32_t number, unsigned span, int64_t due_ms);
/* The page with the lowest bound, or NULL if no record can fall due. */
const struct page_heap_item *pages_earliest(const struct pages *pages);

/* Whether the page's records fit in the other pages of its class, and it is among the emptier. */
bool pages_is_sparse(const struct pages *pages, uint32_t number);
/* Stops allocation from the page. The caller then frees every record in it. */
void pages_close(struct pages *pages, uint32_t number);
