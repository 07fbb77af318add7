/* persist/rdb/reader.h: reads an RDB file of Redis (version 1 on) or Valkey, one item at a time.
 * A newer version is read until a record that we do not know, which is ERR_UNSUPPORTED.
 * Memory: one string or packed node at a time, so a collection may be of any size. Any bytes are
 * safe to read, and buffers grow only with bytes that have arrived.
 * Not checked: that keys and members are distinct, which takes memory (persist/rdb/seen.h).
 * Errors carry the offset but not the file's name. After one, only rdb_reader_resume() and
 * rdb_reader_destroy() may follow. */
#pragma once

#include "core/types/element.h"
#include "persist/rdb/bytes.h"
#include "persist/rdb/item.h"

struct rdb_reader;

/* Whether a file that starts with these bytes, of which six are enough, claims to be RDB. */
bool rdb_has_magic(struct slice start);

/* The name in a function library's first line, such as "#!lua name=mylib"; or empty. */
struct slice rdb_library_name(struct slice code);

struct rdb_reader *rdb_reader_create(struct byte_source *source);
void rdb_reader_destroy(struct rdb_reader *reader);

/* Returns 1 with the next item, 0 once the end and its checksum have been read, or an error. The
 * item's slices last until the next call. A value that was not read is checked and passed over. */
int rdb_next(struct rdb_reader *reader, struct rdb_item *item, struct error *err);

/* At most one of the next three reads the current item's value. */

/* Visits a collection. A nonzero result from `visit` ends the reading: a negative one is returned
 * and must have filled `err`, and a positive one gives ERR_STOPPED. */
int rdb_each_element(struct rdb_reader *reader, element_visitor *visit, void *context,
                     struct error *err);
/* Checks a value of any type and counts its elements, or the entries of a stream. */
int rdb_skip_value(struct rdb_reader *reader, uint64_t *length, struct error *err);

/* A stream or a module's data as the file has it, to be carried to another file. */
struct rdb_opaque {
    uint8_t code;     /* The type byte or opcode. */
    int version;      /* The first version that has it. */
    uint64_t length;  /* As from rdb_skip_value(). */
    struct buf bytes; /* Reused from call to call; the caller releases it. */
};

int rdb_read_opaque(struct rdb_reader *reader, struct rdb_opaque *opaque, struct error *err);

/* Complete by the first key, as files are written in practice. */
const struct rdb_info *rdb_reader_info(const struct rdb_reader *reader);
/* Whether the source or its bytes have failed, as opposed to a visitor. */
bool rdb_reader_has_failed(const struct rdb_reader *reader);
/* The bytes consumed so far. */
uint64_t rdb_reader_offset(const struct rdb_reader *reader);
/* After the end: the bytes that were taken from the source and follow the RDB data. */
struct slice rdb_reader_rest(const struct rdb_reader *reader);
/* Calls `hint` when the file announces how many keys a database has. Together, the numbers never
 * exceed what an input of the source's size can hold. */
void rdb_reader_on_db_size(struct rdb_reader *reader,
                           void (*hint)(void *context, int db, size_t keys), void *context);
/* Carries on after an error, with a source whose next bytes start an item at `offset` of a file
 * that we wrote. The final checksum is then ignored. */
void rdb_reader_resume(struct rdb_reader *reader, uint64_t offset);

/* Instead of a file, reads a lone value of this version: a type byte and what follows it. */
int rdb_read_lone_value(struct rdb_reader *reader, int version, struct rdb_item *item,
                        struct error *err);
