/* cmd/engine/unacked.h: which keys have changes that the log has not acknowledged, so that a reply
 * which shows one can wait for it and no other reply does.
 * A write only appends to a queue. The table for lookups is filled from the queue when a read needs
 * it, and it grows with the queue, so a long stall does not make other keys look changed. */
#pragma once

#include "core/base/buf.h"

struct unacked_change {
    uint64_t tag;
    uint64_t position;
};

struct unacked {
    uint64_t acknowledged;
    uint64_t latest; /* The position of the latest change. */

    /* Private. */
    struct buf queue;
    size_t first;   /* Changes before this one have been acknowledged. */
    size_t indexed; /* Those before this one are in the table. */
    struct unacked_change *slots;
    size_t slot_count;
    size_t slots_used;
    uint64_t latest_whole_db;
};

void unacked_init(struct unacked *unacked, struct mem_account *account);
void unacked_release(struct unacked *unacked);

static inline bool unacked_any(const struct unacked *unacked)
{
    return unacked->latest > unacked->acknowledged;
}

/* Positions never go down by more than stays within one frame of the log. */
void unacked_add_key(struct unacked *unacked, int db, struct slice key, uint64_t position);
void unacked_add_db(struct unacked *unacked, int db, uint64_t position);
/* What a reader of the key must wait for; at most `acknowledged` if nothing. */
uint64_t unacked_position(struct unacked *unacked, int db, struct slice key);
void unacked_advance(struct unacked *unacked, uint64_t acknowledged);
