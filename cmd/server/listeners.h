/* cmd/server/listeners.h: the sockets that the settings ask the server to listen on. */
#pragma once

#include "cmd/clients/clients.h"

struct listeners {
    struct buf open; /* Of struct listener pointers. */
    struct tls *tls; /* NULL unless a TLS port or TLS replication needs it. */
};

/* Logs where it listens. After a failure, still call listeners_close(). */
int listeners_open(struct listeners *listeners, struct clients *clients, struct error *err);
void listeners_close(struct listeners *listeners);
