/* cmd/replication/dataset.h: replaces all of a replica's data with that of a full sync. */
#pragma once

#include "cmd/engine/engine.h"
#include "cmd/replication/history.h"
#include "cmd/replication/host.h"
#include "persist/rdb/bytes.h"

struct dataset_load {
    struct engine *engine;
    struct history *history;
    const struct replication_host *host;
    const char *id; /* The data's place in the primary's history. */
    uint64_t offset;
    /* Called about every millisecond. */
    void (*progressed)(void *context);
    void *context;
};

/* Only between top-level commands. The server takes turns meanwhile, and answers -LOADING.
 * After a failure the data and the history are those that the folder holds, except with
 * ERR_STOPPED: the server is then about to exit, and stays in the loading state. */
int dataset_replace(struct dataset_load *load, struct byte_source *source, struct error *err);
