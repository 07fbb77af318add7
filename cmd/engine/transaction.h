/* cmd/engine/transaction.h: a session's queued commands, and the keys that it watches. */
#pragma once

#include "cmd/engine/engine.h"
#include "io/resp/request.h"

struct queued_command {
    struct table_entry *entry;
    struct request_copy *request;
};

struct transaction {
    struct buf queue;
    size_t bytes;
    unsigned any_flags; /* The flags that some queued command has, */
    unsigned all_flags; /* and those that every one has. */
    bool spoiled;       /* A command was refused, so EXEC will be too. */
};

static inline size_t transaction_length(const struct transaction *transaction)
{
    return transaction->queue.size / sizeof(struct queued_command);
}

static inline const struct queued_command *transaction_at(const struct transaction *transaction,
                                                          size_t i)
{
    return (const struct queued_command *)(const void *)transaction->queue.data + i;
}

void transaction_begin(struct session *session);
void transaction_queue(struct session *session, struct table_entry *entry, int argc,
                       const struct slice *argv);
/* Drops the queue, if there is one, and the watches. */
void transaction_end(struct session *session);

void watch_add(struct session *session, struct slice key);
void watch_clear(struct session *session);
/* Whether a watched key has changed, or has run out of time unnoticed. */
bool watch_is_broken(struct session *session);
void watch_break_key(struct engine *engine, const struct db *db, struct slice key);
/* Breaks the watches in `db` on the keys that exist in `contents`, or on all if that is NULL. */
void watch_break_db(struct engine *engine, const struct db *db, const struct db *contents);
