/* cmd/admin/stats.h: INFO, and its sections on clients, traffic, commands, errors and databases. */
#pragma once

#include "cmd/clients/clients.h"

enum { RATE_SAMPLES = 16 };

struct stats {
    struct clients *clients;
    struct traffic_sample {
        int64_t steady_ms;
        uint64_t commands;
        uint64_t input_bytes;
        uint64_t output_bytes;
    } samples[RATE_SAMPLES];
    size_t sample_count;
};

void stats_init(struct stats *stats, struct clients *clients);
/* On each tick, for the instantaneous rates. */
void stats_sample(struct stats *stats);
