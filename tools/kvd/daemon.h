/* tools/kvd/daemon.h: how the server fits in with whatever started it: `daemonize`, `pidfile` and
 * systemd's readiness notification. */
#pragma once

#include "cmd/config/config.h"

struct daemon {
    const struct config *config;
    int starter_fd; /* To the process that waits for the server to be ready, or -1. */
    bool wrote_pidfile;
};

/* With `daemonize`, returns only in the background process. The one that was started exits when the
 * server is ready or has failed, so that its status tells which. */
int daemon_start(struct daemon *daemon, const struct config *config, struct error *err);
/* The context of these two is the struct daemon. */
void daemon_ready(void *context);
void daemon_stopping(void *context);
