/* core/store/eviction.h: keeps each database with a budget within it, and the others together
 * within what the budgets leave of maxmemory. Each of these is a domain, and evicts only for
 * itself. A write pays only for growth. When a domain finds itself far over its limit, because the
 * limit was lowered or data was loaded, writes hold it where it is and eviction_step() works it
 * down. */
#pragma once

#include "core/store/db.h"

struct eviction *eviction_create(void);
/* Takes the present use of every domain as its starting point. */
void eviction_rebase(struct store *store);

static inline bool eviction_is_over_limit(const struct db *db)
{
    if (db->budget > 0)
        return db_memory(db) > db->budget;
    /* When the budgets take all of maxmemory, there is no room even for a first key. */
    return db->store->shared_memory.bytes > db->store->shared_limit || db->store->shared_limit == 0;
}

/* Over its limit, with no key that its domain's policies may evict. */
bool eviction_is_stuck(const struct db *db);
/* Before a write that may grow `db`. Returns false if it is stuck. */
bool eviction_make_room(struct db *db);
/* Evicts a few keys from the domains that are over their limits. Returns false if it could not. */
bool eviction_step(struct store *store);
