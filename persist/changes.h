/* persist/changes.h: the change stream. Every effect is encoded once, as a RESP command, and goes
 * to the log and to the replicas.
 * The log's copy starts each frame with a SELECT, and has a note such as "+expired" before a
 * removal that no client asked for. The log takes its bytes only between top-level commands, so a
 * frame holds whole transactions. The replicas' copy wraps them in MULTI and EXEC. */
#pragma once

#include "core/base/buf.h"

enum { STREAM_ID_SIZE = 40 };

/* A place in a replication history. It is saved in snapshots and in log frames. */
struct stream_position {
    char id[STREAM_ID_SIZE + 1]; /* Empty until replication names the history. */
    uint64_t offset;
    char previous_id[STREAM_ID_SIZE + 1]; /* The history that this one continues, or empty. */
    uint64_t previous_end;                /* The offset at which they parted. */
    int db;                               /* What the stream has selected, or -1. */
    bool following; /* A replica: the stream is its primary's, and only replication moves it. */
};

#define CHANGE_NOTE_EXPIRED "+expired\r\n"
#define CHANGE_NOTE_EVICTED "+evicted\r\n"

struct changes {
    bool logging;          /* Set by the log's owner. */
    struct buf unlogged;   /* What the log has not taken yet. */
    uint64_t log_position; /* Bytes ever put in `unlogged`. Replies wait for these positions. */
    uint64_t count;        /* Effects ever added, logged or not, for the save points. */

    /* The offset moves only while there is a replica sink and `following` is not set. */
    struct stream_position position;
    void (*replicate)(void *context, struct slice bytes); /* Or NULL. */
    void *replicate_context;

    /* Private. */
    int log_db;
    int group_depth;
    bool group_open;
    struct buf scratch;
};

/* `account` is charged for `unlogged`. */
void changes_init(struct changes *changes, struct mem_account *account);
void changes_release(struct changes *changes);

/* Whether anyone reads the effects. If not, callers may skip the work of spelling them out. */
static inline bool changes_wanted(const struct changes *changes)
{
    return changes->logging || changes->replicate != NULL;
}

/* `note` is a CHANGE_NOTE_* or NULL. */
void changes_add(struct changes *changes, int db, const char *note, size_t argc,
                 const struct slice *argv);
/* For replicas alone (PING, PUBLISH, REPLCONF GETACK). */
void changes_add_unlogged(struct changes *changes, size_t argc, const struct slice *argv);
/* Brackets effects that replicas must apply as one. Groups nest; an empty one leaves no trace. */
void changes_begin_group(struct changes *changes);
void changes_end_group(struct changes *changes);

/* Swaps `unlogged` with `empty`, a buffer of the same account: the payload of one frame. */
void changes_take(struct changes *changes, struct buf *empty);
