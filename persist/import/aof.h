/* persist/import/aof.h: reads the commands of one append-only file of Redis.
 * A file is RESP arrays and "#" annotation lines, and starts in database 0. SELECT, MULTI and EXEC
 * are followed here and not passed on; a transaction's commands come only once its EXEC is seen.
 * Errors carry the offset but not the file's name. */
#pragma once

#include "persist/rdb/bytes.h"
#include "persist/rdb/item.h"

struct aof_command {
    int db;
    int argc;
    const struct slice *argv; /* Valid until the callback returns. */
    uint64_t offset;
    int64_t time_ms; /* From the latest timestamp annotation, or 0. */
};

/* A negative result, with `err` filled, ends the reading and is returned with the offset added. */
typedef int aof_visitor(void *context, const struct aof_command *command, struct error *err);

/* The end of a file that a crash cut short: part of a command, a transaction without its EXEC, or
 * zeros. */
struct aof_tail {
    uint64_t offset;
    uint64_t size; /* 0 if the file is whole. */
    bool in_transaction;
};

/* Sets the `db` of a command that is a SELECT. */
int aof_follow_select(struct aof_command *command, struct error *err);

/* `offset` is the place in the file of the source's first byte. */
int aof_read(struct byte_source *source, uint64_t offset, aof_visitor *visit, void *context,
             struct aof_tail *tail, struct error *err);
/* Whether the command of this name works on data that kvd cannot hold, and on which type. */
bool aof_makes_foreign(struct slice name, enum rdb_type *type);
