#include "persist/status.h"

#include "persist/gate.h"
#include "persist/state.h"

struct persist_status persist_status(const struct persist *persist)
{
    const struct changes *changes = persist->options.changes;
    bool running = persist->checkpoint.step != CHECKPOINT_IDLE;
    bool wanted = persist->requested != NULL ||
                  (persist->serving && persist->options.settings->appendonly &&
                   !persist->log_failed && !log_writer_is_open(&persist->writer));
    bool alive = persist->child.id != 0;
    return (struct persist_status){
        .load = persist->load,
        .checkpoints = persist->schedule.stats,
        .checkpoint_active = running || (wanted && !persist->streaming),
        .checkpoint_scheduled =
            wanted && (running ? persist->requested != NULL : persist->streaming),
        .checkpoint_elapsed_us =
            running ? state_now_us(persist) - persist->checkpoint.started_us : 0,
        .checkpoint_failure = persist->schedule.stats.failures_in_a_row > 0
                                  ? persist->schedule.failure.message
                                  : NULL,
        .unsaved_changes = state_unsaved_changes(persist),
        .last_save_ms = persist->last_save_ms,
        .snapshot_ms = persist->snapshot_ms,
        .snapshot_bytes = persist->snapshot_bytes,
        .forks = persist->child.forks,
        .fork_us = persist->child.fork_us,
        .copied_bytes = alive ? child_copied_now(&persist->child) : 0,
        .copied_peak_bytes = alive ? child_copied_peak(&persist->child) : 0,
        .log_enabled = persist->options.settings->appendonly,
        .log_durable = gate_is_covered(persist),
        .log_failure = persist->log_failed ? persist->log_failure.message : NULL,
        .log_bytes = state_log_bytes(persist),
        .backlog_bytes = log_writer_backlog(&persist->writer),
        .unsynced_bytes = changes->logging ? changes->log_position - persist->writer.synced : 0,
        .unsynced_us = changes->logging ? log_writer_unsynced_us(&persist->writer) : 0,
        .syncing = persist->writer.sync.busy,
        .delayed_syncs = persist->writer.delayed_syncs,
    };
}

void persist_reset_counters(struct persist *persist)
{
    persist->schedule.stats.started = persist->schedule.stats.saved = 0;
    persist->child.forks = 0;
    persist->child.fork_us = 0;
    persist->writer.delayed_syncs = 0;
}
