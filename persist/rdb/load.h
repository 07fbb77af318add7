/* persist/rdb/load.h: fills a store from an RDB file.
 * Overdue keys are loaded like any other, since a log that follows may extend them. Nothing is
 * dropped silently: a stream, a module's data or a function is ERR_UNSUPPORTED, and a key beyond
 * the store's databases is ERR_INVALID, each with its name. After an error the store holds the
 * whole keys that were read before it. */
#pragma once

#include "core/store/store.h"
#include "persist/rdb/reader.h"

struct load_progress {
    uint64_t keys;        /* Loaded so far. */
    uint64_t bytes;       /* Of the input as it is stored, so compressed if it is. */
    uint64_t total_bytes; /* Or 0 if unknown. */
};

/* All zeros is valid. */
struct load_options {
    void *context;
    /* Called about every millisecond of work, also inside a large collection, so it must not change
     * the store. Returning false ends the load with ERR_STOPPED. */
    bool (*progress)(void *context, const struct load_progress *progress);
    /* Is given the streams, modules and functions, which are otherwise refused. It may read the
     * item's value and add keys to the store. A negative result ends the load. */
    int (*foreign)(void *context, struct rdb_reader *reader, const struct rdb_item *item,
                   struct error *err);
};

/* Reads to the end of the file. The store's time must be set, for the keys' idle times. Progress
 * has the reader's offset and no total; snapshot_load() gives both in terms of the file. */
int rdb_load(struct rdb_reader *reader, struct store *store, const struct load_options *options,
             struct error *err);

/* Makes the reader's current item the value of item->key in `db`. `*record` is NULL if the
 * collection is empty or on failure, and the key is then gone. */
int rdb_load_value(struct rdb_reader *reader, const struct rdb_item *item, struct db *db,
                   struct record **record, struct error *err);
