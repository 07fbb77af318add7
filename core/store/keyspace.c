#include "core/store/keyspace.h"

#include <stdlib.h>

/* Below these, freeing at once is cheaper than telling another thread to. */
enum { LAZY_OBJECT_BYTES = 4 * 1024, LAZY_BLOB_BYTES = 64 * 1024 };

struct garbage {
    struct store *store;
    struct object *object; /* Or else the blob. */
    void *blob;
    size_t bytes;
};

struct keyspace *keyspace_create(struct store *store)
{
    struct keyspace *keys = mem_zalloc(NULL, sizeof *keys);
    keys->store = store;
    keys->index.records = store->record_pool->base;
    keys->index.pool = store->index_pool;
    keys->index.account = &keys->memory;
    keys->pages.pool = store->record_pool;
    keys->pages.account = &keys->memory;
    return keys;
}

void keyspace_attach(struct keyspace *keys, struct db *db)
{
    db->keys = keys;
    keys->db = db;
    mem_reparent(&keys->memory, db->budget > 0 ? &db->store->memory : &db->store->shared_memory);
}

static void destroy_value(const struct garbage *garbage)
{
    if (garbage->object != NULL)
        garbage->object->destroy(garbage->object);
    else
        free(garbage->blob);
}

static void collect_garbage(void *argument)
{
    struct garbage *garbage = argument;
    destroy_value(garbage);
    garbage->store->freed_objects++;
    garbage->store->freeing_bytes -= garbage->bytes;
    garbage->store->freeing_objects--;
    free(garbage);
}

void keyspace_release_value(struct keyspace *keys, const struct record *record, bool lazy)
{
    if (record_value_code(record) < VALUE_CODE_OUTSIDE)
        return;
    struct store *store = keys->store;
    struct garbage garbage = {.store = store};
    if (record_is_object(record)) {
        garbage.object = record_object(record);
        garbage.bytes = garbage.object->account.bytes;
        mem_reparent(&garbage.object->account, NULL);
    } else {
        garbage.blob = (char *)record_blob(record).data;
        garbage.bytes = mem_block_size(record_blob(record).size);
        mem_refund(&keys->memory, garbage.bytes);
    }
    keys->outside_count--;

    size_t threshold = garbage.object != NULL ? LAZY_OBJECT_BYTES : LAZY_BLOB_BYTES;
    if (!lazy || garbage.bytes < threshold || store->observer.run_later == NULL) {
        destroy_value(&garbage);
        return;
    }
    store->freeing_bytes += garbage.bytes;
    store->freeing_objects++;
    struct garbage *job = mem_alloc(NULL, sizeof *job);
    *job = garbage;
    store->observer.run_later(store->observer.context, collect_garbage, job);
}

void keyspace_release_key(struct keyspace *keys, const struct record *record)
{
    if (record->key_code != KEY_CODE_OUTSIDE)
        return;
    struct slice key = record_key(record);
    mem_free(&keys->memory, (char *)key.data, key.size);
    keys->outside_count--;
}

static void drop_page(struct keyspace *keys, uint32_t number, bool lazy)
{
    const struct page *page = pages_page(&keys->pages, number);
    for (size_t offset = 0; keys->outside_count > 0 && offset < page->end;
         offset += page->slot_size) {
        const struct record *record = page_slot(keys->pages.pool, number, offset);
        if (record_kind(record) != KIND_FREE) {
            keyspace_release_value(keys, record, lazy);
            keyspace_release_key(keys, record);
        }
    }
    if (lazy) {
        keys->store->freed_objects += page->used;
        keys->store->freeing_objects -= page->used;
    }
    pages_drop(&keys->pages, number);
}

bool keyspace_dismantle(struct keyspace *keys, bool lazy)
{
    for (int group = 0; group < GROUP_COUNT; group++) {
        const struct page_heap *heap = &keys->pages.heaps[group];
        if (heap->count > 0) {
            drop_page(keys, heap->items[heap->count - 1].page, lazy);
            return true;
        }
    }
    if (index_dismantle(&keys->index, &keys->dismantled))
        return true;
    pages_release(&keys->pages);
    free(keys);
    return false;
}
