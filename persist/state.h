/* persist/state.h: struct persist, for the files that implement persist/persist.h. Nothing outside
 * persist/ includes it. */
#pragma once

#include "persist/checkpoint.h"
#include "persist/persist.h"
#include "persist/platform.h"
#include "persist/schedule.h"

struct persist {
    struct persist_options options;
    char *folder;
    int lock;
    bool serving; /* The store is the one that the folder should hold. */
    struct load_status load;
    struct persist_gate gate;
    char refusal[sizeof(struct error) + 128];

    struct log_writer writer;
    bool log_failed; /* Until a new log is durable, or none is wanted. */
    struct error log_failure;
    int64_t next_repair_us;
    uint64_t log_bytes_saved; /* The part of writer.bytes that the snapshot replaces. */

    struct child child;
    struct checkpoint checkpoint;
    struct schedule schedule;
    const char *requested; /* Why a checkpoint is to start as soon as it can, or NULL. */
    const char *reason;    /* The same for the one under way. */
    uint64_t changes_saved;
    int64_t last_save_ms;
    int64_t snapshot_ms;
    uint64_t snapshot_bytes;

    struct persist_stream *stream;
    int stream_fd;
    bool streaming;
    bool stream_goes_first;

    void (*report_latency)(void *context, const char *event, int64_t duration_us);
    void *latency_context;
};

static inline int64_t state_now_us(const struct persist *persist)
{
    return persist->options.platform->steady_us(persist->options.platform);
}

static inline void state_report_latency(void *context, const char *event, int64_t duration_us)
{
    struct persist *persist = context;
    if (persist->report_latency != NULL)
        persist->report_latency(persist->latency_context, event, duration_us);
}

static inline uint64_t state_unsaved_changes(const struct persist *persist)
{
    return persist->options.changes->count - persist->changes_saved;
}

static inline uint64_t state_log_bytes(const struct persist *persist)
{
    return persist->writer.bytes - MIN(persist->writer.bytes, persist->log_bytes_saved);
}
