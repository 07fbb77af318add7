/* cmd/replication/history.h: which replication stream this server's data belongs to: the ids and
 * the offset in changes->position, and the backlog.
 * Invariant: an id and an offset name one state of the data, on every server and for ever. So a
 * history has an id exactly while every change moves its offset, and only one server ever writes
 * under an id. A server that has had no replica has no id, and pays nothing for replication. */
#pragma once

#include "persist/backlog.h"
#include "persist/changes.h"

/* The bytes of one command, or of one transaction that a replica passes on. */
struct span {
    uint64_t end;
    uint64_t size;
};

struct history {
    struct changes *changes;
    struct backlog backlog;
    struct span largest; /* Since its reader last cleared it. */

    /* Private. */
    char shown_id[STREAM_ID_SIZE + 1]; /* For INFO, while there is no id. */
    struct stream_position before_branch;
    uint64_t changes_at_branch;
    bool branch_is_private; /* No replica has heard of the present id. */
};

void history_init(struct history *history, struct changes *changes, struct mem_account *account);
void history_release(struct history *history);

static inline bool history_is_named(const struct history *history)
{
    return history->changes->replicate != NULL;
}

const char *history_shown_id(const struct history *history);
/* Whether the text has the form of an id. */
bool history_is_id(struct slice text);

/* Takes up the position that recovery found. A primary takes a new id, because others may have seen
 * more under the old one: a crash can lose the log's tail, and even a folder that was closed
 * cleanly may be a restored copy. */
void history_resume(struct history *history, bool as_replica);
/* A replica is about to hear the id, so there must be one. */
void history_share(struct history *history);
/* Drops the ids and the backlog: whoever follows must sync in full. */
void history_forget(struct history *history);

/* Becomes a replica's history. Only between top-level commands. */
void history_follow(struct history *history);
/* Becomes a primary's, under a new id that continues the old one. */
void history_lead(struct history *history);
/* A full sync has brought the data at this place. */
void history_adopt(struct history *history, const char *id, uint64_t offset, int db);
/* The primary goes on from here under another id. */
void history_rename(struct history *history, const char *id);
/* The primary's bytes, whole commands and transactions, have been applied. */
void history_advance(struct history *history, struct slice bytes, int db);

/* Whether `offset` under `id` is a place in this history, be it in the backlog or not. */
bool history_includes(const struct history *history, struct slice id, uint64_t offset);
