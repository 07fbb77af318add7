/* persist/rdb/writer.h: writes an RDB file in the plainest encodings, which Redis packs as it
 * loads. The sink gets runs of about RDB_RUN_SIZE and never more than RDB_RUN_MAX. Runs end between
 * keys where they can, and one that starts between keys selects its database anew, so that it can
 * be read without those before it. After a failure, only rdb_writer_release() may follow. */
#pragma once

#include "core/store/store.h"
#include "persist/rdb/reader.h"

enum {
    RDB_VERSION_PLAIN = 10,
    RDB_VERSION_FIELD_DEADLINES = 12,
    RDB_RUN_SIZE = 1024 * 1024,
    RDB_RUN_MAX = 2 * RDB_RUN_SIZE,
};

struct rdb_writer {
    /* For a sink to read while it is given a run. */
    uint64_t key_count;   /* The keys that end in this run or before it. */
    bool run_splits_item; /* The run ends inside an item. */

    /* Private. */
    struct byte_sink *sink;
    struct error *err;
    int status;
    struct buf run;
    uint64_t checksum;
    int db;
    bool item_was_split;
    enum rdb_type type;
    int64_t first_deadline_ms;
    uint64_t elements_left;
};

/* All the functions below report through `err`. */
void rdb_writer_init(struct rdb_writer *writer, struct byte_sink *sink, struct error *err);
void rdb_writer_release(struct rdb_writer *writer);

/* The whole file. Takes its time from the store. `position` may be NULL. `give_back` is as in
 * store_walk(). */
int rdb_write_store(struct rdb_writer *writer, struct store *store,
                    const struct stream_position *position, bool give_back);

/* Or piece by piece. The header takes version, created_ms, used_memory and position from `info`. */
void rdb_write_header(struct rdb_writer *writer, const struct rdb_info *info);
/* A string or a library of functions. */
int rdb_write_string(struct rdb_writer *writer, const struct rdb_item *item);
/* Exactly `length` elements, at least one, must follow. `first_deadline_ms` is the earliest among a
 * hash's fields, which needs RDB_VERSION_FIELD_DEADLINES, or NO_DEADLINE. */
int rdb_write_collection(struct rdb_writer *writer, const struct rdb_item *item, uint64_t length,
                         int64_t first_deadline_ms);
/* An element_visitor whose context is the writer. */
int rdb_write_element(void *context, const struct element *element);
int rdb_write_opaque(struct rdb_writer *writer, const struct rdb_item *item,
                     const struct rdb_opaque *opaque);
int rdb_write_end(struct rdb_writer *writer);

/* Instead of a file, writes a lone value: its type byte and what follows. Returns the version that
 * it needs, or an error. */
int rdb_write_lone_value(struct rdb_writer *writer, const struct record *record);

/* Describes a record; the slices point into it. */
void rdb_item_from_record(struct rdb_item *item, const struct db *db, const struct record *record);
