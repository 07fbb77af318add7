/* persist/snapshot/format.h: the container around a snapshot's RDB data.
 *
 *   header, then for each run of RDB data a mark and a zstd frame, then a last mark
 *
 * The header and the marks are zstd's skippable frames, so `zstd -d` gives the plain RDB file. The
 * marks are the frame index, spread out so that it works on a pipe and survives damage. Numbers are
 * little-endian and checksums are CRC32C.
 *
 * Header                                       Mark
 *    0  4  0x184d2a5b                             0  4  0x184d2a5c
 *    4  4  size of the rest                       4  4  size of the rest
 *    8  4  "KVDS"                                 8  4  the header's checksum
 *   12  4  version                               12  4  flags: 1 the run starts between keys,
 *   16 16  the store's identity                                2 the last mark, without a frame
 *   32  8  number of the next log segment        16  4  size of the frame
 *   40  8  link to that segment                  20  4  size of the run
 *   48  8  Unix time in ms                       24  8  offset of the run in the RDB data
 *   56 40  replication id, or zeros              32  8  keys that end before the run
 *   96  8  replication offset                    40  4  checksum of the frame
 *  104 40  previous id, or zeros                 44  4  checksum of bytes 0-43
 *  144  8  its end
 *  152  4  the stream's database, or -1
 *  156  4  1 for a replica, else 0
 *  160  4  checksum of all before it
 *
 * Every version keeps the header's first 16 bytes and ends it with the checksum, so that a newer
 * file can be told from a damaged one. A file is valid if every checksum matches, each run starts
 * where the one before it ends, and nothing follows the last mark. */
#pragma once

#include "core/base/error.h"
#include "persist/snapshot/header.h"

enum {
    SNAPSHOT_VERSION = 1,
    SNAPSHOT_HEADER_SIZE = 164,
    SNAPSHOT_HEADER_SIZE_MAX = 4096, /* In any version. */
    SNAPSHOT_MARK_SIZE = 48,
    SNAPSHOT_RUN_MAX = 2 * 1024 * 1024,
};

#define SNAPSHOT_MARK_MAGIC "\x5c\x2a\x4d\x18"

struct snapshot_mark {
    uint32_t tag; /* Ties it to its header. */
    bool between_keys;
    bool last;
    size_t frame_size;
    size_t run_size;
    uint64_t run_offset;
    uint64_t keys_before;
    uint32_t frame_checksum;
};

/* Either of the header's two magic numbers is enough, so that damage to one is reported. */
bool snapshot_is_container(struct slice start);

/* Returns the tag. */
uint32_t snapshot_header_encode(const struct snapshot_header *header,
                                char out[SNAPSHOT_HEADER_SIZE]);
/* How many bytes the header claims to have, from its first SNAPSHOT_HEADER_SIZE, within bounds. */
size_t snapshot_header_measure(const char *start);
int snapshot_header_decode(struct slice bytes, struct snapshot_header *header, uint32_t *tag,
                           struct error *err);

void snapshot_mark_encode(const struct snapshot_mark *mark, char out[SNAPSHOT_MARK_SIZE]);
/* False unless it is intact and its sizes are possible. */
bool snapshot_mark_decode(const char in[SNAPSHOT_MARK_SIZE], struct snapshot_mark *mark);
