/* cmd/replication/handshake.h: a replica's side of the conversation that opens a link, up to the
 * first byte of the stream or of a full sync's data. It does no I/O, and trusts no input. */
#pragma once

#include "cmd/config/config.h"
#include "cmd/replication/payload.h"

/* Tells a kvd primary that this replica reads version 1 of the snapshot container. */
#define CAPABILITY_SNAPSHOT "kvd-snapshot-1"

enum handshake_result { HANDSHAKE_PENDING, HANDSHAKE_CONTINUE, HANDSHAKE_FULL_SYNC };

struct handshake {
    char id[STREAM_ID_SIZE + 1]; /* What we ask for, if anything, and then what we are given. */
    uint64_t offset;
    /* How a full sync's data ends: after `size` bytes or, if that is negative, with `mark`. */
    int64_t size;
    char mark[PAYLOAD_MARK_SIZE];

    /* Private. */
    enum { AWAIT_AUTH, AWAIT_REPLCONF, AWAIT_PSYNC, AWAIT_DATA } step;
    int replconf_count;
};

/* `from` is where to resume, or NULL to ask for a full sync. Requests are appended to `out`. */
void handshake_begin(struct handshake *handshake, const struct config *config,
                     const struct stream_position *from, struct buf *out);
/* Takes replies off the front of `input`. Returns an enum handshake_result or an error. */
int handshake_read(struct handshake *handshake, struct slice *input, struct buf *out,
                   struct error *err);
