/* persist/log/format.h: the bytes of a log segment: a header, then frames. Numbers are
 * little-endian and checksums are CRC32C.
 *
 * Header                                     Frame
 *    0  8  "KVDLOG\r\n"                         0  4  the low half of the salt
 *    8  4  version                              4  4  checksum of the salt (8 bytes), the frame's
 *   12  4  enum segment_follows                       offset (8 bytes) and bytes 8-47
 *   16 16  the store's identity                 8  6  size of the body
 *   32  8  number                              14  1  enum frame_kind
 *   40  8  salt                                15  1  flags: 1 history, 2 following
 *   48  8  salt of the segment it follows      16  8  synced mark
 *   56  8  link to its snapshot                24  8  Unix time in ms
 *   64  8  Unix time in ms                     32  8  replication offset
 *   72  4  zero                                40  4  the stream's database, or -1
 *   76  4  checksum of bytes 0-75              44  4  checksum of the body
 *                                              48     body: the history if flagged, then commands
 *
 * A history is the replication id (40), the previous id (40), both zeros if empty, and the previous
 * one's end (8). The first frame has one, as has each frame at which it changes.
 * A header is durable before its file gets its name, so a bad one is always damage. A frame is
 * valid only in its own segment and at its own offset, so no stored value can pass for one. Its
 * synced mark says that the segment was durable up to that offset before the frame was written; a
 * mark above 0 says the same of all that the segment follows. Zeros may follow the last frame. */
#pragma once

#include "core/base/error.h"
#include "persist/snapshot/header.h"

enum {
    LOG_VERSION = 1,
    SEGMENT_HEADER_SIZE = 80,
    FRAME_HEADER_SIZE = 48,
    FRAME_HISTORY_SIZE = 2 * STREAM_ID_SIZE + 8,
    FRAME_PREFIX_MAX = FRAME_HEADER_SIZE + FRAME_HISTORY_SIZE,
    FRAME_MARKER_SIZE = 4,
};

enum segment_follows {
    FOLLOWS_NOTHING,  /* It starts from an empty store. */
    FOLLOWS_SEGMENT,  /* The one before it, or equally the snapshot that was taken between them. */
    FOLLOWS_SNAPSHOT, /* Only its snapshot: what came before was not all logged. */
};

struct segment_header {
    enum segment_follows follows;
    uint8_t store_id[SNAPSHOT_STORE_ID_SIZE];
    uint64_t number;
    uint64_t salt; /* Random and odd. */
    uint64_t previous_salt;
    uint64_t link; /* Random, and the same in the snapshot that names this segment. */
    int64_t created_ms;
};

enum frame_kind {
    FRAME_CHANGES = 1, /* Commands; none if only the replication position has moved. */
    FRAME_OPENING,     /* A server began to use the segment. */
    FRAME_CLOSING,     /* Vouches for the last sync when writes pause. */
    FRAME_SEAL,        /* The last one: the next segment exists, and the log goes on there. */
    FRAME_SHUTDOWN,    /* The server stopped cleanly, unless another frame follows. */
};

struct frame {
    enum frame_kind kind;
    uint64_t offset;
    uint64_t synced;
    int64_t time_ms;
    struct stream_position position; /* After its commands. */
    struct slice commands;
};

/* Whether a file that starts with these bytes claims to be a segment. */
bool segment_has_magic(struct slice start);
void segment_header_encode(const struct segment_header *header, char out[SEGMENT_HEADER_SIZE]);
/* ERR_CORRUPT, or ERR_UNSUPPORTED for a newer version. */
int segment_header_decode(struct slice bytes, struct segment_header *header, struct error *err);

bool frame_same_history(const struct stream_position *a, const struct stream_position *b);
/* Writes all that comes before the commands, and returns its size. */
size_t frame_encode(const struct frame *frame, uint64_t salt, bool with_history,
                    char out[FRAME_PREFIX_MAX]);
/* The bytes with which every frame of a segment starts. */
void frame_marker(uint64_t salt, char out[FRAME_MARKER_SIZE]);
/* The size of the whole frame, or 0 if these FRAME_HEADER_SIZE bytes do not start a valid one. */
uint64_t frame_measure(const char *header, uint64_t salt, uint64_t offset);
/* Decodes a measured frame; false if its body is bad. A frame without a history leaves that part of
 * frame->position as it is. */
bool frame_decode(struct slice bytes, uint64_t offset, struct frame *frame);
