/* cmd/server/upkeep.h: the store's background work, in slices short enough not to be felt: active
 * expiry, eviction down to a lowered limit, compaction, and mending huge pages after a fork.
 * Expiry's slow cycle may use a quarter of each tick, a slice in every turn. Beyond that, its fast
 * cycle and compaction get one slice every 2 ms. */
#pragma once

#include "cmd/engine/engine.h"
#include "io/net/loop.h"

struct upkeep {
    struct engine *engine;
    struct loop *loop;
    int64_t next_us; /* Steady time of the next look at expiry and compaction. */
    int64_t slow_cycle_left_us;
    bool expiry_behind;
    bool evicting;
    int64_t wake_us;

    bool saw_child;
    bool mending;
    uint32_t next_arena; /* To mend; UINT32_MAX when there is none. */
    uint32_t mending_arena;

    uint64_t time_cap_count;
    int64_t expiry_us;
};

void upkeep_init(struct upkeep *upkeep, struct engine *engine, struct loop *loop);
/* Once in each turn, between commands. Returns the steady time by which it wants another. */
int64_t upkeep_run(struct upkeep *upkeep, int64_t now_us);
void upkeep_tick(struct upkeep *upkeep);
/* Starts no more jobs, so that the loop can close. */
void upkeep_stop(struct upkeep *upkeep);
