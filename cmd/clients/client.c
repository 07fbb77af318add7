#include "cmd/clients/client.h"

#include "cmd/engine/engine.h"
#include "io/logger.h"

#include <stdlib.h>

enum { STASH_KEPT_MAX = 4 << 20 };

static void wake(struct session *session)
{
    struct client *client = CONTAINER_OF(session, struct client, session);
    client_enqueue(client, QUEUE_TOUCHED);
    if (client->input.size > 0 && client_can_run(client))
        client_enqueue(client, QUEUE_READY);
}

static void describe(const struct session *session, struct buf *out)
{
    client_append_address(client_of(session), false, out);
}

static const struct session_owner client_owner = {wake, describe};

struct client *client_of(const struct session *session)
{
    return session->owner == &client_owner ? CONTAINER_OF(session, struct client, session) : NULL;
}

void client_append_address(const struct client *client, bool local, struct buf *out)
{
    struct address address = {0};
    if (client->conn != NULL)
        (local ? conn_local_address : conn_peer_address)(client->conn, &address);
    bool is_ipv6 = !address.is_unix && strchr(address.host, ':') != NULL;
    buf_printf(out, is_ipv6 ? "[%s]:%d" : "%s:%d", address.host, address.port);
}

void client_stash_input(struct client *client)
{
    struct buf *stash = &client->stash;
    if (client->input.size == 0) {
        stash->size = 0;
        if (stash->capacity > STASH_KEPT_MAX)
            buf_release(stash);
        return;
    }
    if (stash->size == 0)
        buf_append_slice(stash, client->input);
    else if (client->input.size <= stash->size / 2)
        buf_drop_front(stash, stash->size - client->input.size);
    client->input.data = stash->data + stash->size - client->input.size;
}

void client_trim(struct client *client)
{
    if (client->input.size == 0) {
        buf_release(&client->stash);
        large_argument_release(&client->large, &client->session.memory);
    }
    session_trim(&client->session);
}

static size_t offer_room(void *context, char **where)
{
    struct client *client = context;
    if (!large_argument_is_arriving(&client->large))
        return 0;
    return large_argument_room(&client->large, &client->session.memory, where);
}

static void extend_input(struct client *client, struct slice bytes)
{
    struct buf *stash = &client->stash;
    client_stash_input(client);
    buf_append_slice(stash, bytes);
    client->input.size += bytes.size;
    client->input.data = stash->data + stash->size - client->input.size;
}

static void received(void *context, struct slice bytes)
{
    struct client *client = context;
    client->clients->stats.input_bytes += bytes.size;
    client->clients->stats.reads++;
    if (UNLIKELY(client->session.flags & SESSION_QUITTING))
        return;
    if (LIKELY(client->input.size == 0)) {
        client->stash.size = 0;
        client->input = bytes;
    } else {
        if (large_argument_is_arriving(&client->large))
            bytes = large_argument_receive(&client->large, &client->session.memory, bytes);
        extend_input(client, bytes);
    }
    wake(&client->session);
}

void client_await_rest(struct client *client)
{
    if (!large_argument_begin(&client->large, &client->session.memory, client->input,
                              &client->progress))
        return;
    if (client->stash.size > 0)
        client->stash.size -= client->input.size - client->progress.checked;
    client->input.size = client->progress.checked;
    client->progress = (struct request_progress){0};
    extend_input(client, SLICE("$0\r\n"));
}

static void ended(void *context, int sys_errno)
{
    struct client *client = context;
    if (sys_errno != 0) {
        logger_write(LEVEL_VERBOSE, "Client %llu is gone: %s", (unsigned long long)client->id,
                     conn_failure(client->conn));
        client_close(client);
    } else if (client->session.waiter != NULL || client->feed != NULL) {
        client_close(client); /* Before a list element can be popped for nobody. */
    } else {
        client->input_ended = true;
        client_enqueue(client, QUEUE_TOUCHED);
    }
}

static struct slice output(void *context)
{
    struct client *client = context;
    if (UNLIKELY((client->session.flags & SESSION_RUNNING) || client->session.reply.overflowed))
        return SLICE("");
    if (UNLIKELY(client->feed != NULL) && session_unsent(&client->session) == 0)
        return client->feed->output(client);
    return session_sendable(&client->session);
}

static void sent(void *context, size_t size)
{
    struct client *client = context;
    struct session *session = &client->session;
    if (size == 0)
        return;
    client->clients->stats.output_bytes += size;
    client->clients->stats.writes++;
    client->active_ms = session->engine->steady_ms;
    if (UNLIKELY(client->feed != NULL) && session_unsent(session) == 0) {
        client->feed->sent(client, size);
        return;
    }
    session_mark_sent(session, size);
    if (UNLIKELY(client->feed != NULL))
        conn_want_send(client->conn);
    else if (UNLIKELY(session->flags & SESSION_QUITTING) && session_unsent(session) == 0)
        client_close(client);
}

static const struct conn_handler handler = {
    .received = received, .ended = ended, .output = output, .sent = sent, .room = offer_room};

struct client *client_create(struct clients *clients, struct conn *conn)
{
    struct engine *engine = clients->engine;
    struct client *client = mem_zalloc(&engine->client_memory, sizeof *client);
    session_init(&client->session, engine,
                 engine->config->requirepass[0] == '\0' ? SESSION_AUTHENTICATED : 0,
                 &engine->client_memory);
    client->session.owner = &client_owner;
    client->stash.account = &client->session.memory;
    client->conn = conn;
    client->clients = clients;
    client->id = ++clients->last_id;
    client->created_ms = client->active_ms = engine->steady_ms;
    client_enqueue(client, QUEUE_ALL);
    client_enqueue(client, QUEUE_TOUCHED);
    conn_start(conn, &handler, client);
    return client;
}

void client_quit(struct client *client)
{
    client->session.flags |= SESSION_QUITTING;
    client_enqueue(client, QUEUE_TOUCHED);
}

static void tell_hook(const struct client_close_hook *hook, struct client *client)
{
    if (hook->closing != NULL)
        hook->closing(hook->context, client);
}

void client_close(struct client *client)
{
    if (client->conn == NULL)
        return;
    struct clients *clients = client->clients;
    tell_hook(&clients->monitor_hook, client);
    tell_hook(&clients->replication_hook, client);
    if (client->feed != NULL)
        client->feed->closed(client);
    client->feed = NULL;
    if (!(client->session.flags & SESSION_RUNNING))
        engine_detach(&client->session);
    conn_close(client->conn);
    client->conn = NULL;
    client_dequeue(client, QUEUE_ALL);
    client_dequeue(client, QUEUE_POSTPONED);
    client_enqueue(client, QUEUE_TOUCHED);
    loop_skip_wait(clients->loop);
}

void client_destroy(struct client *client)
{
    engine_detach(&client->session);
    for (int queue = 0; queue < QUEUE_COUNT; queue++)
        client_dequeue(client, (enum client_queue)queue);
    buf_release(&client->stash);
    large_argument_release(&client->large, &client->session.memory);
    session_release(&client->session);
    free(client->library_name);
    free(client->library_version);
    mem_free(&client->clients->engine->client_memory, client, sizeof *client);
}
