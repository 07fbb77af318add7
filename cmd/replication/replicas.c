#include "cmd/replication/replicas.h"

#include "io/logger.h"

#include <inttypes.h>
#include <stdio.h>

enum { KEEP_ALIVE_MS = 1000 };

static struct engine *engine_of(const struct replicas *replicas)
{
    return replicas->clients->engine;
}

static struct slice feed_output(struct client *client)
{
    const struct replica *replica = client->feed_context;
    if (replica->lines.size > 0)
        return buf_slice(&replica->lines);
    if (replica->state == REPLICA_SYNCING)
        return backlog_read(&replica->replicas->payload.bytes, replica->payload_offset);
    if (replica->state == REPLICA_STREAMING)
        return backlog_read(&replica->replicas->history->backlog, replica->offset);
    return SLICE("");
}

static void send_pending(const struct replica *replica)
{
    if (feed_output(replica->client).size > 0)
        conn_want_send(replica->client->conn);
}

static void feed_sent(struct client *client, size_t size)
{
    struct replica *replica = client->feed_context;
    replica->replicas->stats.output_bytes += size;
    if (replica->lines.size > 0) {
        buf_drop_front(&replica->lines, size);
    } else if (replica->state == REPLICA_SYNCING) {
        replica->payload_offset += size;
        loop_skip_wait(client->clients->loop); /* The child may be waiting for this room. */
    } else {
        replica->offset += size;
    }
    send_pending(replica);
}

static bool needs_backlog(const struct replica *replica)
{
    return replica->state >= REPLICA_SYNCING && !replica->wants_data_only;
}

static size_t feed_unsent(const struct client *client)
{
    const struct replica *replica = client->feed_context;
    return needs_backlog(replica) ? replica->replicas->history->backlog.end - replica->offset : 0;
}

static void feed_closed(struct client *client)
{
    struct replica *replica = client->feed_context;
    struct replicas *replicas = replica->replicas;
    logger_write(LEVEL_NOTICE, "Replica %s:%d is gone", replica->host, replica->port);
    TAILQ_REMOVE(&replicas->list, replica, link);
    replicas->count--;
    replicas_update_gate(replicas);
    buf_release(&replica->lines);
    mem_free(NULL, replica, sizeof *replica);
    client->feed_context = NULL;
}

static const struct client_feed feed = {feed_output, feed_sent, feed_unsent, feed_closed};

static void forget_introduction(void *context, struct client *client)
{
    (void)context;
    if (client->feed != NULL)
        return;
    mem_free(NULL, client->feed_context, sizeof(struct replica));
    client->feed_context = NULL;
}

void replicas_init(struct replicas *replicas, struct clients *clients, struct history *history)
{
    struct engine *engine = clients->engine;
    *replicas = (struct replicas){
        .clients = clients,
        .history = history,
        .payload = {.loop = clients->loop,
                    .store = engine->store,
                    .changes = &engine->changes,
                    .bytes.account = &engine->replica_memory},

    };
    TAILQ_INIT(&replicas->list);
    clients->replication_hook = (struct client_close_hook){forget_introduction, replicas};
}

struct replica *replicas_introduce(struct replicas *replicas, struct client *client)
{
    if (client->feed_context != NULL)
        return client->feed_context;
    struct replica *replica = mem_alloc(NULL, sizeof *replica);
    *replica = (struct replica){.replicas = replicas,
                                .client = client,
                                .acked_offset = NOT_ACKNOWLEDGED,
                                .synced_offset = NOT_ACKNOWLEDGED};
    struct address peer;
    conn_peer_address(client->conn, &peer);
    snprintf(replica->host, sizeof replica->host, "%s", peer.host);
    client->feed_context = replica;
    return replica;
}

static void attach(struct replica *replica, enum replica_state state)
{
    struct replicas *replicas = replica->replicas;
    replica->state = state;
    replica->acked_ms = replica->kept_alive_ms = engine_of(replicas)->steady_ms;
    replica->client->feed = &feed;
    conn_set_eager(replica->client->conn);
    replica->client->session.flags |= SESSION_REPLICA | SESSION_MUTED;
    TAILQ_INSERT_TAIL(&replicas->list, replica, link);
    if (replicas->count++ == 0)
        replicas->pinged_ms = replica->acked_ms;
    replicas->asked_offset = 0;
    if (!replica->wants_data_only)
        history_share(replicas->history);
}

uint64_t replicas_backlog_start(const struct replicas *replicas)
{
    const struct backlog *backlog = &replicas->history->backlog;
    uint64_t size = (uint64_t)engine_of(replicas)->config->repl_backlog_size;
    return backlog->end - MIN(size, backlog->end - backlog->start);
}

bool replicas_continue(struct replica *replica, struct slice id, uint64_t offset)
{
    struct replicas *replicas = replica->replicas;
    const struct history *history = replicas->history;
    if (replica->wants_data_only || !history_includes(history, id, offset) ||
        offset < replicas_backlog_start(replicas) || offset > history->backlog.end)
        return false;
    attach(replica, REPLICA_STREAMING);
    replica->offset = offset;
    if (replica->knows_second_id)
        buf_printf(&replica->lines, "+CONTINUE %s\r\n", history->changes->position.id);
    else
        buf_append_string(&replica->lines, "+CONTINUE\r\n");
    replicas->stats.partial_syncs++;
    logger_write(LEVEL_NOTICE, "Replica %s:%d resumes at offset %" PRIu64 ", %zu bytes behind",
                 replica->host, replica->port, offset, feed_unsent(replica->client));
    return true;
}

void replicas_sync_in_full(struct replica *replica)
{
    attach(replica, REPLICA_WAITING);
    replica->replicas->stats.full_syncs++;
    logger_write(LEVEL_NOTICE, "Replica %s:%d needs a full sync", replica->host, replica->port);
}

void replicas_note_ack(struct replica *replica, int64_t offset, int64_t synced_offset)
{
    replica->acknowledges = true;
    replica->acked_offset = MAX(replica->acked_offset, offset);
    replica->synced_offset = MAX(replica->synced_offset, synced_offset);
    replica->acked_ms = engine_of(replica->replicas)->steady_ms;
    replicas_update_gate(replica->replicas);
}

void replica_drop(struct replica *replica, const char *reason)
{
    logger_write(LEVEL_WARNING, "Dropping replica %s:%d: %s", replica->host, replica->port, reason);
    client_close(replica->client);
}

void replicas_drop_all(struct replicas *replicas, const char *reason)
{
    while (!TAILQ_EMPTY(&replicas->list))
        replica_drop(TAILQ_FIRST(&replicas->list), reason);
    payload_end(&replicas->payload);
    replicas->asked_offset = 0;
}

static uint64_t unsent_part(const struct replica *replica, struct span span)
{
    return span.end > replica->offset ? MIN(span.size, span.end - replica->offset) : 0;
}

/* The largest command does not count, or one value could cut off every replica each time that it
 * is written. Nor is a limit below repl-backlog-size of any use: that much is kept anyway, and a
 * replica that resumed from its start would be cut off at once. */
static bool is_over_limit(struct replica *replica)
{
    const struct engine *engine = engine_of(replica->replicas);
    const struct output_limit *limit = &engine->config->client_output_buffer_limit[CLASS_REPLICA];
    struct span largest = replica->replicas->history->largest;
    if (unsent_part(replica, largest) > unsent_part(replica, replica->excused))
        replica->excused = largest;
    int64_t behind =
        (int64_t)(feed_unsent(replica->client) - unsent_part(replica, replica->excused));
    if (behind <= engine->config->repl_backlog_size)
        behind = 0;
    return clients_is_over_limit(limit, behind, engine->steady_ms, &replica->over_soft_limit_ms);
}

/* One that came with SYNC never acknowledges, so it owes us only to take what we send. */
static bool owes_nothing(const struct replica *replica)
{
    bool only_reads = replica->state == REPLICA_SYNCING ||
                      (replica->state == REPLICA_STREAMING && !replica->speaks_psync);
    return replica->state == REPLICA_WAITING ||
           (only_reads && feed_output(replica->client).size == 0);
}

/* Until it acknowledges, a replica is alive if it takes bytes or sends empty lines. */
static bool has_timed_out(const struct replica *replica)
{
    const struct engine *engine = engine_of(replica->replicas);
    int64_t heard_ms = replica->speaks_psync && replica->acknowledges ? replica->acked_ms
                                                                      : replica->client->active_ms;
    return engine->steady_ms - MAX(heard_ms, replica->owing_since_ms) >
           engine->config->repl_timeout * 1000;
}

static void look_after(struct replica *replica)
{
    int64_t now_ms = engine_of(replica->replicas)->steady_ms;
    if (replica->state == REPLICA_LOADING && needs_backlog(replica) && replica->acknowledges)
        replica->state = REPLICA_STREAMING;
    if (replica->state == REPLICA_WAITING && now_ms - replica->kept_alive_ms >= KEEP_ALIVE_MS &&
        replica->lines.size == 0) {
        replica->kept_alive_ms = now_ms;
        buf_append_byte(&replica->lines, '\n');
    }
    if (owes_nothing(replica))
        replica->owing_since_ms = now_ms;
    if (needs_backlog(replica) && is_over_limit(replica)) {
        replica->replicas->clients->stats.output_limit_closes++;
        replica_drop(replica, "it has fallen behind by more than client-output-buffer-limit");
    } else if (has_timed_out(replica)) {
        replica_drop(replica, "it has been silent for longer than repl-timeout");
    } else {
        send_pending(replica);
    }
}

/* Not during a pause, whose purpose may be to let the replicas reach a fixed offset. */
static void ping(struct replicas *replicas)
{
    struct engine *engine = engine_of(replicas);
    if (engine->steady_ms - replicas->pinged_ms < engine->config->repl_ping_replica_period * 1000 ||
        engine->gates.pause != PAUSE_NONE)
        return;
    replicas->pinged_ms = engine->steady_ms;
    changes_add_unlogged(&engine->changes, 1, &SLICE("PING"));
}

static void trim_backlog(struct replicas *replicas)
{
    const struct engine *engine = engine_of(replicas);
    struct history *history = replicas->history;
    uint64_t keep_from = replicas_backlog_start(replicas);
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link) {
        if (needs_backlog(replica))
            keep_from = MIN(keep_from, replica->offset);
    }
    backlog_trim(&history->backlog, keep_from);
    history->largest = (struct span){0};

    int64_t ttl_s = engine->config->repl_backlog_ttl;
    if (replicas->count > 0 || engine->gates.replica || replicas->needed_ms == 0) {
        replicas->needed_ms = engine->steady_ms;
    } else if (ttl_s > 0 && engine->steady_ms - replicas->needed_ms > ttl_s * 1000) {
        logger_write(LEVEL_NOTICE, "Freeing the backlog: no replica for %" PRId64 " s", ttl_s);
        history_forget(history);
    }
}

void replicas_run(struct replicas *replicas)
{
    if (replicas->count > 0) {
        ping(replicas);
        for (struct replica *at = TAILQ_FIRST(&replicas->list), *next; at != NULL; at = next) {
            next = TAILQ_NEXT(at, link);
            look_after(at);
        }
        replicas_update_gate(replicas);
    }
    if (history_is_named(replicas->history))
        trim_backlog(replicas);
}

void replicas_ask_for_acks(struct replicas *replicas, bool with_sync)
{
    struct changes *changes = replicas->history->changes;
    bool asked = replicas->asked_offset != 0 && replicas->asked_offset == changes->position.offset;
    if (replicas->count == 0 || (asked && (replicas->asked_for_sync || !with_sync)))
        return;
    /* Redis ignores the last word. */
    struct slice argv[] = {SLICE("REPLCONF"), SLICE("GETACK"),
                           with_sync ? SLICE("FSYNC") : SLICE("*")};
    changes_add_unlogged(changes, ARRAY_SIZE(argv), argv);
    replicas->asked_offset = changes->position.offset;
    replicas->asked_for_sync = with_sync;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link)
        send_pending(replica);
}

int64_t replica_lag_s(const struct replica *replica)
{
    return (engine_of(replica->replicas)->steady_ms - replica->acked_ms) / 1000;
}

int64_t replicas_count_good(const struct replicas *replicas)
{
    int64_t count = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link)
        count += replica->state == REPLICA_STREAMING &&
                 replica_lag_s(replica) <= engine_of(replicas)->config->min_replicas_max_lag;
    return count;
}

void replicas_update_gate(const struct replicas *replicas)
{
    struct engine *engine = engine_of(replicas);
    const struct config *config = engine->config;
    engine->gates.few_replicas = config->min_replicas_to_write > 0 &&
                                 config->min_replicas_max_lag > 0 && !engine->gates.replica &&
                                 replicas_count_good(replicas) < config->min_replicas_to_write;
}

int64_t replicas_count_acked(const struct replicas *replicas, uint64_t offset, bool on_disk)
{
    int64_t count = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link)
        count += replica->state == REPLICA_STREAMING &&
                 (on_disk ? replica->synced_offset : replica->acked_offset) >= (int64_t)offset;
    return count;
}

bool replicas_have_caught_up(const struct replicas *replicas)
{
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link) {
        bool behind = replica->speaks_psync
                          ? replica->acked_offset < (int64_t)replicas->history->backlog.end
                          : feed_unsent(replica->client) > 0;
        if (replica->state >= REPLICA_LOADING && needs_backlog(replica) && behind)
            return false;
    }
    return true;
}
