#include "cmd/clients/pipeline.h"

#include "cmd/clients/clients.h"
#include "cmd/engine/admission.h"
#include "core/base/glob.h"
#include "io/clock.h"
#include "io/logger.h"

enum {
    SHARE_REQUESTS = 64,
    SHARE_US = 1000, /* A share ends early after slow commands. */
    RUN_US = 400,
    ARGUMENTS_MAX = INT32_MAX / 2,
};

static const struct request_limits unauthenticated_limits = {10, 16384, true};

static bool is_http(int argc, const struct slice *argv, bool is_first)
{
    return slice_is(argv[0], "post") || slice_is(argv[0], "host:") ||
           (is_first && argc >= 3 && glob_match(SLICE("HTTP/[0-9].[0-9]"), argv[argc - 1]));
}

static void refuse_malformed(struct client *client, const char *fault)
{
    struct session *session = &client->session;
    size_t start = session->reply.buf.size;
    reply_errorf(&session->reply, "ERR Protocol error: %s", fault);
    dispatch_count_refusal(session->engine, NULL, SLICE("ERR "));
    if (session->flags & SESSION_MUTED)
        session->reply.buf.size = start;
    logger_write(LEVEL_VERBOSE, "Protocol error from client %llu: %s",
                 (unsigned long long)client->id, fault);
    client_quit(client);
}

/* Adds the client's share to the batch, and returns false if it has no whole request. Only the
 * first request's progress is kept, and only its fault is acted on: the others have yet to prove
 * that they will be reached. */
static bool parse_share(struct batch *batch, struct client *client)
{
    struct session *session = &client->session;
    bool authenticated = !admission_needs_password(session);
    struct request_limits limits = {ARGUMENTS_MAX, session->engine->config->proto_max_bulk_len,
                                    false};
    struct request_result result;
    enum request_status status =
        batch_add(batch, session, client->input, authenticated ? &limits : &unauthenticated_limits,
                  &client->progress, &result);
    if (UNLIKELY(status == REQUEST_MALFORMED))
        refuse_malformed(client, result.fault);
    else if (UNLIKELY(status == REQUEST_INCOMPLETE) && client->input.size > 0)
        client_await_rest(client);
    if (status != REQUEST_READY)
        return false;

    struct slice rest = slice_after(client->input, result.size);
    for (int i = 1; authenticated && rest.size > 0 && i < SHARE_REQUESTS && !batch_is_full(batch);
         i++) {
        struct request_progress progress = {0};
        if (batch_add(batch, session, rest, &limits, &progress, &result) != REQUEST_READY)
            break;
        rest = slice_after(rest, result.size);
    }
    return true;
}

/* Takes clients from the front of the queue, sends them to its back, and returns their number. None
 * comes twice, because a second share would have to start where the first one stops. */
static size_t fill_batch(struct pipeline *pipeline)
{
    struct client_list *ready = &pipeline->clients->queues[QUEUE_READY];
    size_t most = pipeline->clients->lengths[QUEUE_READY];
    size_t shares = 0;
    for (; shares < most && !batch_is_full(&pipeline->batch); shares++) {
        struct client *client = TAILQ_FIRST(ready);
        client_dequeue(client, QUEUE_READY);
        client_enqueue(client, QUEUE_TOUCHED);
        client->active_ms = pipeline->clients->engine->steady_ms;
        if (client_can_run(client) && parse_share(&pipeline->batch, client))
            client_enqueue(client, QUEUE_READY);
    }
    return shares;
}

static void drop_http_client(struct client *client)
{
    logger_write(LEVEL_WARNING,
                 "Dropped client %llu, which sent an HTTP request: a web page may be "
                 "trying to reach this server",
                 (unsigned long long)client->id);
    client_close(client);
}

/* While such a command runs, the server may take turns, which reuse every input buffer. */
static bool dispatch_copy(struct session *session, struct table_entry *entry, int argc,
                          const struct slice *argv)
{
    struct request_copy *copy = request_copy(NULL, argc, argv);
    bool ran = dispatch(session, entry, copy->argc, copy->argv);
    request_copy_free(NULL, copy);
    return ran;
}

static bool dispatch_request(struct session *session, struct table_entry *entry, int argc,
                             const struct slice *argv)
{
    if (entry != NULL && (entry->row.flags & CMD_RUNS_OTHERS))
        return dispatch_copy(session, entry, argc, argv);
    return dispatch(session, entry, argc, argv);
}

static bool dispatch_large(struct client *client, struct table_entry *entry, int argc,
                           struct slice *argv)
{
    struct session *session = &client->session;
    struct large_argument *large = &client->large;
    argv[argc - large->from_end] = slice_of(large->block, large->size);
    session->loose_block = &large->block;
    bool ran = dispatch_request(session, entry, argc, argv);
    session->loose_block = NULL;
    if (ran)
        large_argument_finish(large, &session->memory);
    return ran;
}

static void run_request(struct client *client, struct batch_request request, struct slice *argv)
{
    struct slice before = client->input;
    client->input = slice_after(before, request.size);
    if (UNLIKELY(request.argc == 0))
        return;
    if (UNLIKELY(before.data[0] != '*') && is_http(request.argc, argv, !client->has_spoken)) {
        drop_http_client(client);
        return;
    }
    client->has_spoken = true;
    bool ran = UNLIKELY(client->large.size > 0)
                   ? dispatch_large(client, request.entry, request.argc, argv)
                   : dispatch_request(&client->session, request.entry, request.argc, argv);
    if (UNLIKELY(!ran)) {
        client->input = before;
        client_enqueue(client, QUEUE_POSTPONED);
    }
}

/* Returns false if another run has taken the batch over. */
static bool run_batch(struct pipeline *pipeline, uint64_t share_cycles)
{
    struct batch *batch = &pipeline->batch;
    struct engine *engine = pipeline->clients->engine;
    uint64_t run_count = pipeline->run_count;
    uint64_t stale_cycles = 0;
    for (int i = 0; i < batch->count;) {
        struct session *session = batch->requests[i].session;
        struct client *client = CONTAINER_OF(session, struct client, session);
        /* Many shares of slow commands would otherwise date a deadline from long before. */
        if (engine->last_cycles >= stale_cycles) {
            engine_read_clock(engine);
            stale_cycles = engine->last_cycles + share_cycles;
        }
        uint64_t end_cycles = engine->last_cycles + share_cycles;
        /* Once a request is left out, so are the rest: they are parsed again later. */
        for (bool going = true; i < batch->count && batch->requests[i].session == session; i++) {
            going = going && client_can_run(client) && engine->last_cycles < end_cycles;
            if (going)
                run_request(client, batch->requests[i], batch_prepare(batch, &batch->requests[i]));
            if (UNLIKELY(pipeline->run_count != run_count)) {
                session_wake(session);
                return false;
            }
        }
        if (client->input.size == 0 || !client_can_run(client))
            client_dequeue(client, QUEUE_READY);
    }
    return true;
}

void pipeline_run(struct pipeline *pipeline)
{
    struct engine *engine = pipeline->clients->engine;
    const size_t *ready = &pipeline->clients->lengths[QUEUE_READY];
    uint64_t share_cycles = (uint64_t)(SHARE_US / engine->us_per_cycle);
    uint64_t end_cycles = engine->last_cycles + (uint64_t)(RUN_US / engine->us_per_cycle);
    pipeline->run_count++;
    batch_clear(&pipeline->batch);
    for (size_t owed = *ready; *ready > 0 && (owed > 0 || clock_cycles() < end_cycles);) {
        size_t shares = fill_batch(pipeline);
        owed -= MIN(owed, shares);
        if (!run_batch(pipeline, share_cycles))
            return;
        batch_clear(&pipeline->batch);
    }
}

void pipeline_release(struct pipeline *pipeline)
{
    batch_release(&pipeline->batch);
}
