/* cmd/server/server.h: puts the parts of a server together and turns its loop. Nothing else knows
 * them all, and no part knows the server. */
#pragma once

#include "cmd/config/config.h"

struct server_events {
    void *context;
    void (*ready)(void *context); /* The data is loaded. */
    void (*stopping)(void *context);
};

/* Serves until told to stop. The caller has blocked SIGTERM, SIGINT and SIGHUP, and ignores SIGPIPE
 * and SIGXFSZ. */
int server_run(struct config *config, const struct server_events *events, struct error *err);
/* Checks what only a server can: rename-command and the TLS files. It opens no socket or data. */
int server_check(struct config *config, struct error *err);
