/* core/store/store.h: all the databases of one server, and what they share.
 * The store does no I/O and reads no clock: its owner sets the time, and hears of the changes that
 * the store makes on its own through the observer.
 * Threads: one owns the store. Only the jobs given to `run_later` run elsewhere. */
#pragma once

#include "core/base/random.h"
#include "core/store/record.h"
#include "core/store/settings.h"

#include <stdatomic.h>

struct keyspace;
struct pool;
struct eviction;

/* What a lookup does with a key or field whose deadline has passed. */
enum expiry_mode {
    EXPIRY_DELETE, /* Removes it: a primary. */
    EXPIRY_HIDE,   /* Reports it missing and leaves it: a replica, or while writes are paused. */
    EXPIRY_IGNORE, /* Returns it: during replay, and for a primary's commands. */
};

enum removal_cause { REMOVED_EXPIRED, REMOVED_EVICTED };

struct db_stats {
    uint64_t hits;
    uint64_t misses;
    uint64_t expired;
    uint64_t expired_fields;
    uint64_t evicted;
};

/* A numbered database. SWAPDB and FLUSHDB change its keyspace; the rest stays with the number. */
struct db {
    struct store *store;
    struct keyspace *keys;
    int number;
    enum eviction_policy policy;
    size_t budget; /* 0: it shares what the budgets leave of maxmemory. */
    struct db_stats stats;
    struct eviction *eviction; /* Candidates of a database with a budget. */
};

/* Any function may be NULL. */
struct store_observer {
    void *context;
    /* The key is about to expire or be evicted. The store must not be changed from here. */
    void (*removing)(void *context, struct db *db, struct slice key, enum removal_cause cause);
    /* A key that did not exist has been made; its value is not filled in yet. */
    void (*added)(void *context, struct db *db, struct slice key);
    /* Removes at most `*most` overdue fields from a timed hash and subtracts their number. Returns
     * the record, which may have moved, or NULL if it deleted the emptied key. Sets `*next_ms` to a
     * lower bound on the deadlines that remain, or NEVER_MS. Must be O(1) when none is due. */
    struct record *(*expire_fields)(void *context, struct db *db, struct record *record,
                                    size_t *most, int64_t *next_ms);
    /* Runs job(argument) on another thread. Without it, everything is freed at once. */
    void (*run_later)(void *context, void (*job)(void *argument), void *argument);
};

struct store {
    int64_t now_ms; /* Unix time; set by the owner. */
    enum expiry_mode expiry_mode;
    bool child_alive; /* While set, reads write nothing to record pages and compaction rests. */
    const struct store_settings *settings;
    struct store_observer observer;
    struct random random;
    struct db *dbs;
    int db_count;

    struct mem_account memory;         /* Every database: what maxmemory limits. */
    struct mem_account shared_memory;  /* The databases without a budget. */
    size_t shared_limit;               /* What the budgets leave of maxmemory, or SIZE_MAX. */
    struct mem_account flushed_memory; /* Flushed keyspaces that are still being taken apart. */
    atomic_size_t freeing_bytes;       /* Handed to run_later and not freed yet. */
    atomic_size_t freeing_objects;
    atomic_size_t freed_objects;

    /* Private to core/store. */
    struct pool *record_pool;
    struct pool *index_pool;
    struct keyspace *flushed;
    struct eviction *eviction;
    int expiry_db;
    uint32_t compaction_page;
    uint64_t compacted_records;
};

struct store *store_create(const struct store_settings *settings, uint64_t seed);
/* Jobs given to run_later must have finished. */
void store_destroy(struct store *store);
void store_settings_changed(struct store *store);
size_t store_key_count(const struct store *store);
/* Whether any hash is of a timed kind. */
bool store_may_have_timed_fields(const struct store *store);

/* A deadline has passed once the time is beyond it. */
static inline bool store_is_overdue(const struct store *store, int64_t deadline_ms)
{
    return deadline_ms != NO_DEADLINE && deadline_ms < store->now_ms &&
           store->expiry_mode != EXPIRY_IGNORE;
}

/* Visits every record, overdue ones too, in address order, so databases interleave. A nonzero
 * result from `visit` ends the walk and is returned. The walk never uses the index, which a forked
 * child does not inherit. Only such a child sets `give_back`: each arena is then returned to the
 * system once visited, and the store is unusable afterwards. */
int store_walk(struct store *store, bool give_back,
               int (*visit)(void *context, const struct db *db, const struct record *record),
               void *context);
