/* cmd/replication/acks.h: what a replica tells its primary that it has (REPLCONF ACK).
 * An offset is acknowledged when a client's write would be, as appendfsync says, so WAIT counts
 * only replicas that keep the write through a SIGKILL. FACK is the offset that is synced.
 * Until the log holds any offset, -1 tells the primary that the replica lives and may be fed. */
#pragma once

#include "persist/persist.h"

/* Follows one of the log's positions with an offset of the stream. */
struct offset_tracker {
    int64_t reached; /* Or -1. */
    int64_t sent;
    int64_t wanted; /* The primary waits to hear of this one. */
    /* The next to be reached, so that a log that is always a little behind still gets somewhere. */
    int64_t next;
    uint64_t next_log_position;
};

struct acks {
    struct persist *persist;
    const struct changes *changes;
    struct offset_tracker logged;
    struct offset_tracker synced;
    int64_t due_ms;
};

/* For a link that has just come up. */
void acks_init(struct acks *acks, struct persist *persist, const struct changes *changes);
/* The primary wants to hear as soon as the stream so far is logged or, `with_sync`, synced. */
void acks_request(struct acks *acks, bool with_sync);
/* In every turn. Appends an acknowledgement if one is due: each second, and when it is awaited. */
void acks_write(struct acks *acks, int64_t now_ms, struct buf *out);
