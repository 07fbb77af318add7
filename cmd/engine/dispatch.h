/* cmd/engine/dispatch.h: takes a request through the checks, the handler, the change stream and
 * the statistics. */
#pragma once

#include "cmd/engine/call.h"
#include "cmd/engine/engine.h"

static inline struct table_entry *dispatch_find(const struct session *session, int argc,
                                                const struct slice *argv)
{
    return command_table_find(&session->engine->commands, argc, argv,
                              (session->flags & SESSION_TRUSTED) != 0);
}

/* Runs, queues or refuses a request of at least one argument; `entry` is what dispatch_find() gave.
 * Returns false, having done nothing, if a pause or a log that is behind postpones it. */
bool dispatch(struct session *session, struct table_entry *entry, int argc,
              const struct slice *argv);

/* Runs a command from inside a CMD_RUNS_OTHERS command, with no check at all: the entry
 * has a handler and its arity is right. The reply goes to `session`. */
void dispatch_nested(struct session *session, struct table_entry *entry, int argc,
                     const struct slice *argv);

/* The error reply for a write by `session` now (read-only replica, disk fault, too few replicas),
 * or NULL. */
const char *dispatch_write_refusal(const struct session *session);
/* The error reply for a CMD_GROWS command in `db` if it is over its limit and has nothing to evict,
 * or NULL. It evicts nothing, so a script may ask. */
const char *dispatch_memory_refusal(const struct session *session, const struct db *db);
/* The error reply of a replica that has lost its primary and serves no stale data, or NULL. */
const char *dispatch_stale_refusal(const struct session *session);
/* Counts a command that was refused before it ran. `entry` may be NULL. */
void dispatch_count_refusal(struct engine *engine, struct table_entry *entry, struct slice error);
