/* cmd/server/shutdown.h: SHUTDOWN, SIGTERM and SIGINT. A request pauses writes until the replicas
 * have caught up, then makes the data durable. If that fails, the server goes on serving. */
#pragma once

#include "cmd/clients/clients.h"
#include "cmd/engine/waiting.h"
#include "persist/persist.h"

struct shutdown {
    struct clients *clients;
    struct persist *persist;
    /* Whether every replica has all of the stream; NULL if there can be none. */
    bool (*replicas_caught_up)(void *context);
    void *replicas_context;
    /* Removes the pid file and the like, before an exit from the middle of a script. */
    void (*leave)(void *context);
    void *leave_context;

    bool requested;
    bool done;
    bool unsaved; /* It was forced through a failure to save. */

    /* Private. */
    enum shutdown_save save;
    bool force;
    int64_t deadline_ms;
    struct waiter caller; /* Its session is NULL if nobody waits. */
};

/* The context is the struct shutdown. */
extern const struct command_group shutdown_commands;

void shutdown_request(struct shutdown *shutdown, enum shutdown_save save, bool now, bool force);
/* Between commands, while `requested` is set. Sets `done` when the process may exit. */
void shutdown_advance(struct shutdown *shutdown);
