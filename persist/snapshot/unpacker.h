/* persist/snapshot/unpacker.h: a short queue of frames that are decompressed while their owner
 * works on earlier ones. A thread is started once two frames are queued; until then, or if it
 * cannot be started, the owner does the work. Threads: one owner makes all the calls. */
#pragma once

#include "persist/snapshot/format.h"

struct unpacked {
    struct snapshot_mark mark;
    uint64_t offset;   /* Of the mark, in the file. */
    struct slice run;  /* Empty if the frame is bad. */
    const char *fault; /* Why, or NULL. */
};

struct unpacker;

struct unpacker *unpacker_create(void);
void unpacker_destroy(struct unpacker *unpacker);

size_t unpacker_count(const struct unpacker *unpacker);
bool unpacker_is_full(const struct unpacker *unpacker);
/* Copies the frame. */
void unpacker_push(struct unpacker *unpacker, const struct snapshot_mark *mark, uint64_t offset,
                   const char *frame);
/* Waits for the oldest frame, which lasts until it is popped. */
const struct unpacked *unpacker_front(struct unpacker *unpacker);
/* Drops the frame that unpacker_front() gave. */
void unpacker_pop(struct unpacker *unpacker);
