/* cmd/replication/host.h: what replication borrows from the server around it. */
#pragma once

#include "io/net/tls.h"
#include "persist/persist.h"

struct replication_host {
    struct persist *persist;
    struct fs *fs;
    struct tls *tls; /* For tls-replication, or NULL. */
    void *context;
    /* Whether a shutdown has been asked for, so that a load should be given up. */
    bool (*stopping)(void *context);
    /* Fills the empty store from the data folder again. If it fails, the server exits. */
    bool (*recover)(void *context);
};
