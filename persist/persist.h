/* persist/persist.h: keeps a store durable in its data folder: recovery, the log and checkpoints.
 * Use: open, recover, then flush at the end of every turn and tick `hz` times a second; shut down,
 * close. Settings are read when they are needed, so CONFIG SET takes effect at the next flush.
 * Flush, tick, save and shutdown are called only between top-level commands, when the store and
 * changes->position agree with the change stream. They may fork.
 * This module sets changes->logging and store->child_alive, and writes its own lines to the logger.
 * Errors that it returns are the caller's to log. The process must ignore SIGXFSZ and SIGPIPE.
 * Threads: the loop's. Only open, recover, save, shutdown, replace_begin and close block. */
#pragma once

#include "core/store/store.h"
#include "io/file/fs.h"
#include "persist/changes.h"
#include "persist/settings.h"

struct persist;
struct platform;

struct persist_options {
    const struct persist_settings *settings; /* Borrowed, like the rest. */
    struct store *store;
    struct changes *changes;
    struct fs *fs;
    struct platform *platform; /* Clocks, entropy and fork; NULL for the real ones. */
};

/* Creates the folder if need be and locks it. It waits briefly for a server that is exiting. */
int persist_open(const struct persist_options *options, struct persist **out, struct error *err);
/* Kills the child and waits for file operations. Without a shutdown first, it is like a crash. */
void persist_close(struct persist *persist);

struct persist_replay {
    void *context;
    /* Applies whole RESP commands, with CHANGE_NOTE_* lines among them. Each frame of our log
     * starts with a SELECT; an imported file comes in pieces that carry the selection over. */
    int (*apply)(void *context, struct slice commands, struct error *err);
    /* Called every few milliseconds, to answer -LOADING. False stops with ERR_STOPPED. */
    bool (*keep_going)(void *context);
};

/* Fills the empty store from the folder, or from Redis's files in it, restores changes->position
 * and starts the log. The caller has set store->now_ms and EXPIRY_IGNORE. A refusal changes no
 * file, and its message ends with the kvdump command that helps. */
int persist_recover(struct persist *persist, const struct persist_replay *replay,
                    struct error *err);

/* What the server checks in every turn. It changes in file callbacks and in this module's calls.
 * Positions are those of changes->log_position. */
struct persist_gate {
    uint64_t acknowledged; /* Replies up to here may leave. It never goes back. */
    uint64_t synced;       /* Up to here a power cut loses nothing (WAITAOF). */
    /* Why writes are refused (the text after "MISCONF "), or NULL. */
    const char *refusal;
    /* With a refusal: writes beyond `acknowledged` have failed, and reads must not wait for them.
     * Without this flag, held replies are still released as usual. */
    bool log_failed;
};

/* The address stays the same until persist_close(). */
const struct persist_gate *persist_gate(const struct persist *persist);

enum { PERSIST_BACKLOG_MAX = 8 << 20 };

/* Whether writers must wait for the disk to catch up. Ask again after each flush. */
static inline bool persist_is_congested(const struct changes *changes)
{
    return changes->unlogged.size >= PERSIST_BACKLOG_MAX;
}

/* Hands the turn's changes to the log and starts whatever is due. Call it before every wait. */
void persist_flush(struct persist *persist);
void persist_tick(struct persist *persist);
/* Has all changes so far synced without waiting for the next second, in any mode (WAITAOF). */
void persist_request_sync(struct persist *persist);

/* The log's buffers are charged to the account that was given to changes_init(). */

/* A checkpoint in the background, from the next flush at which no other child runs. Returns false
 * if one is already under way; with `again`, another then follows it. */
bool persist_request_checkpoint(struct persist *persist, bool again);
/* A checkpoint in this process (SAVE). ERR_BUSY if one is under way in the background. */
int persist_save(struct persist *persist, struct error *err);

enum shutdown_save { SHUTDOWN_DEFAULT, SHUTDOWN_SAVE, SHUTDOWN_NOSAVE };

/* Ends the child, saves if asked to or if the settings or a failed log call for it, syncs the log
 * and marks it as whole. After success only persist_close() may follow. After a failure the server
 * may go on serving. */
int persist_shutdown(struct persist *persist, enum shutdown_save save, struct error *err);

/* Reports how long "fork", "aof-write", "aof-fsync" and "aof-fsync-always" took. */
void persist_watch_latency(struct persist *persist,
                           void (*report)(void *context, const char *event, int64_t duration_us),
                           void *context);

/* A child that writes the store to a pipe, for a full sync. One child runs at a time; streams and
 * checkpoints take turns. The struct is borrowed until `ended` runs or it is cancelled. */
struct persist_stream {
    /* In the child, where the store may be walked with give_back. `fd` blocks. */
    int (*produce)(struct persist_stream *stream, int fd, struct error *err);
    /* In the server, straight after the fork, so changes->position is that of the child's data.
     * The caller now owns `fd`, the pipe's non-blocking end. */
    void (*started)(struct persist_stream *stream, int fd);
    /* The child has exited or could not be started. `failure` is NULL if it wrote everything. */
    void (*ended)(struct persist_stream *stream, const struct error *failure);
};

/* One stream at a time may be waiting or running. Its callbacks run in a later flush or tick. */
void persist_request_stream(struct persist *persist, struct persist_stream *stream);
/* Kills its child, if any. No callback follows. */
void persist_cancel_stream(struct persist *persist);

/* Replacing the whole dataset. Begin closes the log and suspends checkpoints, streams and saving at
 * shutdown; the folder keeps the old data. The caller may then empty and refill the store over any
 * number of turns. It ends with commit, once changes->position is set, or else empties the store
 * and calls persist_recover() to get the old data back. After commit the old files stay until a
 * checkpoint of the new data is durable, and a crash recovers one or the other, whole. */
void persist_replace_begin(struct persist *persist);
void persist_replace_commit(struct persist *persist);
