/* persist/status.h: what persistence has done and is doing, for INFO. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct persist;

struct load_status {
    bool active;
    int64_t started_ms;
    int64_t elapsed_us;
    uint64_t bytes;
    uint64_t total_bytes;
    uint64_t keys; /* At the end. */
};

struct checkpoint_stats {
    uint64_t started;
    uint64_t saved;
    uint64_t failures_in_a_row;
    int64_t last_duration_us; /* Or -1. */
    uint64_t last_copied_bytes;
};

/* Texts are NULL or last until the next call into persist/. */
struct persist_status {
    struct load_status load;

    struct checkpoint_stats checkpoints;
    bool checkpoint_active;    /* Under way, or about to start. */
    bool checkpoint_scheduled; /* Waits for another child. */
    int64_t checkpoint_elapsed_us;
    const char *checkpoint_failure;
    uint64_t unsaved_changes;
    int64_t last_save_ms; /* As LASTSAVE: the start, until there is a checkpoint. */
    int64_t snapshot_ms;  /* When the data in the folder's snapshot was current, or 0. */
    uint64_t snapshot_bytes;

    uint64_t forks;
    int64_t fork_us;
    uint64_t copied_bytes; /* By the child that is alive. */
    uint64_t copied_peak_bytes;

    bool log_enabled;
    bool log_durable; /* The fsync mode's promise holds for all that was acknowledged. */
    const char *log_failure;
    uint64_t log_bytes; /* In the segments after the snapshot. */
    uint64_t backlog_bytes;
    uint64_t unsynced_bytes;
    int64_t unsynced_us;
    bool syncing;
    uint64_t delayed_syncs;
};

struct persist_status persist_status(const struct persist *persist);
/* For CONFIG RESETSTAT. */
void persist_reset_counters(struct persist *persist);
