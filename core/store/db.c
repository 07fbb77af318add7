/* The half of core/store/db.h that finds records, and that treats a database as a whole. */
#include "core/store/db.h"

#include "core/base/digest.h"
#include "core/store/access.h"
#include "core/store/expiry.h"
#include "core/store/keyspace.h"

struct record *db_find(const struct db *db, struct slice key)
{
    return index_find(&db->keys->index, key, digest_of(key));
}

struct record *db_lookup(struct db *db, struct slice key, unsigned flags)
{
    struct record *record = db_find(db, key);
    if (record != NULL && UNLIKELY(store_is_overdue(db->store, record_deadline_ms(record)) ||
                                   record_has_timed_fields(record)))
        record = expiry_apply(db, record);
    if (flags & LOOKUP_COUNT) {
        db->stats.hits += record != NULL;
        db->stats.misses += record == NULL;
    }
    if (record != NULL && (flags & LOOKUP_TOUCH) && !db->store->child_alive)
        access_touch(db, record);
    return record;
}

void db_prefetch_bucket(const struct db *db, uint64_t key_digest)
{
    index_prefetch_bucket(&db->keys->index, key_digest);
}

void db_prefetch_insert(const struct db *db, uint64_t key_digest)
{
    index_prefetch_insert(&db->keys->index, key_digest);
}

void db_prefetch_record(const struct db *db, uint64_t key_digest)
{
    index_prefetch_record(&db->keys->index, key_digest);
}

void db_flush(struct db *db, bool lazy)
{
    struct store *store = db->store;
    struct keyspace *old = db->keys;
    if (old->memory.bytes == 0)
        return;
    keyspace_attach(keyspace_create(store), db);
    old->db = NULL;
    mem_reparent(&old->memory, &store->flushed_memory);
    if (lazy) {
        store->freeing_objects += old->index.count;
        old->next_flushed = store->flushed;
        store->flushed = old;
        return;
    }
    while (keyspace_dismantle(old, false))
        continue;
}

void db_swap(struct db *a, struct db *b)
{
    struct keyspace *keys_of_a = a->keys;
    keyspace_attach(b->keys, a);
    keyspace_attach(keys_of_a, b);
}

void db_reserve(struct db *db, size_t keys)
{
    index_reserve(&db->keys->index, keys);
}

size_t db_key_count(const struct db *db)
{
    return db->keys->index.count;
}

size_t db_deadline_count(const struct db *db)
{
    return db->keys->deadline_count;
}

int64_t db_average_ttl_ms(const struct db *db)
{
    if (db->keys->deadline_count == 0)
        return 0;
    int64_t mean_ms = (int64_t)(db->keys->deadline_sum_ms / db->keys->deadline_count);
    return MAX(mean_ms - db->store->now_ms, 0);
}

size_t db_memory(const struct db *db)
{
    return db->keys->memory.bytes;
}

struct record *db_random(struct db *db)
{
    return index_random(&db->keys->index, &db->store->random);
}

uint64_t db_scan(const struct db *db, uint64_t cursor,
                 void (*visit)(void *context, const struct record *record), void *context)
{
    return index_scan(&db->keys->index, cursor, visit, context);
}
