#include "cmd/clients/clients.h"

#include "cmd/engine/admission.h"
#include "io/logger.h"

enum {
    UNREAD_INPUT_MAX = 1 << 20, /* Of whole requests; beyond it the socket is not read. */
    UNAUTHENTICATED_INPUT_MAX = 1 << 20,
    UNAUTHENTICATED_OUTPUT_MAX = 1 << 20,
    MEMORY_LIMIT_MIN = 128 << 10, /* So that an operator can still connect and raise it. */
    AUTO_MEMORY_LIMIT_MIN = 256 << 20,
    TRIM_AFTER_MS = 1000,
    CLIENTS_PER_TICK_MIN = 64,
};

static const char protected_mode_error[] =
    "DENIED kvd is running in protected mode: no password is set, so it serves only clients on "
    "this machine. Set 'requirepass', or 'protected-mode no' if the network is trusted.";

void clients_init(struct clients *clients, struct engine *engine, struct loop *loop)
{
    *clients = (struct clients){.engine = engine, .loop = loop};
    for (int queue = 0; queue < QUEUE_COUNT; queue++)
        TAILQ_INIT(&clients->queues[queue]);
}

void clients_release(struct clients *clients)
{
    while (!TAILQ_EMPTY(&clients->queues[QUEUE_ALL]))
        client_close(TAILQ_FIRST(&clients->queues[QUEUE_ALL]));
    clients_settle(clients);
}

bool clients_is_protected_from(const struct config *config, const struct address *peer)
{
    return config->protected_mode && config->requirepass[0] == '\0' && !peer->is_loopback;
}

void clients_accept(void *context, struct conn *conn)
{
    struct clients *clients = context;
    const struct config *config = clients->engine->config;
    struct address peer;
    conn_peer_address(conn, &peer);
    const char *refusal = NULL;
    if (clients->lengths[QUEUE_ALL] >= (size_t)config->maxclients)
        refusal = "ERR max number of clients reached";
    else if (clients_is_protected_from(config, &peer))
        refusal = protected_mode_error;

    engine_read_clock(clients->engine);
    struct client *client = client_create(clients, conn);
    if (refusal != NULL) {
        clients->stats.rejected++;
        reply_error(&client->session.reply, refusal);
        client_quit(client);
        return;
    }
    clients->stats.accepted++;
    if (!peer.is_unix && config->tcp_keepalive > 0)
        conn_set_keepalive(conn, (int)config->tcp_keepalive);
}

enum client_class client_class_of(const struct client *client)
{
    if (client->session.flags & SESSION_REPLICA)
        return CLASS_REPLICA;
    return client->session.subscription_count > 0 ? CLASS_PUBSUB : CLASS_NORMAL;
}

size_t client_memory_size(const struct client *client)
{
    return mem_block_size(sizeof *client) + client->session.memory.bytes;
}

size_t clients_memory_limit(const struct config *config)
{
    int64_t maxmemory = config->store.maxmemory;
    int64_t setting = config->maxmemory_clients;
    if (setting == 0 || (setting < 0 && maxmemory == 0))
        return 0;
    if (setting == MAXMEMORY_CLIENTS_AUTO)
        return (size_t)MAX(maxmemory / 2, AUTO_MEMORY_LIMIT_MIN);
    int64_t limit = setting > 0 ? setting : maxmemory / 100 * -setting;
    return (size_t)MAX(limit, MEMORY_LIMIT_MIN);
}

static void close_for(struct client *client, const char *limit, uint64_t *counter)
{
    struct buf address = {0};
    client_append_address(client, false, &address);
    logger_write(LEVEL_WARNING, "Closing client %llu from %s: it has passed %s",
                 (unsigned long long)client->id, buf_string(&address), limit);
    buf_release(&address);
    ++*counter;
    client_close(client);
}

bool clients_is_over_limit(const struct output_limit *limit, int64_t unsent, int64_t now_ms,
                           int64_t *over_soft_since_ms)
{
    if (limit->soft == 0 || unsent < limit->soft)
        *over_soft_since_ms = 0;
    else if (*over_soft_since_ms == 0)
        *over_soft_since_ms = now_ms;
    return (limit->hard > 0 && unsent >= limit->hard) ||
           (*over_soft_since_ms != 0 &&
            (now_ms - *over_soft_since_ms) / 1000 > limit->soft_seconds);
}

static bool has_work(const struct client *client)
{
    return client_is_in(client, QUEUE_READY) || client_is_in(client, QUEUE_POSTPONED);
}

/* Requests that only await their turn are not the client's fault, and settle() bounds them. */
static size_t limited_input_size(const struct client *client)
{
    return session_queued_bytes(&client->session) +
           (has_work(client) ? 0 : client->input.size + client->large.received);
}

/* The limits are checked between turns. Within one, the reply buffer's own limit stops a single
 * command from running away; it is twice as high because sent bytes may fill half the buffer. */
static void apply_limits(struct client *client, size_t memory_limit)
{
    struct client_stats *stats = &client->clients->stats;
    struct session *session = &client->session;
    const struct config *config = session->engine->config;
    struct output_limit limit = config->client_output_buffer_limit[client_class_of(client)];
    size_t bound = (size_t)limit.hard;
    size_t input_limit = (size_t)config->client_query_buffer_limit;
    if (admission_needs_password(session)) {
        input_limit = MIN(input_limit, UNAUTHENTICATED_INPUT_MAX);
        limit.hard = UNAUTHENTICATED_OUTPUT_MAX;
    }
    bool memory_is_tighter =
        memory_limit > 0 && !client->no_evict && (bound == 0 || memory_limit < bound);
    session->reply.limit = 2 * (memory_is_tighter ? memory_limit : bound);

    if (session->reply.overflowed && memory_is_tighter)
        close_for(client, "maxmemory-clients", &stats->evicted);
    else if (session->reply.overflowed ||
             clients_is_over_limit(&limit, (int64_t)session_unsent(session),
                                   session->engine->steady_ms, &client->over_soft_limit_ms))
        close_for(client, "client-output-buffer-limit", &stats->output_limit_closes);
    else if (limited_input_size(client) > input_limit)
        close_for(client, "client-query-buffer-limit", &stats->input_limit_closes);
}

static void settle(struct client *client)
{
    struct session *session = &client->session;
    if (UNLIKELY(client->input_ended) && (session->waiter != NULL || !has_work(client)))
        session->flags |= SESSION_QUITTING;
    if (UNLIKELY(session->flags & SESSION_QUITTING)) {
        engine_detach(session);
        if (session_unsent(session) == 0) {
            client_close(client);
            return;
        }
    }
    bool pause =
        has_work(client) && client->input.size > MAX(UNREAD_INPUT_MAX, client->progress.needed);
    if (UNLIKELY(pause != client->receiving_paused)) {
        client->receiving_paused = pause;
        conn_pause_receiving(client->conn, pause);
    }
    if (session_is_held(session)) {
        /* The log may have moved on while it was not listed, as it can during its script. */
        session_release_holds(session, session->engine->unacked.acknowledged);
        if (session_is_held(session))
            client_enqueue(client, QUEUE_HELD);
    }
    if (session_sendable(session).size > 0)
        conn_want_send(client->conn);
}

static void evict_clients(struct clients *clients, size_t limit)
{
    struct client *client;
    TAILQ_FOREACH (client, &clients->queues[QUEUE_ALL], links[QUEUE_ALL]) {
        if (!(client->session.flags & SESSION_RUNNING))
            client_trim(client);
    }
    while (clients->engine->client_memory.bytes > limit) {
        struct client *largest = NULL;
        TAILQ_FOREACH (client, &clients->queues[QUEUE_ALL], links[QUEUE_ALL]) {
            if (!client->no_evict &&
                !(client->session.flags & (SESSION_REPLICA | SESSION_RUNNING)) &&
                (largest == NULL || client_memory_size(client) > client_memory_size(largest)))
                largest = client;
        }
        /* What the exempt clients hold is no reason to close those that hold nothing. */
        if (largest == NULL || largest->session.memory.bytes == 0)
            return;
        close_for(largest, "maxmemory-clients", &clients->stats.evicted);
        client_destroy(largest);
    }
}

void clients_settle(struct clients *clients)
{
    size_t memory_limit = clients_memory_limit(clients->engine->config);
    struct client *running = NULL;
    struct client *client;
    while ((client = TAILQ_FIRST(&clients->queues[QUEUE_TOUCHED])) != NULL) {
        client_stash_input(client);
        if (UNLIKELY(client->session.flags & SESSION_RUNNING)) {
            running = client; /* Its script has lent the server this turn. */
        } else {
            if (client->conn != NULL)
                apply_limits(client, memory_limit);
            if (client->conn != NULL)
                settle(client);
            if (client->conn == NULL) {
                client_destroy(client);
                continue;
            }
        }
        client_dequeue(client, QUEUE_TOUCHED);
    }
    if (running != NULL)
        client_enqueue(running, QUEUE_TOUCHED);
    if (memory_limit > 0 && clients->engine->client_memory.bytes > memory_limit)
        evict_clients(clients, memory_limit);
}

/* A client that was touched in this turn may have a reply that has had no chance to leave. */
static bool has_timed_out(const struct client *client, int64_t idle_ms)
{
    const struct session *session = &client->session;
    int64_t timeout_s = session->engine->config->timeout;
    return timeout_s > 0 && idle_ms / 1000 >= timeout_s && session->waiter == NULL &&
           client_class_of(client) == CLASS_NORMAL && !(session->flags & SESSION_MONITOR) &&
           !session_is_held(session) && !has_work(client) && !client_is_in(client, QUEUE_TOUCHED);
}

/* Visits every client about once a second. */
void clients_tick(struct clients *clients)
{
    size_t share = MAX(clients->lengths[QUEUE_ALL] / (size_t)clients->engine->config->hz,
                       CLIENTS_PER_TICK_MIN);
    for (size_t left = MIN(share, clients->lengths[QUEUE_ALL]); left > 0; left--) {
        struct client *client = TAILQ_FIRST(&clients->queues[QUEUE_ALL]);
        client_dequeue(client, QUEUE_ALL);
        client_enqueue(client, QUEUE_ALL);
        int64_t idle_ms = clients->engine->steady_ms - client->active_ms;
        if (has_timed_out(client, idle_ms))
            client_close(client);
        else if (client->over_soft_limit_ms != 0)
            client_enqueue(client, QUEUE_TOUCHED);
        else if (idle_ms >= TRIM_AFTER_MS)
            client_trim(client);
    }
}

void clients_release_held(struct clients *clients, uint64_t acknowledged)
{
    for (struct client *client = TAILQ_FIRST(&clients->queues[QUEUE_HELD]), *next; client != NULL;
         client = next) {
        next = TAILQ_NEXT(client, links[QUEUE_HELD]);
        if (session_release_holds(&client->session, acknowledged) && client->conn != NULL) {
            client->active_ms = clients->engine->steady_ms; /* The wait was not idleness. */
            conn_want_send(client->conn);
        }
        if (!session_is_held(&client->session))
            client_dequeue(client, QUEUE_HELD);
    }
}

void clients_fail_held(struct clients *clients, const char *error_text)
{
    struct client *client;
    TAILQ_FOREACH (client, &clients->queues[QUEUE_ALL], links[QUEUE_ALL]) {
        if (!session_is_held(&client->session))
            continue;
        session_fail_holds(&client->session, error_text);
        client_dequeue(client, QUEUE_HELD);
        client_enqueue(client, QUEUE_TOUCHED);
    }
}

void clients_retry_postponed(struct clients *clients)
{
    struct client *client;
    while ((client = TAILQ_FIRST(&clients->queues[QUEUE_POSTPONED])) != NULL) {
        client_dequeue(client, QUEUE_POSTPONED);
        session_wake(&client->session);
    }
}

void clients_pause(struct clients *clients, enum pause_mode mode, int64_t duration_ms)
{
    struct engine *engine = clients->engine;
    int64_t end_ms = engine->steady_ms + MIN(duration_ms, NEVER_MS - engine->steady_ms);
    engine->gates.pause = MAX(engine->gates.pause, mode);
    clients->pause_end_ms = MAX(clients->pause_end_ms, end_ms);
}

void clients_unpause(struct clients *clients)
{
    clients->engine->gates.pause = PAUSE_NONE;
    clients->pause_end_ms = 0;
    clients_retry_postponed(clients);
}
