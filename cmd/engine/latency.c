#include "cmd/engine/latency.h"

#include "core/base/macros.h"
#include "io/clock.h"

#include <stdlib.h>

void latency_record(struct latency *latency, const char *event, int64_t duration_us)
{
    struct latency_sample sample = {.duration_ms = duration_us / 1000};
    if (*latency->threshold_ms == 0 || sample.duration_ms < *latency->threshold_ms)
        return;
    sample.time_s = clock_wall_ms() / 1000;
    struct map_entry *entry = map_insert(&latency->events, slice_from_string(event));
    if (entry->value == NULL)
        entry->value = mem_zalloc(NULL, sizeof(struct latency_series));
    struct latency_series *series = entry->value;
    series->worst_ms = MAX(series->worst_ms, sample.duration_ms);

    struct latency_sample *latest =
        &series->samples[(series->count + LATENCY_SAMPLES - 1) % LATENCY_SAMPLES];
    if (latest->time_s == sample.time_s)
        latest->duration_ms = MAX(latest->duration_ms, sample.duration_ms);
    else
        series->samples[series->count++ % LATENCY_SAMPLES] = sample;
}

void latency_clear(struct latency *latency)
{
    map_clear(&latency->events, free);
}
