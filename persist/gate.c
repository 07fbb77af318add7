#include "persist/gate.h"

#include "io/logger.h"
#include "persist/state.h"

#include <stdio.h>

bool gate_stops_for_failed_save(const struct persist *persist)
{
    const struct persist_settings *settings = persist->options.settings;
    return persist->schedule.stats.failures_in_a_row > 0 && settings->stop_writes_on_bgsave_error &&
           schedule_has_save_points(settings);
}

void gate_fail_log(struct persist *persist, const struct error *failure)
{
    if (!persist->log_failed)
        logger_write(LEVEL_WARNING,
                     "The log has failed, so writes are refused until a checkpoint succeeds: %s",
                     failure->message);
    persist->log_failed = true;
    persist->log_failure = *failure;
    snprintf(persist->refusal, sizeof persist->refusal, "Errors writing to the AOF file: %s",
             failure->message);
}

void gate_explain_failed_save(struct persist *persist)
{
    snprintf(
        persist->refusal, sizeof persist->refusal,
        "Writes are refused (stop-writes-on-bgsave-error) because the last snapshot failed: %s",
        persist->schedule.failure.message);
}

static uint64_t acknowledgeable(const struct persist *persist)
{
    const struct log_writer *writer = &persist->writer;
    if (persist->log_failed)
        return writer->synced;
    if (!log_writer_holds_replies(writer))
        return persist->options.changes->log_position;
    return persist->options.settings->appendfsync == FSYNC_ALWAYS ? writer->synced
                                                                  : writer->written;
}

/* Replies do not wait for a log that has no snapshot yet, so it may have to catch up with them. */
bool gate_is_covered(const struct persist *persist)
{
    return log_writer_is_durable(&persist->writer) &&
           acknowledgeable(persist) >= persist->gate.acknowledged;
}

void gate_update(void *context)
{
    struct persist *persist = context;
    struct log_writer *writer = &persist->writer;
    struct persist_gate *gate = &persist->gate;
    const struct changes *changes = persist->options.changes;
    bool durable = log_writer_is_durable(writer);
    if (writer->failed && changes->logging && !persist->log_failed)
        gate_fail_log(persist, &writer->failure);
    if (persist->log_failed && (durable || !changes->logging)) {
        persist->log_failed = false;
        gate_explain_failed_save(persist);
        if (durable)
            logger_write(LEVEL_NOTICE, "The log works again, and writes are accepted");
    }

    gate->acknowledged = MAX(gate->acknowledged, acknowledgeable(persist));
    gate->synced = writer->synced;
    gate->log_failed = persist->log_failed;
    gate->refusal =
        persist->log_failed || gate_stops_for_failed_save(persist) ? persist->refusal : NULL;
}

const struct persist_gate *persist_gate(const struct persist *persist)
{
    return &persist->gate;
}
