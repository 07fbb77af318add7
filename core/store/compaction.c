#include "core/store/compaction.h"

#include "core/base/digest.h"
#include "core/store/keyspace.h"

enum { PAGES_LOOKED_AT_PER_STEP = 256, SPARE_PAGES_IGNORED = 32 };

static void move_record(struct keyspace *keys, const struct page *page, struct record *old,
                        uint64_t digest)
{
    struct pages *pages = &keys->pages;
    /* A slot may be larger than the largest record, but then their classes are the same. */
    struct record *record =
        pages_allocate(pages, page->group, MIN(page->slot_size, RECORD_SIZE_MAX));
    memcpy(record, old, page->slot_size);
    index_replace(&keys->index, old, record, digest);
    if (record_has_timed_fields(record))
        pages_schedule(pages, record, pages_bound_ms(pages, old));
    else if (page->group == GROUP_DEADLINE)
        pages_schedule(pages, record, record_deadline_ms(record));
    pages_free(pages, old);
}

static void empty_page(struct store *store, uint32_t number)
{
    const struct page *page = pool_note(store->record_pool, number);
    struct keyspace *keys = keyspace_of_page(page);
    struct {
        struct record *record;
        uint64_t digest;
    } listed[POOL_PAGE_SIZE / SLOT_SIZE_MIN];
    size_t count = 0;
    for (size_t at = 0; at < page->end; at += page->slot_size) {
        struct record *record = page_slot(store->record_pool, number, at);
        if (record_kind(record) == KIND_FREE)
            continue;
        listed[count].record = record;
        listed[count].digest = digest_of(record_key(record));
        index_prefetch_bucket(&keys->index, listed[count++].digest);
    }
    pages_close(&keys->pages, number);
    for (size_t i = 0; i < count; i++)
        move_record(keys, page, listed[i].record, listed[i].digest);
    store->compacted_records += count;
}

static bool has_spare_pages(const struct store *store)
{
    size_t spare = 0;
    for (int i = 0; i < store->db_count; i++)
        spare += store->dbs[i].keys->pages.spare_pages;
    return spare > SPARE_PAGES_IGNORED + store->record_pool->used_pages / 64;
}

/* Looks from the top down, so that what it frees is more likely to end an arena. */
static void empty_next_sparse_page(struct store *store)
{
    for (int i = 0; i < PAGES_LOOKED_AT_PER_STEP; i++) {
        if (store->compaction_page == 0 || store->compaction_page > store->record_pool->end_page)
            store->compaction_page = store->record_pool->end_page;
        uint32_t number = --store->compaction_page;
        const struct page *page = pool_note(store->record_pool, number);
        if (page->owner != NULL && pages_is_sparse(page->owner, number)) {
            empty_page(store, number);
            return;
        }
    }
}

bool compaction_step(struct store *store)
{
    if (store->flushed != NULL) {
        struct keyspace *next = store->flushed->next_flushed;
        if (!keyspace_dismantle(store->flushed, true))
            store->flushed = next;
        return true;
    }
    if (pool_trim(store->record_pool) || pool_trim(store->index_pool))
        return true;
    if (store->child_alive)
        return false;

    if (pool_has_holes(store->index_pool))
        index_lower_top_segment(store->index_pool);
    else if (has_spare_pages(store))
        empty_next_sparse_page(store);
    else if (pool_has_holes(store->record_pool))
        empty_page(store, store->record_pool->end_page - 1);
    else
        return false;
    return true;
}

size_t compaction_resident_bytes(const struct store *store)
{
    return ((size_t)store->record_pool->resident_arenas + store->index_pool->resident_arenas) *
           POOL_ARENA_SIZE;
}

uint32_t compaction_arena_count(const struct store *store)
{
    return howmany(store->record_pool->end_page, POOL_ARENA_PAGES);
}

void compaction_mend_arena(const struct store *store, uint32_t arena)
{
    pool_mend_arena(store->record_pool, arena);
}
