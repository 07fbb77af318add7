/* core/store/keyspace.h: the contents of one database, private to core/store.
 * A flush or a swap moves a whole keyspace, so both take constant time. */
#pragma once

#include "core/store/index.h"
#include "core/store/pages.h"
#include "core/store/store.h"

struct keyspace {
    struct index index;
    struct pages pages;
    struct mem_account memory;
    struct store *store;
    struct db *db; /* NULL once flushed. */
    size_t deadline_count;
    __uint128_t deadline_sum_ms;
    size_t timed_hash_count;
    size_t outside_count; /* Keys, blobs and objects on the heap. */

    struct keyspace *next_flushed;
    size_t dismantled;
};

static inline struct keyspace *keyspace_of_page(const struct page *page)
{
    return page->owner != NULL ? CONTAINER_OF(page->owner, struct keyspace, pages) : NULL;
}

struct keyspace *keyspace_create(struct store *store);
/* Gives the keyspace to the database, and its memory to the accounts that the database is under. */
void keyspace_attach(struct keyspace *keys, struct db *db);
/* Frees a little of a keyspace that no database has. Returns false once it is all gone. */
bool keyspace_dismantle(struct keyspace *keys, bool lazy);

/* Each frees that part of the record if it is on the heap. */
void keyspace_release_key(struct keyspace *keys, const struct record *record);
void keyspace_release_value(struct keyspace *keys, const struct record *record, bool lazy);
