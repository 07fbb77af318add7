/* cmd/replication/waits.h: WAIT and WAITAOF: clients that wait until their writes have reached
 * enough replicas or disks. */
#pragma once

#include "cmd/replication/replicas.h"

/* Set the first two fields, and initialise the list. */
struct waits {
    struct replicas *replicas;
    struct persist *persist;
    LIST_HEAD(, wait) list;

    /* Private: what the waits that began in this turn need. */
    bool wants_acks;
    bool wants_synced_acks;
    bool wants_sync;
};

/* The context is the struct waits. */
extern const struct command_group wait_commands;

/* At the end of a turn: ends the waits that are met, and sets going what the new ones need. */
void waits_run(struct waits *waits);
