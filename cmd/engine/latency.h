/* cmd/engine/latency.h: the history of slow events that LATENCY shows. */
#pragma once

#include "core/base/map.h"

enum { LATENCY_SAMPLES = 160 };

/* At most one sample a second, the worst. */
struct latency_series {
    struct latency_sample {
        int64_t time_s;
        int64_t duration_ms;
    } samples[LATENCY_SAMPLES];
    size_t count; /* Ever added; the latest is at (count - 1) % LATENCY_SAMPLES. */
    int64_t worst_ms;
};

struct latency {
    const int64_t *threshold_ms; /* 0 turns it off. */
    struct map events;           /* To struct latency_series. */
};

/* Keeps the event if it took as long as the threshold. */
void latency_record(struct latency *latency, const char *event, int64_t duration_us);
void latency_clear(struct latency *latency);
