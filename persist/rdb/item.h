/* persist/rdb/item.h: what an RDB file holds, apart from how it is encoded. */
#pragma once

#include "core/base/error.h"
#include "core/store/record.h"
#include "persist/changes.h"

/* The first five are the values of enum value_type: the types that a store can hold. */
enum rdb_type {
    RDB_STRING = TYPE_STRING,
    RDB_LIST = TYPE_LIST,
    RDB_SET = TYPE_SET,
    RDB_ZSET = TYPE_ZSET,
    RDB_HASH = TYPE_HASH,
    RDB_STREAM,
    RDB_MODULE,   /* A key of a module's type, or a module's data that belongs to no key. */
    RDB_FUNCTION, /* A library of functions; never a key. */
    RDB_TYPE_COUNT,
};

enum { RDB_NO_DB = -1, RDB_UNKNOWN = -1 };

/* A key, a library of functions, or a module's own data. */
struct rdb_item {
    enum rdb_type type;
    int db;              /* RDB_NO_DB for what is not a key. */
    struct slice key;    /* Or the name of the library or module. */
    struct slice string; /* The value of a string, or a library's code. */
    int64_t deadline_ms; /* Or NO_DEADLINE. */
    int64_t idle_s;      /* Or RDB_UNKNOWN. */
    int frequency;       /* Or RDB_UNKNOWN. */

    /* The writer ignores the rest. */
    const char *encoding; /* As the file has it: "listpack", "quicklist", a module type's name. */
    uint64_t offset;      /* Where the item starts, in the uncompressed file. */
};

/* What a file says about itself. */
struct rdb_info {
    int version;
    bool valkey;                     /* The header is Valkey's, whose numbers differ. */
    char producer[48];               /* "Redis 7.0.15", or empty. */
    int64_t created_ms;              /* Or 0. */
    uint64_t used_memory;            /* The producer's, or 0. */
    struct stream_position position; /* Its id is empty and its db -1 if not given. */
    bool preamble;                   /* It starts an append-only file. */
    bool checksummed;                /* Set at the end: the file had a checksum, which matched. */
};

static inline bool rdb_type_is_held(enum rdb_type type)
{
    return type <= RDB_HASH;
}

/* "string", "list", "set", "zset", "hash", "stream", "module" or "function". */
const char *rdb_type_name(enum rdb_type type);

enum { RDB_DESCRIBED_BYTES = 60 }; /* Of a key; the rest is shown as "...". */

/* Appends, for a message, something like: key "a" in database 0. */
void rdb_item_describe(const struct rdb_item *item, struct buf *out);
/* Puts the item's offset and description in front of an error, and returns its code. */
int rdb_item_add_context(const struct rdb_item *item, struct error *err);
