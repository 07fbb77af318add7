/* cmd/replication/applier.h: runs a primary's stream of commands on a replica.
 * The history advances by whole commands and whole transactions, together with the data, so the
 * position that the log, a snapshot or a replica of ours gets is never inside a MULTI. */
#pragma once

#include "cmd/engine/batch.h"
#include "cmd/engine/replay.h"
#include "cmd/replication/history.h"

enum applier_result {
    APPLIER_STARVED, /* No whole command is left. */
    APPLIER_YIELDED, /* Its share of the turn is over. */
};

struct applier {
    /* The primary has sent REPLCONF GETACK. The owner clears them. */
    bool ack_wanted;
    bool sync_wanted;
    bool left_history; /* After an error: the data no longer matches the position. */

    /* Private. */
    struct engine *engine;
    struct history *history;
    struct replay *replay;
    size_t queued_size; /* The bytes of an open transaction, at the front of the input. */
    struct request_progress progress;
    struct batch batch;
};

/* Goes on from the history's position. Returns NULL if its database does not exist here. */
struct applier *applier_create(struct engine *engine, struct history *history);
/* An unfinished transaction has no effect. */
void applier_destroy(struct applier *applier);

/* Takes what it has applied off the front of `input`, and must be given the rest again. The bytes
 * must stay in place even if the server takes a turn meanwhile, as it does beside a slow script.
 * Returns an enum applier_result, ERR_CORRUPT for bytes that are no command, or ERR_UNSUPPORTED for
 * a command that is unknown or fails. After an error, only applier_destroy() may follow. */
int applier_run(struct applier *applier, struct slice *input, struct error *err);
