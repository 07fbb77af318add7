/* tests/power_cut/simulation.h: one seeded run of a server's lives on a fake disk, with the power
 * cut, on a copy of the disk, before every step that changes it.
 * A life is a start, then transactions, checkpoints, changes of settings, replaced datasets and
 * disk faults at random; it ends in a shutdown, a kill or a power cut, possibly during recovery,
 * and the next one goes on with what is left. */
#pragma once

#include "tests/power_cut/history.h"

/* All zeros is ready to run. */
struct simulation {
    /* Set by the caller. */
    const char *dropped_sync; /* The place of the sync that does nothing, or NULL. */
    bool verbose;

    uint64_t cuts;
    struct buf sync_places; /* All that were seen, each with a terminator. The caller frees it. */
    char failure[1024];     /* Empty until a promise is broken. */

    /* Private. */
    struct persist_rig server;
    struct persist_rig witness; /* Recovers the copies. */
    struct history history;
    struct random random;
    struct save_point save_point;
    bool serving;
    bool faulty;
    bool ended; /* The life is over; the process only winds down, unobserved. */
    bool ended_by_kill;
    struct fake_disk next_disk;
    uint64_t checkpoints_started;
    uint64_t checkpoints_saved;
    size_t checkpoint_state;
};

/* Whether every promise held. The same seed gives the same run. */
bool simulation_run(struct simulation *sim, uint64_t seed);
