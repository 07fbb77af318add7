/* cmd/clients/pipeline.h: runs the requests that clients have sent, a batch at a time, with the
 * ready clients taking turns. A run is bounded: each client gets one share, and further shares only
 * while there is time left. */
#pragma once

#include "cmd/clients/client.h"
#include "cmd/engine/batch.h"

struct pipeline {
    struct clients *clients;
    uint64_t run_count; /* A script that lets the server take a turn starts a run inside a run. */
    struct batch batch;
};

void pipeline_run(struct pipeline *pipeline);
void pipeline_release(struct pipeline *pipeline);
