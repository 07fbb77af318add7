/* tools/kvdump/input/entry.h: one key, library or piece of module data, whether it is streaming
 * past in a file or sits in a store. Its value can be read once, by one of the functions here. */
#pragma once

#include "core/types/value.h"
#include "persist/rdb/reader.h"

struct entry {
    struct rdb_item item;
    /* Set by reading the value. */
    int64_t length;  /* Elements, or bytes of a string or library; or RDB_UNKNOWN. */
    uint64_t memory; /* kvd's MEMORY USAGE; for what kvd cannot hold, the size in the file. */

    /* Private to tools/kvdump/input. At most one of the first two is set. */
    struct rdb_reader *reader;
    const struct record *record;
    struct rdb_opaque *opaque; /* Room to read into, or the value itself, or NULL if unknown. */
    struct value_sizer *sizer;
    void (*tick)(void *context); /* For every element. */
    void *tick_context;
};

static inline bool entry_is_key(const struct entry *entry)
{
    return entry->item.db != RDB_NO_DB;
}

static inline bool entry_is_collection(const struct entry *entry)
{
    return entry->item.type != RDB_STRING && rdb_type_is_held(entry->item.type);
}

/* Sets `length` and `memory`. */
int entry_measure(struct entry *entry, struct error *err);
/* Visits a collection and sets `length`. A negative result from `visit` must have filled `err`. */
int entry_each(struct entry *entry, element_visitor *visit, void *context, struct error *err);
/* For a stream or a module's data: measures it and gives its bytes, which last as long as the
 * entry.
 * `*opaque` is NULL if commands in an AOF made or changed it. */
int entry_read_opaque(struct entry *entry, const struct rdb_opaque **opaque, struct error *err);
