#include "persist/persist.h"

#include "io/logger.h"
#include "persist/checkpoint.h"
#include "persist/folder/folder.h"
#include "persist/platform.h"
#include "persist/recovery.h"
#include "persist/schedule.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    WAIT_STEP_US = 10 * 1000,
    /* A log that fails again straight after its repair must not cause one fork after another. */
    REPAIR_INTERVAL_US = 1000 * 1000,
    STREAM_PIPE_SIZE = 1 << 20,
};

struct persist {
    struct persist_options options;
    char *folder;
    int lock;
    bool serving; /* The store is the one that the folder should hold. */
    bool whole;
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

static int64_t now_us(const struct persist *self)
{
    return self->options.platform->steady_us(self->options.platform);
}

static void took(void *context, const char *event, int64_t duration_us)
{
    struct persist *self = context;
    if (self->report_latency != NULL)
        self->report_latency(self->latency_context, event, duration_us);
}

/* The log is wanted, but only a fresh checkpoint can start it. */
static bool log_needs_checkpoint(const struct persist *self)
{
    return self->options.changes->logging && !log_writer_is_open(&self->writer);
}

static bool failed_save_stops_writes(const struct persist *self)
{
    const struct persist_settings *settings = self->options.settings;
    return self->schedule.stats.failures_in_a_row > 0 && settings->stop_writes_on_bgsave_error &&
           schedule_has_save_points(settings);
}

static void fail_log(struct persist *self, const struct error *failure)
{
    if (!self->log_failed)
        logger_write(LEVEL_WARNING,
                     "The log has failed, so writes are refused until a checkpoint succeeds: %s",
                     failure->message);
    self->log_failed = true;
    self->log_failure = *failure;
    snprintf(self->refusal, sizeof self->refusal, "Errors writing to the AOF file: %s",
             failure->message);
}

static void explain_failed_save(struct persist *self)
{
    snprintf(
        self->refusal, sizeof self->refusal,
        "Writes are refused (stop-writes-on-bgsave-error) because the last snapshot failed: %s",
        self->schedule.failure.message);
}

static void update_gate(void *context)
{
    struct persist *self = context;
    struct log_writer *writer = &self->writer;
    struct persist_gate *gate = &self->gate;
    const struct changes *changes = self->options.changes;
    bool durable = log_writer_is_durable(writer);
    if (writer->failed && changes->logging && !self->log_failed)
        fail_log(self, &writer->failure);
    if (self->log_failed && (durable || !changes->logging)) {
        self->log_failed = false;
        explain_failed_save(self);
        if (durable)
            logger_write(LEVEL_NOTICE, "The log works again, and writes are accepted");
    }

    uint64_t acknowledged = changes->log_position;
    bool always = self->options.settings->appendfsync == FSYNC_ALWAYS;
    if (self->log_failed || log_writer_holds_replies(writer))
        acknowledged = always ? writer->synced : self->log_failed ? 0 : writer->written;
    gate->acknowledged = MAX(gate->acknowledged, acknowledged);
    gate->synced = writer->synced;
    gate->log_failed = self->log_failed;
    gate->refusal = self->log_failed || failed_save_stops_writes(self) ? self->refusal : NULL;
}

int persist_open(const struct persist_options *options, struct persist **out, struct error *err)
{
    int lock = folder_lock(options->fs, options->settings->dir, err);
    if (lock < 0)
        return lock;
    struct persist *self = mem_zalloc(NULL, sizeof *self);
    self->options = *options;
    if (options->platform == NULL) {
        self->options.platform = platform_real();
        platform_warn_of_overcommit();
    }
    self->folder = mem_string(slice_from_string(options->settings->dir));
    self->lock = lock;
    self->writer = (struct log_writer){
        .fs = options->fs,
        .platform = self->options.platform,
        .settings = options->settings,
        .changes = options->changes,
        .observer = {.context = self, .progressed = update_gate, .took = took},
    };
    log_writer_init(&self->writer);
    self->child = (struct child){.platform = self->options.platform, .store = options->store};
    self->checkpoint =
        (struct checkpoint){.folder = self->folder, .writer = &self->writer, .child = &self->child};
    self->schedule.stats.last_duration_us = -1;
    self->last_save_ms = self->options.platform->wall_ms(self->options.platform);
    *out = self;
    return 0;
}

const struct persist_gate *persist_gate(const struct persist *self)
{
    return &self->gate;
}

static void note_checkpoint_success(struct persist *self)
{
    const struct checkpoint *checkpoint = &self->checkpoint;
    self->changes_saved = checkpoint->change_count;
    self->log_bytes_saved = checkpoint->log_bytes;
    self->snapshot_bytes = (uint64_t)checkpoint->result;
    self->snapshot_ms = checkpoint->header.created_ms;
    self->last_save_ms = self->options.platform->wall_ms(self->options.platform);
    /* The snapshot's size would be a poor measure: it is compressed and the log is not. */
    schedule_note_success(&self->schedule, self->options.store->memory.bytes, now_us(self));
    logger_write(LEVEL_NOTICE, "Checkpoint done in %.3f s: the snapshot has %" PRIu64 " bytes",
                 (double)self->schedule.stats.last_duration_us / 1e6, self->snapshot_bytes);
}

static void note_checkpoint_end(struct persist *self)
{
    struct checkpoint *checkpoint = &self->checkpoint;
    checkpoint->step = CHECKPOINT_IDLE;
    if (checkpoint->result == ERR_STOPPED) {
        if (self->requested == NULL && !checkpoint->cancelled)
            self->requested = self->reason;
        return;
    }
    self->schedule.stats.last_duration_us = now_us(self) - checkpoint->started_us;
    if (checkpoint->result >= 0) {
        note_checkpoint_success(self);
        return;
    }
    logger_write(LEVEL_WARNING, "Checkpoint failed: %s", checkpoint->failure.message);
    schedule_note_failure(&self->schedule, &checkpoint->failure, now_us(self));
    if (!self->log_failed && log_needs_checkpoint(self))
        fail_log(self, &checkpoint->failure);
    if (!self->log_failed)
        explain_failed_save(self);
}

static void end_stream(struct persist *self, const struct error *failure)
{
    struct persist_stream *stream = self->stream;
    self->stream = NULL;
    self->streaming = false;
    stream->ended(stream, failure);
}

static void reap_child(struct persist *self)
{
    struct error err;
    int result = self->child.id != 0 ? child_reap(&self->child, &err) : 0;
    if (result == 0)
        return;
    if (self->streaming) {
        end_stream(self, result < 0 ? &err : NULL);
    } else if (self->checkpoint.step == CHECKPOINT_WRITING) {
        self->schedule.stats.last_copied_bytes = child_copied_peak(&self->child);
        checkpoint_child_ended(&self->checkpoint, result, &err);
    }
}

static int produce_stream(void *context, struct error *err)
{
    struct persist *self = context;
    return self->stream->produce(self->stream, self->stream_fd, err);
}

static void start_stream(struct persist *self)
{
    struct error err;
    int ends[2];
    self->stream_goes_first = false;
    if (pipe2(ends, O_CLOEXEC) < 0) {
        error_from_errno(&err, NULL, ERROR_NO_OFFSET, "pipe", errno);
        end_stream(self, &err);
        return;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    fcntl(ends[0], F_SETPIPE_SZ, STREAM_PIPE_SIZE); /* If refused, it is only slower. */
    self->stream_fd = ends[1];
    int result = child_start(&self->child, produce_stream, self, ends[1], &err);
    close(ends[1]);
    if (result < 0) {
        close(ends[0]);
        end_stream(self, &err);
        return;
    }
    took(self, "fork", self->child.fork_us);
    self->streaming = true;
    self->stream->started(self->stream, ends[0]);
}

static void begin_checkpoint(struct persist *self, const char *reason, bool in_process)
{
    logger_write(LEVEL_NOTICE, "Checkpoint started: %s", reason);
    self->reason = reason;
    self->requested = NULL;
    self->stream_goes_first = true;
    self->schedule.stats.started++;
    if (self->log_failed)
        self->next_repair_us = now_us(self) + REPAIR_INTERVAL_US;
    checkpoint_begin(&self->checkpoint, self->options.changes->logging, in_process);
}

static void advance_checkpoint(struct persist *self)
{
    if (self->checkpoint.step == CHECKPOINT_PREPARED) {
        uint64_t forks = self->child.forks;
        checkpoint_advance(&self->checkpoint);
        if (self->child.forks != forks)
            took(self, "fork", self->child.fork_us);
    }
    if (self->checkpoint.step == CHECKPOINT_ENDED)
        note_checkpoint_end(self);
}

static void start_next_child(struct persist *self)
{
    if (self->checkpoint.step != CHECKPOINT_IDLE || self->child.id != 0)
        return;
    if (self->requested == NULL && log_needs_checkpoint(self) &&
        now_us(self) >= self->next_repair_us &&
        schedule_may_retry(&self->schedule, true, now_us(self)))
        self->requested =
            self->log_failed ? "the log has failed" : "the log needs a starting point";
    bool checkpoint_ready = self->requested != NULL && log_writer_may_start(&self->writer);
    if (self->stream != NULL && (self->stream_goes_first || !checkpoint_ready)) {
        start_stream(self);
    } else if (checkpoint_ready) {
        begin_checkpoint(self, self->requested, false);
        advance_checkpoint(self);
    }
}

static void set_logging(struct persist *self, bool logging)
{
    if (self->options.changes->logging == logging)
        return;
    if (logging)
        log_writer_forget_failure(&self->writer);
    else
        log_writer_stop(&self->writer);
    self->options.changes->logging = logging;
}

void persist_flush(struct persist *self)
{
    if (child_seems_done(&self->child))
        reap_child(self);
    if (self->serving)
        set_logging(self, self->options.settings->appendonly);
    advance_checkpoint(self);
    if (self->serving)
        start_next_child(self);
    log_writer_flush(&self->writer);
    update_gate(self);
}

static uint64_t unsaved_changes(const struct persist *self)
{
    return self->options.changes->count - self->changes_saved;
}

static uint64_t log_bytes(const struct persist *self)
{
    return self->writer.bytes - MIN(self->writer.bytes, self->log_bytes_saved);
}

void persist_tick(struct persist *self)
{
    reap_child(self);
    if (self->checkpoint.step == CHECKPOINT_WRITING)
        child_watch(&self->child);
    if (self->serving && self->requested == NULL && self->checkpoint.step == CHECKPOINT_IDLE) {
        self->requested = schedule_due(&self->schedule, self->options.settings,
                                       unsaved_changes(self), log_bytes(self), now_us(self));
        if (self->requested == NULL && failed_save_stops_writes(self) &&
            schedule_may_retry(&self->schedule, true, now_us(self)))
            self->requested = "the last one failed";
    }
    persist_flush(self);
    log_writer_tick(&self->writer);
}

void persist_request_sync(struct persist *self)
{
    log_writer_request_sync(&self->writer);
}

bool persist_request_checkpoint(struct persist *self, bool again)
{
    bool under_way = self->checkpoint.step != CHECKPOINT_IDLE || self->requested != NULL;
    if (!under_way || again)
        self->requested = "a client asked for it";
    return !under_way;
}

static void wait_for_writer(struct persist *self)
{
    while (log_writer_is_busy(&self->writer))
        self->options.fs->wait(self->options.fs, WAIT_STEP_US);
}

/* No child may be writing it. */
static void wait_for_checkpoint(struct persist *self)
{
    for (advance_checkpoint(self); self->checkpoint.step != CHECKPOINT_IDLE;
         advance_checkpoint(self))
        self->options.fs->wait(self->options.fs, WAIT_STEP_US);
}

static void call_off_checkpoint(struct persist *self)
{
    self->requested = NULL;
    if (self->checkpoint.step != CHECKPOINT_IDLE)
        checkpoint_cancel(&self->checkpoint);
    wait_for_checkpoint(self);
}

static int save_now(struct persist *self, const char *reason, struct error *err)
{
    set_logging(self, self->options.settings->appendonly);
    do { /* Again if the log fails under it. */
        wait_for_writer(self);
        begin_checkpoint(self, reason, true);
        wait_for_checkpoint(self);
    } while (self->checkpoint.result == ERR_STOPPED);
    wait_for_writer(self);
    update_gate(self);
    if (self->checkpoint.result >= 0)
        return 0;
    *err = self->checkpoint.failure;
    return err->code;
}

int persist_save(struct persist *self, struct error *err)
{
    if (!self->serving)
        return error_set(err, ERR_BUSY, "the data is being loaded");
    if (self->checkpoint.step != CHECKPOINT_IDLE || persist_status(self).checkpoint_active)
        return error_set(err, ERR_BUSY, "Background save already in progress");
    return save_now(self, "a client asked for it", err);
}

static void sync_log(struct persist *self)
{
    do {
        log_writer_flush(&self->writer);
        log_writer_request_sync(&self->writer);
        wait_for_writer(self);
    } while (log_writer_backlog(&self->writer) > 0);
}

int persist_shutdown(struct persist *self, enum shutdown_save save, struct error *err)
{
    call_off_checkpoint(self);
    if (self->serving)
        set_logging(self, self->options.settings->appendonly);
    sync_log(self);
    bool wanted = save == SHUTDOWN_SAVE ||
                  (save == SHUTDOWN_DEFAULT && (schedule_has_save_points(self->options.settings) ||
                                                log_needs_checkpoint(self)));
    if (self->serving && wanted && save_now(self, "the server is shutting down", err) < 0)
        return err->code;
    if (log_writer_is_open(&self->writer)) {
        log_writer_mark_shutdown(&self->writer);
        wait_for_writer(self);
    }
    update_gate(self);
    child_kill(&self->child);
    return 0;
}

void persist_close(struct persist *self)
{
    call_off_checkpoint(self);
    wait_for_writer(self);
    log_writer_release(&self->writer);
    child_release(&self->child);
    self->options.fs->close(self->options.fs, self->lock);
    free(self->folder);
    free(self);
}

int persist_recover(struct persist *self, const struct persist_replay *replay, struct error *err)
{
    struct changes *changes = self->options.changes;
    struct recovered found;
    if (recovery_run(&self->options, self->folder, replay, &self->load, &found, err) < 0)
        return err->code;
    memcpy(self->checkpoint.store_id, found.store_id, sizeof found.store_id);
    self->checkpoint.last_number = MAX(self->checkpoint.last_number, found.last_number);
    self->whole = found.whole;
    self->snapshot_ms = found.snapshot_ms;
    self->snapshot_bytes = found.snapshot_bytes;
    self->log_bytes_saved = self->writer.bytes;
    self->writer.bytes += found.log_bytes;
    self->changes_saved = changes->count;
    self->schedule.saved_us = now_us(self);
    self->schedule.base_bytes = self->options.store->memory.bytes;
    self->serving = true;
    set_logging(self, found.segment.file.fs != NULL);
    if (changes->logging)
        log_writer_start(&self->writer, &found.segment, true);
    update_gate(self);
    return 0;
}

bool persist_recovered_whole(const struct persist *self)
{
    return self->whole;
}

void persist_request_stream(struct persist *self, struct persist_stream *stream)
{
    self->stream = stream;
}

void persist_cancel_stream(struct persist *self)
{
    if (self->streaming)
        child_kill(&self->child);
    self->stream = NULL;
    self->streaming = false;
}

void persist_replace_begin(struct persist *self)
{
    self->serving = false;
    call_off_checkpoint(self);
    set_logging(self, false);
    wait_for_writer(self);
    update_gate(self);
}

void persist_replace_commit(struct persist *self)
{
    self->serving = true;
    self->options.changes->count += store_key_count(self->options.store) + 1;
    self->next_repair_us = 0;
    set_logging(self, self->options.settings->appendonly);
    if (self->options.changes->logging || schedule_has_save_points(self->options.settings))
        self->requested = "the data was replaced";
}

void persist_watch_latency(struct persist *self,
                           void (*report)(void *context, const char *event, int64_t duration_us),
                           void *context)
{
    self->report_latency = report;
    self->latency_context = context;
}

struct persist_status persist_status(const struct persist *self)
{
    const struct changes *changes = self->options.changes;
    bool running = self->checkpoint.step != CHECKPOINT_IDLE;
    bool wanted =
        self->requested != NULL || (self->serving && self->options.settings->appendonly &&
                                    !self->log_failed && !log_writer_is_open(&self->writer));
    bool alive = self->child.id != 0;
    return (struct persist_status){
        .load = self->load,
        .checkpoints = self->schedule.stats,
        .checkpoint_active = running || (wanted && !self->streaming),
        .checkpoint_scheduled = wanted && (running ? self->requested != NULL : self->streaming),
        .checkpoint_elapsed_us = running ? now_us(self) - self->checkpoint.started_us : 0,
        .checkpoint_failure =
            self->schedule.stats.failures_in_a_row > 0 ? self->schedule.failure.message : NULL,
        .unsaved_changes = unsaved_changes(self),
        .last_save_ms = self->last_save_ms,
        .snapshot_ms = self->snapshot_ms,
        .snapshot_bytes = self->snapshot_bytes,
        .forks = self->child.forks,
        .fork_us = self->child.fork_us,
        .copied_bytes = alive ? child_copied_now(&self->child) : 0,
        .copied_peak_bytes = alive ? child_copied_peak(&self->child) : 0,
        .log_enabled = self->options.settings->appendonly,
        .log_durable = log_writer_is_durable(&self->writer),
        .log_failure = self->log_failed ? self->log_failure.message : NULL,
        .log_bytes = log_bytes(self),
        .backlog_bytes = log_writer_backlog(&self->writer),
        .unsynced_bytes = changes->logging ? changes->log_position - self->writer.synced : 0,
        .unsynced_us = changes->logging ? log_writer_unsynced_us(&self->writer) : 0,
        .syncing = self->writer.sync.busy,
        .delayed_syncs = self->writer.delayed_syncs,
    };
}

void persist_reset_counters(struct persist *self)
{
    self->schedule.stats.started = self->schedule.stats.saved = 0;
    self->child.forks = 0;
    self->child.fork_us = 0;
    self->writer.delayed_syncs = 0;
}
