#include "persist/persist.h"

#include "io/logger.h"
#include "persist/folder/folder.h"
#include "persist/gate.h"
#include "persist/recovery.h"
#include "persist/state.h"
#include "persist/stream.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    WAIT_STEP_US = 10 * 1000,
    /* A log that fails again straight after its repair must not cause one fork after another. */
    REPAIR_INTERVAL_US = 1000 * 1000,
};

/* The log is wanted, but only a fresh checkpoint can start it. */
static bool log_needs_checkpoint(const struct persist *persist)
{
    return persist->options.changes->logging && !log_writer_is_open(&persist->writer);
}

int persist_open(const struct persist_options *options, struct persist **out, struct error *err)
{
    int lock = folder_lock(options->fs, options->settings->dir, err);
    if (lock < 0)
        return lock;
    struct persist *persist = mem_zalloc(NULL, sizeof *persist);
    persist->options = *options;
    if (options->platform == NULL) {
        persist->options.platform = platform_real();
        platform_warn_of_overcommit();
    }
    persist->folder = mem_string(slice_from_string(options->settings->dir));
    persist->lock = lock;
    persist->writer = (struct log_writer){
        .fs = options->fs,
        .platform = persist->options.platform,
        .settings = options->settings,
        .changes = options->changes,
        .observer = {.context = persist, .progressed = gate_update, .took = state_report_latency},
    };
    log_writer_init(&persist->writer);
    persist->child = (struct child){.platform = persist->options.platform, .store = options->store};
    persist->checkpoint = (struct checkpoint){
        .folder = persist->folder, .writer = &persist->writer, .child = &persist->child};
    persist->schedule.stats.last_duration_us = -1;
    persist->last_save_ms = persist->options.platform->wall_ms(persist->options.platform);
    *out = persist;
    return 0;
}

static void note_checkpoint_success(struct persist *persist)
{
    const struct checkpoint *checkpoint = &persist->checkpoint;
    persist->changes_saved = checkpoint->change_count;
    persist->log_bytes_saved = checkpoint->log_bytes;
    persist->snapshot_bytes = (uint64_t)checkpoint->result;
    persist->snapshot_ms = checkpoint->header.created_ms;
    persist->last_save_ms = persist->options.platform->wall_ms(persist->options.platform);
    /* The snapshot's size would be a poor measure: it is compressed and the log is not. */
    schedule_note_success(&persist->schedule, persist->options.store->memory.bytes,
                          state_now_us(persist));
    logger_write(LEVEL_NOTICE, "Checkpoint done in %.3f s: the snapshot has %" PRIu64 " bytes",
                 (double)persist->schedule.stats.last_duration_us / 1e6, persist->snapshot_bytes);
}

static void note_checkpoint_end(struct persist *persist)
{
    struct checkpoint *checkpoint = &persist->checkpoint;
    checkpoint->step = CHECKPOINT_IDLE;
    if (checkpoint->result == ERR_STOPPED) {
        if (persist->requested == NULL && !checkpoint->cancelled)
            persist->requested = persist->reason;
        return;
    }
    persist->schedule.stats.last_duration_us = state_now_us(persist) - checkpoint->started_us;
    if (checkpoint->result >= 0) {
        note_checkpoint_success(persist);
        return;
    }
    logger_write(LEVEL_WARNING, "Checkpoint failed: %s", checkpoint->failure.message);
    schedule_note_failure(&persist->schedule, &checkpoint->failure, state_now_us(persist));
    if (!persist->log_failed && log_needs_checkpoint(persist))
        gate_fail_log(persist, &checkpoint->failure);
    if (!persist->log_failed)
        gate_explain_failed_save(persist);
}

static void reap_child(struct persist *persist)
{
    struct error err;
    int result = persist->child.id != 0 ? child_reap(&persist->child, &err) : 0;
    if (result == 0)
        return;
    if (persist->streaming) {
        stream_end(persist, result < 0 ? &err : NULL);
    } else if (persist->checkpoint.step == CHECKPOINT_WRITING) {
        persist->schedule.stats.last_copied_bytes = child_copied_peak(&persist->child);
        checkpoint_child_ended(&persist->checkpoint, result, &err);
    }
}

static void begin_checkpoint(struct persist *persist, const char *reason, bool in_process)
{
    logger_write(LEVEL_NOTICE, "Checkpoint started: %s", reason);
    persist->reason = reason;
    persist->requested = NULL;
    persist->stream_goes_first = true;
    persist->schedule.stats.started++;
    if (persist->log_failed)
        persist->next_repair_us = state_now_us(persist) + REPAIR_INTERVAL_US;
    checkpoint_begin(&persist->checkpoint, persist->options.changes->logging, in_process);
}

static void advance_checkpoint(struct persist *persist)
{
    if (persist->checkpoint.step == CHECKPOINT_PREPARED) {
        uint64_t forks = persist->child.forks;
        checkpoint_advance(&persist->checkpoint);
        if (persist->child.forks != forks)
            state_report_latency(persist, "fork", persist->child.fork_us);
    }
    if (persist->checkpoint.step == CHECKPOINT_ENDED)
        note_checkpoint_end(persist);
}

static void start_next_child(struct persist *persist)
{
    if (persist->checkpoint.step != CHECKPOINT_IDLE || persist->child.id != 0)
        return;
    if (persist->requested == NULL && log_needs_checkpoint(persist) &&
        state_now_us(persist) >= persist->next_repair_us &&
        schedule_may_retry(&persist->schedule, true, state_now_us(persist)))
        persist->requested =
            persist->log_failed ? "the log has failed" : "the log needs a starting point";
    bool checkpoint_ready = persist->requested != NULL && log_writer_may_start(&persist->writer);
    if (persist->stream != NULL && (persist->stream_goes_first || !checkpoint_ready)) {
        stream_start(persist);
    } else if (checkpoint_ready) {
        begin_checkpoint(persist, persist->requested, false);
        advance_checkpoint(persist);
    }
}

static void set_logging(struct persist *persist, bool logging)
{
    if (persist->options.changes->logging == logging)
        return;
    if (logging)
        log_writer_forget_failure(&persist->writer);
    else
        log_writer_stop(&persist->writer);
    persist->options.changes->logging = logging;
}

void persist_flush(struct persist *persist)
{
    if (child_seems_done(&persist->child))
        reap_child(persist);
    if (persist->serving)
        set_logging(persist, persist->options.settings->appendonly);
    advance_checkpoint(persist);
    if (persist->serving)
        start_next_child(persist);
    log_writer_flush(&persist->writer);
    gate_update(persist);
}

void persist_tick(struct persist *persist)
{
    reap_child(persist);
    if (persist->checkpoint.step == CHECKPOINT_WRITING)
        child_watch(&persist->child);
    if (persist->serving && persist->requested == NULL &&
        persist->checkpoint.step == CHECKPOINT_IDLE) {
        persist->requested = schedule_due(&persist->schedule, persist->options.settings,
                                          state_unsaved_changes(persist), state_log_bytes(persist),
                                          state_now_us(persist));
        if (persist->requested == NULL && gate_stops_for_failed_save(persist) &&
            schedule_may_retry(&persist->schedule, true, state_now_us(persist)))
            persist->requested = "the last one failed";
    }
    persist_flush(persist);
    log_writer_tick(&persist->writer);
}

void persist_request_sync(struct persist *persist)
{
    log_writer_request_sync(&persist->writer);
}

bool persist_request_checkpoint(struct persist *persist, bool again)
{
    bool under_way = persist->checkpoint.step != CHECKPOINT_IDLE || persist->requested != NULL;
    if (!under_way || again)
        persist->requested = "a client asked for it";
    return !under_way;
}

static void wait_for_writer(struct persist *persist)
{
    while (log_writer_is_busy(&persist->writer))
        persist->options.fs->wait(persist->options.fs, WAIT_STEP_US);
}

/* No child may be writing it. */
static void wait_for_checkpoint(struct persist *persist)
{
    for (advance_checkpoint(persist); persist->checkpoint.step != CHECKPOINT_IDLE;
         advance_checkpoint(persist))
        persist->options.fs->wait(persist->options.fs, WAIT_STEP_US);
}

static void call_off_checkpoint(struct persist *persist)
{
    persist->requested = NULL;
    if (persist->checkpoint.step != CHECKPOINT_IDLE)
        checkpoint_cancel(&persist->checkpoint);
    wait_for_checkpoint(persist);
}

static int save_now(struct persist *persist, const char *reason, struct error *err)
{
    set_logging(persist, persist->options.settings->appendonly);
    do { /* Again if the log fails under it. */
        wait_for_writer(persist);
        begin_checkpoint(persist, reason, true);
        wait_for_checkpoint(persist);
    } while (persist->checkpoint.result == ERR_STOPPED);
    wait_for_writer(persist);
    gate_update(persist);
    if (persist->checkpoint.result >= 0)
        return 0;
    *err = persist->checkpoint.failure;
    return err->code;
}

int persist_save(struct persist *persist, struct error *err)
{
    if (!persist->serving)
        return error_set(err, ERR_BUSY, "the data is being loaded");
    if (persist->checkpoint.step != CHECKPOINT_IDLE || persist_status(persist).checkpoint_active)
        return error_set(err, ERR_BUSY, "Background save already in progress");
    return save_now(persist, "a client asked for it", err);
}

static void sync_log(struct persist *persist)
{
    do {
        log_writer_flush(&persist->writer);
        log_writer_request_sync(&persist->writer);
        wait_for_writer(persist);
    } while (log_writer_backlog(&persist->writer) > 0);
}

int persist_shutdown(struct persist *persist, enum shutdown_save save, struct error *err)
{
    call_off_checkpoint(persist);
    if (persist->serving)
        set_logging(persist, persist->options.settings->appendonly);
    sync_log(persist);
    bool wanted =
        save == SHUTDOWN_SAVE ||
        (save == SHUTDOWN_DEFAULT &&
         (schedule_has_save_points(persist->options.settings) || log_needs_checkpoint(persist)));
    if (persist->serving && wanted && save_now(persist, "the server is shutting down", err) < 0)
        return err->code;
    if (log_writer_is_open(&persist->writer)) {
        log_writer_mark_shutdown(&persist->writer);
        wait_for_writer(persist);
    }
    gate_update(persist);
    child_kill(&persist->child);
    return 0;
}

void persist_close(struct persist *persist)
{
    call_off_checkpoint(persist);
    wait_for_writer(persist);
    log_writer_release(&persist->writer);
    child_release(&persist->child);
    persist->options.fs->close(persist->options.fs, persist->lock);
    free(persist->folder);
    free(persist);
}

int persist_recover(struct persist *persist, const struct persist_replay *replay, struct error *err)
{
    struct changes *changes = persist->options.changes;
    struct recovered found;
    if (recovery_run(&persist->options, persist->folder, replay, &persist->load, &found, err) < 0)
        return err->code;
    memcpy(persist->checkpoint.store_id, found.store_id, sizeof found.store_id);
    persist->checkpoint.last_number = MAX(persist->checkpoint.last_number, found.last_number);
    persist->snapshot_ms = found.snapshot_ms;
    persist->snapshot_bytes = found.snapshot_bytes;
    persist->log_bytes_saved = persist->writer.bytes;
    persist->writer.bytes += found.log_bytes;
    persist->changes_saved = changes->count;
    persist->schedule.saved_us = state_now_us(persist);
    persist->schedule.base_bytes = persist->options.store->memory.bytes;
    persist->serving = true;
    set_logging(persist, persist->options.settings->appendonly);
    if (found.segment.file.fs != NULL)
        log_writer_start(&persist->writer, &found.segment, true);
    else if (changes->logging)
        gate_fail_log(persist, &found.log_failure);
    gate_update(persist);
    return 0;
}

void persist_replace_begin(struct persist *persist)
{
    persist->serving = false;
    call_off_checkpoint(persist);
    set_logging(persist, false);
    wait_for_writer(persist);
    gate_update(persist);
}

void persist_replace_commit(struct persist *persist)
{
    persist->serving = true;
    persist->options.changes->count += store_key_count(persist->options.store) + 1;
    persist->next_repair_us = 0;
    set_logging(persist, persist->options.settings->appendonly);
    if (persist->options.changes->logging || schedule_has_save_points(persist->options.settings))
        persist->requested = "the data was replaced";
}

void persist_watch_latency(struct persist *persist,
                           void (*report)(void *context, const char *event, int64_t duration_us),
                           void *context)
{
    persist->report_latency = report;
    persist->latency_context = context;
}
