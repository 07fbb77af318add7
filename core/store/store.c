#include "core/store/store.h"

#include "core/store/db.h"
#include "core/store/eviction.h"
#include "core/store/keyspace.h"

#include <stdlib.h>

enum { WALK_PREFETCH_BYTES = 512 };

struct store *store_create(const struct store_settings *settings, uint64_t seed)
{
    struct store *store = mem_zalloc(NULL, sizeof *store);
    store->settings = settings;
    store->random.state = seed;
    store->shared_memory.parent = &store->memory;
    store->record_pool = pool_create(INDEX_REACH_BYTES, true, &store->observer);
    store->index_pool = pool_create(INDEX_REACH_BYTES / 4, false, &store->observer);
    store->eviction = eviction_create();
    store->db_count = (int)settings->databases;
    store->dbs = mem_zalloc(NULL, (size_t)store->db_count * sizeof *store->dbs);
    for (int i = 0; i < store->db_count; i++) {
        store->dbs[i].store = store;
        store->dbs[i].number = i;
        store->dbs[i].keys = keyspace_create(store);
    }
    store_settings_changed(store);
    return store;
}

void store_destroy(struct store *store)
{
    for (int i = 0; i < store->db_count; i++) {
        store->dbs[i].keys->next_flushed = store->flushed;
        store->flushed = store->dbs[i].keys;
        free(store->dbs[i].eviction);
    }
    for (struct keyspace *keys = store->flushed, *next; keys != NULL; keys = next) {
        next = keys->next_flushed;
        while (keyspace_dismantle(keys, false))
            continue;
    }
    pool_destroy(store->record_pool);
    pool_destroy(store->index_pool);
    free(store->eviction);
    free(store->dbs);
    free(store);
}

static int64_t value_for_db(const struct db_values *values, int db, int64_t otherwise)
{
    for (size_t i = 0; i < values->count; i++) {
        if (values->items[i].db == db)
            return values->items[i].value;
    }
    return otherwise;
}

void store_settings_changed(struct store *store)
{
    const struct store_settings *settings = store->settings;
    size_t reserved = 0;
    for (int i = 0; i < store->db_count; i++) {
        struct db *db = &store->dbs[i];
        db->budget = (size_t)value_for_db(&settings->db_maxmemory, i, 0);
        db->policy = (enum eviction_policy)value_for_db(&settings->db_maxmemory_policy, i,
                                                        settings->maxmemory_policy);
        if (db->budget > 0 && db->eviction == NULL)
            db->eviction = eviction_create();
        keyspace_attach(db->keys, db);
        reserved += db->budget;
    }
    size_t maxmemory = (size_t)settings->maxmemory;
    store->shared_limit = maxmemory > 0 ? maxmemory - MIN(reserved, maxmemory) : SIZE_MAX;
    eviction_rebase(store);
}

size_t store_key_count(const struct store *store)
{
    size_t count = 0;
    for (int i = 0; i < store->db_count; i++)
        count += db_key_count(&store->dbs[i]);
    return count;
}

bool store_may_have_timed_fields(const struct store *store)
{
    for (int i = 0; i < store->db_count; i++) {
        if (store->dbs[i].keys->timed_hash_count > 0)
            return true;
    }
    return false;
}

int store_walk(struct store *store, bool give_back,
               int (*visit)(void *context, const struct db *db, const struct record *record),
               void *context)
{
    struct pool *pool = store->record_pool;
    for (uint32_t number = 0; number < pool->end_page; number++) {
        const struct page *page = pool_note(pool, number);
        const struct db *db = page->owner != NULL ? keyspace_of_page(page)->db : NULL;
        for (size_t at = 0; db != NULL && at < page->end; at += page->slot_size) {
            const struct record *record = page_slot(pool, number, at);
            prefetch((const char *)record + WALK_PREFETCH_BYTES);
            int result = record_kind(record) != KIND_FREE ? visit(context, db, record) : 0;
            if (result != 0)
                return result;
        }
        if (give_back && (number + 1) % POOL_ARENA_PAGES == 0)
            pool_discard_arena(pool, number / POOL_ARENA_PAGES);
    }
    return 0;
}
