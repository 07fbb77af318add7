#include "cmd/persistence/persistence.h"

#include "cmd/engine/call.h"
#include "cmd/engine/engine.h"
#include "io/clock.h"
#include "persist/persist.h"
#include "persist/status.h"

static void cmd_save(struct call *call)
{
    struct error err;
    if (persist_save(call->context, &err) < 0)
        reply_errorf(call->reply, "ERR %s", err.message);
    else
        reply_ok(call->reply);
}

static void cmd_bgsave(struct call *call)
{
    bool schedule = call->argc == 2 && slice_is(call->argv[1], "schedule");
    if (call->argc > 1 && !schedule) {
        reply_syntax_error(call->reply);
        return;
    }
    bool first = persist_request_checkpoint(call->context, schedule);
    if (!first && !schedule)
        reply_error(call->reply, "ERR Background save already in progress");
    else if (!first || persist_status(call->context).checkpoint_scheduled)
        reply_status(call->reply, "Background saving scheduled");
    else
        reply_status(call->reply, "Background saving started");
}

static void cmd_bgrewriteaof(struct call *call)
{
    persist_request_checkpoint(call->context, true);
    reply_status(call->reply, persist_status(call->context).checkpoint_scheduled
                                  ? "Background append only file rewriting scheduled"
                                  : "Background append only file rewriting started");
}

static void cmd_lastsave(struct call *call)
{
    reply_integer(call->reply, persist_status(call->context).last_save_ms / 1000);
}

static const struct command rows[] = {
    {.name = "save",
     .run = cmd_save,
     .arity = 1,
     .flags = CMD_ADMIN | CMD_NO_SCRIPT | CMD_NO_MULTI,
     .syntax = "",
     .summary = "Makes a checkpoint without a fork, while all clients wait."},
    {.name = "bgsave",
     .run = cmd_bgsave,
     .arity = -1,
     .flags = CMD_ADMIN | CMD_NO_SCRIPT,
     .syntax = "[SCHEDULE]",
     .summary = "Starts a checkpoint in the background; SCHEDULE queues it behind a running one."},
    {.name = "bgrewriteaof",
     .run = cmd_bgrewriteaof,
     .arity = 1,
     .flags = CMD_ADMIN | CMD_NO_SCRIPT,
     .syntax = "",
     .summary = "Starts or queues a checkpoint, which replaces the log so far with a snapshot."},
    {.name = "lastsave",
     .run = cmd_lastsave,
     .arity = 1,
     .flags = CMD_FAST | CMD_OK_LOADING | CMD_OK_STALE,
     .syntax = "",
     .summary = "Gives the Unix time of the last good checkpoint, or else of the server's start."},
};

static void info_count(struct buf *out, const char *name, uint64_t value)
{
    info_number(out, name, (int64_t)value);
}

static void write_loading(const struct load_status *load, struct buf *out)
{
    info_number(out, "loading", load->active);
    info_number(out, "async_loading", 0);
    if (!load->active)
        return;
    double done = MIN((double)load->bytes / (double)MAX(load->total_bytes, 1), 1);
    double seconds_left = done > 0 ? (double)load->elapsed_us / 1e6 * (1 - done) / done : 1;
    info_number(out, "loading_start_time", load->started_ms / 1000);
    info_count(out, "loading_total_bytes", load->total_bytes);
    info_count(out, "loading_loaded_bytes", load->bytes);
    info_ratio(out, "loading_loaded_perc", done * 100);
    info_number(out, "loading_eta_seconds", (int64_t)seconds_left);
}

static int64_t last_seconds(const struct persist_status *status)
{
    int64_t duration_us = status->checkpoints.last_duration_us;
    return duration_us < 0 ? -1 : duration_us / 1000000;
}

static int64_t current_seconds(const struct persist_status *status)
{
    return status->checkpoint_active ? status->checkpoint_elapsed_us / 1000000 : -1;
}

static void write_snapshot_fields(const struct persist_status *status, struct buf *out)
{
    info_count(out, "current_cow_peak", status->copied_peak_bytes);
    info_count(out, "current_cow_size", status->copied_bytes);
    info_count(out, "rdb_changes_since_last_save", status->unsaved_changes);
    info_number(out, "rdb_bgsave_in_progress", status->checkpoint_active);
    info_number(out, "rdb_last_save_time", status->last_save_ms / 1000);
    info_text(out, "rdb_last_bgsave_status", status->checkpoint_failure != NULL ? "err" : "ok");
    if (status->checkpoint_failure != NULL)
        info_text(out, "rdb_last_bgsave_error", status->checkpoint_failure);
    info_number(out, "rdb_last_bgsave_time_sec", last_seconds(status));
    info_number(out, "rdb_current_bgsave_time_sec", current_seconds(status));
    info_count(out, "rdb_saves", status->checkpoints.saved);
    info_count(out, "rdb_last_cow_size", status->checkpoints.last_copied_bytes);
    info_count(out, "rdb_last_load_keys_loaded", status->load.keys);
    info_count(out, "rdb_snapshot_size", status->snapshot_bytes);
    info_number(out, "rdb_snapshot_age_sec",
                status->snapshot_ms != 0 ? MAX(clock_wall_ms() - status->snapshot_ms, 0) / 1000
                                         : -1);
}

static void write_log_fields(const struct persist_status *status, struct buf *out)
{
    info_number(out, "aof_enabled", status->log_enabled);
    info_number(out, "aof_rewrite_in_progress", status->checkpoint_active);
    info_number(out, "aof_rewrite_scheduled", status->checkpoint_scheduled);
    info_number(out, "aof_last_rewrite_time_sec", last_seconds(status));
    info_number(out, "aof_current_rewrite_time_sec", current_seconds(status));
    info_text(out, "aof_last_bgrewrite_status", status->checkpoint_failure != NULL ? "err" : "ok");
    info_count(out, "aof_rewrites", status->checkpoints.started);
    info_count(out, "aof_rewrites_consecutive_failures", status->checkpoints.failures_in_a_row);
    info_text(out, "aof_last_write_status", status->log_failure != NULL ? "err" : "ok");
    if (status->log_failure != NULL)
        info_text(out, "aof_last_write_error", status->log_failure);
    info_count(out, "aof_last_cow_size", status->checkpoints.last_copied_bytes);
    if (!status->log_enabled)
        return;
    info_number(out, "aof_durable", status->log_durable);
    info_count(out, "aof_current_size", status->snapshot_bytes + status->log_bytes);
    info_count(out, "aof_base_size", status->snapshot_bytes);
    info_number(out, "aof_pending_rewrite", status->checkpoint_scheduled);
    info_count(out, "aof_buffer_length", status->backlog_bytes);
    info_number(out, "aof_pending_bio_fsync", status->syncing);
    info_count(out, "aof_delayed_fsync", status->delayed_syncs);
    info_count(out, "aof_unsynced_bytes", status->unsynced_bytes);
    info_number(out, "aof_unsynced_age_ms", status->unsynced_us / 1000);
}

static void write_persistence(void *context, struct buf *out)
{
    struct persist_status status = persist_status(context);
    write_loading(&status.load, out);
    write_snapshot_fields(&status, out);
    write_log_fields(&status, out);
}

static void write_stats(void *context, struct buf *out)
{
    struct persist_status status = persist_status(context);
    info_number(out, "latest_fork_usec", status.fork_us);
    info_count(out, "total_forks", status.forks);
}

static void reset_counters(void *context)
{
    persist_reset_counters(context);
}

static void record_latency(void *context, const char *event, int64_t duration_us)
{
    latency_record(context, event, duration_us);
}

void persistence_register(struct engine *engine, struct persist *persist)
{
    static const struct command_group group = COMMAND_GROUP("server", rows);
    engine_add_commands(engine, &group, persist);
    info_add(&engine->info, (struct info_source){"persistence", write_persistence, NULL, persist});
    info_add(&engine->info, (struct info_source){"stats", write_stats, reset_counters, persist});
    if (persist != NULL)
        persist_watch_latency(persist, record_latency, &engine->latency);
}
