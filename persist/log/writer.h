/* persist/log/writer.h: appends the change stream to segments, without ever blocking.
 * One write is in flight at a time. Changes gather behind it and leave together as the next frame,
 * which is all there is to group commit. After a failed write or sync the writer stops for good
 * with those files; it can then be started on a new segment.
 * Positions are those of changes->log_position. */
#pragma once

#include "persist/log/segment.h"
#include "persist/settings.h"

#include <sys/queue.h>

struct platform;
struct log_file;
struct outgoing;

struct log_observer {
    void *context;
    /* A position has moved, or the writer has failed. It runs in a file callback. */
    void (*progressed)(void *context);
    void (*took)(void *context, const char *event, int64_t duration_us);
};

/* Set the first five fields, zero the rest and call log_writer_init(). */
struct log_writer {
    struct fs *fs;
    struct platform *platform;
    const struct persist_settings *settings;
    struct changes *changes;
    struct log_observer observer;

    uint64_t written;       /* Up to here the kernel has the changes, */
    uint64_t synced;        /* and up to here recovery would find them after a power cut. */
    uint64_t bytes;         /* Of all frames ever written. */
    uint64_t delayed_syncs; /* Took so long that writers were held. */
    bool failed;            /* Until the next start. */
    struct error failure;

    /* Private. */
    STAILQ_HEAD(, log_file) files; /* Oldest first. All but the current one close once synced. */
    struct log_file *current;      /* Takes new frames, or is NULL. */
    STAILQ_HEAD(, outgoing) queue;
    struct outgoing *spare;
    struct stream_position queued_position;
    uint64_t sync_wanted;
    int64_t unsynced_since_us; /* Of changes that no sync has been started for, or 0. */

    struct log_write {
        struct file_op op;
        bool busy;
        int64_t started_us;
        char prefix[FRAME_PREFIX_MAX];
        size_t prefix_size;
        size_t done;
        struct iovec parts[3];
    } write;
    struct log_sync {
        struct file_op op;
        bool busy;
        int64_t started_us;
        int64_t covers_since_us;
        uint64_t end;
        uint64_t position;
        bool overdue;
    } sync;
};

void log_writer_init(struct log_writer *writer);
/* The writer must not be busy. */
void log_writer_release(struct log_writer *writer);

/* Takes over the segment, for all changes from now on. If the writer is open, the segment it was on
 * gets the changes so far and a seal; otherwise they are dropped. `based` says that recovery can
 * reach the segment; until then nothing in it counts as synced. */
void log_writer_start(struct log_writer *writer, struct open_segment *segment, bool based);
/* The snapshot that the current segment follows has become durable. */
void log_writer_set_based(struct log_writer *writer);
/* Writes and syncs the changes so far, then closes the segment. */
void log_writer_stop(struct log_writer *writer);

/* Sends off what has gathered, if no write is in flight. A writer that is not open drops it. */
void log_writer_flush(struct log_writer *writer);
/* Timed syncs, the closing frame, and a frame for a replication position that moved alone. */
void log_writer_tick(struct log_writer *writer);
/* Has the changes so far synced as soon as they are written. */
void log_writer_request_sync(struct log_writer *writer);
/* Writes and syncs the mark of a clean shutdown. The writer must be open. */
void log_writer_mark_shutdown(struct log_writer *writer);

static inline bool log_writer_is_open(const struct log_writer *writer)
{
    return writer->current != NULL && !writer->failed;
}

/* Whether it has finished with every segment but an open one, and so may be started. */
bool log_writer_may_start(const struct log_writer *writer);
/* Clears `failed`, if the writer has let go of the files concerned. */
void log_writer_forget_failure(struct log_writer *writer);
/* Whether the current segment is based and has been synced. */
bool log_writer_is_durable(const struct log_writer *writer);
/* Whether it has a segment that recovery would read, so that replies gain by waiting for it. */
bool log_writer_holds_replies(const struct log_writer *writer);
bool log_writer_is_busy(const struct log_writer *writer);
/* The header of the segment of an open writer. */
const struct segment_header *log_writer_segment(const struct log_writer *writer);
/* The changes that the kernel does not have yet, in bytes. */
uint64_t log_writer_backlog(const struct log_writer *writer);
/* How long the oldest change that is not synced has waited, or 0. */
int64_t log_writer_unsynced_us(const struct log_writer *writer);
