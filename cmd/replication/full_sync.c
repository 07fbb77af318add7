#include "cmd/replication/full_sync.h"

#include "io/logger.h"
#include "persist/status.h"

#include <inttypes.h>

enum { WINDOW_SIZE = 4 << 20 };

static enum payload_form best_form(const struct replica *replica)
{
    if (!replica->reads_marks)
        return PAYLOAD_SIZED_RDB;
    return replica->reads_snapshots ? PAYLOAD_SNAPSHOT : PAYLOAD_MARKED_RDB;
}

/* Asks for one payload that all who wait can read, once one of them has waited long enough.
 * Returns when that will be. */
static int64_t request_payload(struct replicas *replicas)
{
    const struct engine *engine = replicas->clients->engine;
    enum payload_form form = PAYLOAD_SNAPSHOT;
    int64_t due_ms = NEVER_MS;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link) {
        if (replica->state != REPLICA_WAITING)
            continue;
        int64_t delay_s = replica->wants_data_only ? 0 : engine->config->repl_diskless_sync_delay;
        due_ms = MIN(due_ms, replica->acked_ms + delay_s * 1000);
        form = MIN(form, best_form(replica));
    }
    if (due_ms > engine->steady_ms) {
        payload_end(&replicas->payload);
        return due_ms;
    }
    payload_request(&replicas->payload, form);
    return NEVER_MS;
}

static bool can_use_payload(const struct replica *replica, const struct payload *payload)
{
    const struct history *history = replica->replicas->history;
    return replica->state == REPLICA_WAITING && best_form(replica) >= payload->form &&
           (replica->wants_data_only ||
            history_includes(history, slice_from_string(payload->position.id),
                             payload->position.offset));
}

/* Runs in the turn after the fork, before the backlog is next trimmed. */
static void hand_out_payload(struct replicas *replicas)
{
    const struct payload *payload = &replicas->payload;
    struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link) {
        if (!can_use_payload(replica, payload))
            continue;
        replica->state = REPLICA_SYNCING;
        replica->offset = payload->position.offset;
        replica->acknowledges = false;
        replica->acked_offset = replica->synced_offset = NOT_ACKNOWLEDGED;
        if (replica->speaks_psync)
            buf_printf(&replica->lines, "+FULLRESYNC %s %" PRIu64 "\r\n",
                       history_shown_id(replicas->history), replica->offset);
        logger_write(LEVEL_NOTICE, "Sending the data to replica %s:%d as %s", replica->host,
                     replica->port,
                     payload->form == PAYLOAD_SNAPSHOT ? "zstd frames" : "plain RDB");
    }
    replicas->payload.has_readers = true;
}

static void finish_sync(struct replica *replica, const struct payload *payload)
{
    bool may_stream = payload->form == PAYLOAD_SIZED_RDB && !replica->wants_data_only;
    replica->state = may_stream ? REPLICA_STREAMING : REPLICA_LOADING;
    replica->acked_ms = replica->client->session.engine->steady_ms;
    logger_write(LEVEL_NOTICE, "Sent %" PRIu64 " bytes of data to replica %s:%d",
                 replica->payload_offset, replica->host, replica->port);
}

/* A checkpoint can start only when the child is done. While one waits, the child may run as far
 * ahead of a slow replica as that replica's buffer may grow. */
static uint64_t window_size(const struct replicas *replicas)
{
    const struct config *config = replicas->clients->engine->config;
    int64_t limit = config->client_output_buffer_limit[CLASS_REPLICA].hard;
    if (!persist_status(replicas->payload.persist).checkpoint_scheduled)
        return WINDOW_SIZE;
    return limit > 0 ? (uint64_t)MAX(limit, WINDOW_SIZE) : UINT64_MAX;
}

static void relay_payload(struct replicas *replicas)
{
    struct payload *payload = &replicas->payload;
    uint64_t slowest = UINT64_MAX;
    struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link) {
        if (replica->state != REPLICA_SYNCING)
            continue;
        /* A quick replica acknowledges before the child has been reaped. */
        bool is_whole = payload->state == PAYLOAD_COMPLETE || replica->acknowledges;
        if (is_whole && replica->payload_offset == payload->bytes.end)
            finish_sync(replica, payload);
        else
            slowest = MIN(slowest, replica->payload_offset);
    }
    if (slowest == UINT64_MAX)
        payload_end(&replicas->payload);
    else
        payload_consumed(payload, slowest, window_size(replicas));
}

static void give_up_payload(struct replicas *replicas)
{
    enum replica_state hit = replicas->payload.has_readers ? REPLICA_SYNCING : REPLICA_WAITING;
    error_add_context(&replicas->payload.failure, "the full sync failed");
    for (struct replica *at = TAILQ_FIRST(&replicas->list), *next; at != NULL; at = next) {
        next = TAILQ_NEXT(at, link);
        if (at->state == hit)
            replica_drop(at, replicas->payload.failure.message);
    }
    payload_end(&replicas->payload);
}

int64_t full_sync_run(struct replicas *replicas)
{
    const struct payload *payload = &replicas->payload;
    if (replicas->count == 0 && payload->state == PAYLOAD_IDLE)
        return NEVER_MS;
    if (payload->state == PAYLOAD_FAILED)
        give_up_payload(replicas);
    if (payload->state > PAYLOAD_REQUESTED) {
        if (!replicas->payload.has_readers)
            hand_out_payload(replicas);
        relay_payload(replicas);
    }
    return payload->state <= PAYLOAD_REQUESTED ? request_payload(replicas) : NEVER_MS;
}
