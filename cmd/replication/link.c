#include "cmd/replication/link.h"

#include "cmd/replication/applier.h"
#include "cmd/replication/dataset.h"
#include "cmd/replication/spool.h"
#include "io/clock.h"
#include "io/logger.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    RETRY_DELAY_MIN_MS = 50,
    RETRY_DELAY_MAX_MS = 1000,
    RETRY_DELAY_AFTER_LOAD_MS = 5000, /* Each attempt costs the primary a fork, and us a reload. */
    KEEP_ALIVE_MS = 500,
    /* With this much that could be worked on, the socket is not read and the primary buffers. */
    INPUT_AHEAD_MAX = 2 << 20,
    INPUT_KEPT_MAX = 8 << 20,
    READ_SIZE = 1 << 20,
};

static struct history *history_of(const struct link *link)
{
    return link->replicas->history;
}

static struct slice unread_input(const struct link *link)
{
    return slice_after(buf_slice(&link->input), link->input_used);
}

static void keep_input(struct link *link, struct slice rest)
{
    link->input_used = link->input.size - rest.size;
    if (link->input_used < rest.size || link->input_used == 0)
        return;
    buf_drop_front(&link->input, link->input_used);
    link->input_used = 0;
    if (link->input.size == 0 && link->input.capacity > INPUT_KEPT_MAX)
        buf_release(&link->input);
}

static void pause_receiving(struct link *link, bool paused)
{
    if (link->conn != NULL && paused != link->receiving_paused)
        conn_pause_receiving(link->conn, paused);
    link->receiving_paused = paused;
}

static void hang_up(struct link *link, const char *reason)
{
    if (link->conn == NULL)
        return;
    error_set(&link->ending, ERR_IO, "%s", reason);
    conn_close(link->conn);
    link->conn = NULL;
}

static struct buf *receiving_buffer(struct link *link)
{
    return link->input_lent ? &link->late_input : &link->input;
}

/* One connection carries what all of the primary's clients write, so it is read in large pieces. */
static size_t offer_room(void *context, char **where)
{
    *where = buf_reserve(receiving_buffer(context), READ_SIZE);
    return READ_SIZE;
}

static void received(void *context, struct slice bytes)
{
    struct link *link = context;
    struct buf *input = receiving_buffer(link);
    if (input->data != NULL && bytes.data == input->data + input->size)
        input->size += bytes.size;
    else
        buf_append_slice(input, bytes);
    link->input_bytes += bytes.size;
    link->heard_ms = clock_steady_ms();
    if (input->size > INPUT_AHEAD_MAX &&
        (link->input_lent || link->state == LINK_LOADING || link->engine->gates.busy != NULL))
        pause_receiving(link, true); /* link_run() is not being called. */
}

static void ended(void *context, int sys_errno)
{
    struct link *link = context;
    hang_up(link, sys_errno != 0 ? conn_failure(link->conn) : "the primary closed the connection");
}

static struct slice output(void *context)
{
    const struct link *link = context;
    return buf_slice(&link->output);
}

static void sent(void *context, size_t size)
{
    struct link *link = context;
    buf_drop_front(&link->output, size);
}

static const struct conn_handler handler = {
    .received = received, .ended = ended, .output = output, .sent = sent, .room = offer_room};

static void send_output(struct link *link)
{
    if (link->conn != NULL && link->output.size > 0)
        conn_want_send(link->conn);
}

static void enter(struct link *link, enum link_state state)
{
    if (link->state == LINK_UP)
        link->down_since_ms = link->engine->steady_ms;
    link->state = state;
    link->engine->gates.link_down = state != LINK_NONE && state != LINK_UP;
}

static void take_down(struct link *link, enum link_state state)
{
    hang_up(link, "");
    if (link->spool != NULL)
        spool_destroy(link->spool);
    if (link->applier != NULL)
        applier_destroy(link->applier);
    link->spool = NULL;
    link->applier = NULL;
    buf_release(&link->input);
    buf_release(&link->late_input);
    buf_release(&link->output);
    link->input_used = 0;
    link->receiving_paused = false;
    enter(link, state);
}

/* The text goes into INFO, and parts of it come from the primary. */
static void remember_failure(struct link *link, const struct error *err)
{
    link->failure = *err;
    for (char *at = link->failure.message; *at != '\0'; at++) {
        if (*at < ' ' || *at > '~')
            *at = '?';
    }
}

static void retry_later(struct link *link, const struct error *err)
{
    const struct string_list *primary = &link->engine->config->replicaof;
    bool is_news = link->failure.code == 0 || strcmp(link->failure.message, err->message) != 0;
    logger_write(is_news ? LEVEL_WARNING : LEVEL_VERBOSE,
                 "No link to the primary %s:%s, trying again: %s", primary->items[0],
                 primary->items[1], err->message);
    remember_failure(link, err);
    take_down(link, LINK_DOWN);
    link->retry_ms = link->engine->steady_ms + link->retry_delay_ms;
    link->retry_delay_ms =
        MIN(MAX(link->retry_delay_ms * 2, RETRY_DELAY_MIN_MS), RETRY_DELAY_MAX_MS);
}

/* To resume would be to meet the same command again, so the next attempt is a full sync. */
static void stop(struct link *link, const struct error *err)
{
    logger_write(LEVEL_WARNING,
                 "Replication has stopped: %s. Nothing was skipped. Remove the cause, then repeat "
                 "REPLICAOF to sync in full",
                 err->message);
    remember_failure(link, err);
    link->needs_full_sync = true;
    take_down(link, LINK_STOPPED);
}

static void restart(struct link *link, enum link_state state)
{
    take_down(link, state);
    link->failure.code = 0;
    link->retry_ms = link->retry_delay_ms = 0;
}

void link_start(struct link *link)
{
    restart(link, LINK_DOWN);
}

void link_end(struct link *link)
{
    restart(link, LINK_NONE);
    link->down_since_ms = 0;
    link->needs_full_sync = false;
}

bool link_cut(struct link *link)
{
    bool connected = link->conn != NULL;
    hang_up(link, "a client closed it with CLIENT KILL");
    return connected;
}

static void connect_to_primary(struct link *link)
{
    struct engine *engine = link->engine;
    const struct config *config = engine->config;
    if (!engine->changes.position.following)
        history_follow(history_of(link));
    bool may_resume = history_is_named(history_of(link)) && !link->needs_full_sync;
    handshake_begin(&link->handshake, config, may_resume ? &engine->changes.position : NULL,
                    &link->output);
    link->conn = conn_connect(link->replicas->clients->loop, config->replicaof.items[0],
                              (int)strtol(config->replicaof.items[1], NULL, 10),
                              config->tls_replication ? link->host->tls : NULL, &handler, link);
    link->heard_ms = engine->steady_ms;
    enter(link, LINK_HANDSHAKE);
}

static void come_up(struct link *link)
{
    struct engine *engine = link->engine;
    link->applier = applier_create(engine, history_of(link));
    if (link->applier == NULL) {
        struct error err;
        error_set(&err, ERR_INVALID, "the primary uses database %d; raise 'databases'",
                  engine->changes.position.db);
        stop(link, &err);
        return;
    }
    acks_init(&link->acks, link->host->persist, &engine->changes);
    link->needs_full_sync = false;
    link->failure.code = 0;
    link->heard_ms = engine->steady_ms;
    enter(link, LINK_UP);
}

static void resume(struct link *link)
{
    const struct stream_position *position = &link->engine->changes.position;
    if (strcmp(link->handshake.id, position->id) != 0) {
        replicas_drop_all(link->replicas, "the primary has a new id");
        history_rename(history_of(link), link->handshake.id);
    }
    logger_write(LEVEL_NOTICE, "Following the primary from offset %" PRIu64 ", without a full sync",
                 position->offset);
    come_up(link);
}

static void shake_hands(struct link *link)
{
    struct error err;
    struct slice input = unread_input(link);
    int result = handshake_read(&link->handshake, &input, &link->output, &err);
    keep_input(link, input);
    if (result < 0) {
        retry_later(link, &err);
    } else if (result == HANDSHAKE_CONTINUE) {
        resume(link);
    } else if (result == HANDSHAKE_FULL_SYNC) {
        logger_write(LEVEL_NOTICE, "Receiving the primary's data for a full sync");
        link->spool = spool_create(link->host->fs, link->engine->config->persist.dir,
                                   &link->engine->replica_memory);
        link->spool_complete = false;
        link->sync_bytes = 0;
        enter(link, LINK_RECEIVING);
    } else if (link->conn == NULL) {
        retry_later(link, &link->ending);
    }
}

/* Takes the part of the input that is known to be data off its front, and the mark if it is there.
 */
static struct slice take_data(struct link *link, struct slice *input)
{
    const struct handshake *handshake = &link->handshake;
    struct slice data = *input;
    size_t mark_size = 0;
    if (handshake->size >= 0) {
        uint64_t left = (uint64_t)handshake->size - link->sync_bytes;
        data.size = MIN(data.size, left);
        link->spool_complete = data.size == left;
    } else {
        const char *mark = memmem(data.data, data.size, handshake->mark, PAYLOAD_MARK_SIZE);
        link->spool_complete = mark != NULL;
        mark_size = mark != NULL ? PAYLOAD_MARK_SIZE : 0;
        data.size = mark != NULL ? (size_t)(mark - data.data)
                                 : data.size - MIN(data.size, PAYLOAD_MARK_SIZE - 1);
    }
    *input = slice_after(*input, data.size + mark_size);
    link->sync_bytes += data.size;
    return data;
}

/* An empty line tells the primary that we are alive, without acknowledging anything. */
static void keep_alive(void *context)
{
    struct link *link = context;
    if (link->engine->steady_ms - link->kept_alive_ms < KEEP_ALIVE_MS)
        return;
    link->kept_alive_ms = link->engine->steady_ms;
    buf_append_byte(&link->output, '\n');
    send_output(link);
}

static void load(struct link *link)
{
    struct engine *engine = link->engine;
    struct dataset_load load = {.engine = engine,
                                .history = history_of(link),
                                .host = link->host,
                                .id = link->handshake.id,
                                .offset = link->handshake.offset,
                                .progressed = keep_alive,
                                .context = link};
    struct error err;
    int64_t start_ms = engine->steady_ms;
    enter(link, LINK_LOADING);
    replicas_drop_all(link->replicas, "our own data is being replaced");
    int result = dataset_replace(&load, spool_source(link->spool), &err);
    spool_destroy(link->spool);
    link->spool = NULL;
    if (result == 0) {
        logger_write(LEVEL_NOTICE,
                     "Full sync done: loaded %zu keys from %" PRIu64 " bytes in %.3f s",
                     store_key_count(engine->store), link->sync_bytes,
                     (double)(engine->steady_ms - start_ms) / 1000);
        come_up(link);
        return;
    }
    error_add_context(&err, "the primary's data");
    link->retry_delay_ms = RETRY_DELAY_AFTER_LOAD_MS;
    if (result == ERR_STOPPED)
        take_down(link, LINK_STOPPED);
    else if (result == ERR_UNSUPPORTED || result == ERR_INVALID)
        stop(link, &err);
    else
        retry_later(link, &err);
}

static void receive_data(struct link *link)
{
    struct error err;
    struct slice input = unread_input(link);
    struct slice data = link->spool_complete ? SLICE("") : take_data(link, &input);
    int result = spool_add(link->spool, data, &err);
    keep_input(link, input);
    pause_receiving(link, link->spool_complete || spool_is_full(link->spool));
    if (result < 0) {
        link->retry_delay_ms = RETRY_DELAY_AFTER_LOAD_MS;
        retry_later(link, &err);
    } else if (!link->spool_complete) {
        if (link->conn == NULL)
            retry_later(link, &link->ending);
    } else if (spool_is_writing(link->spool) || link->engine->gates.pause != PAUSE_NONE) {
        keep_alive(link);
    } else {
        load(link);
    }
}

static int apply_input(struct link *link, struct error *err)
{
    struct slice input = unread_input(link);
    size_t size = input.size;
    link->input_lent = true;
    int result = applier_run(link->applier, &input, err);
    link->input_lent = false;
    keep_input(link, input);
    if (input.size < size)
        link->retry_delay_ms = 0;
    if (link->late_input.size == 0)
        return result;
    buf_append_slice(&link->input, buf_slice(&link->late_input));
    buf_release(&link->late_input);
    return result < 0 ? result : APPLIER_YIELDED;
}

static void give_up_stream(struct link *link, struct error *err)
{
    error_add_context(err, "at offset %" PRIu64, link->engine->changes.position.offset);
    if (link->applier->left_history) {
        replicas_drop_all(link->replicas, "our own replication has stopped");
        history_forget(history_of(link));
    }
    (err->code == ERR_UNSUPPORTED ? stop : retry_later)(link, err);
}

/* Returns whether there is more to apply at once. */
static bool follow_stream(struct link *link)
{
    struct engine *engine = link->engine;
    struct applier *applier = link->applier;
    struct error err;
    /* The primary's writes wait for a pause and for the disk, as a client's would. */
    bool held = engine->gates.pause != PAUSE_NONE || engine->gates.log_behind;
    int result = held ? APPLIER_YIELDED : apply_input(link, &err);
    if (result < 0) {
        give_up_stream(link, &err);
        return false;
    }
    if (link->conn == NULL && (held || result == APPLIER_STARVED)) {
        retry_later(link, &link->ending);
        return false;
    }
    pause_receiving(link, result == APPLIER_YIELDED && unread_input(link).size > INPUT_AHEAD_MAX);
    if (applier->ack_wanted)
        acks_request(&link->acks, applier->sync_wanted);
    applier->ack_wanted = applier->sync_wanted = false;
    if (link->output.size == 0)
        acks_write(&link->acks, engine->steady_ms, &link->output);
    return result == APPLIER_YIELDED && !held;
}

static void check_silence(struct link *link)
{
    const struct engine *engine = link->engine;
    if (link->receiving_paused)
        link->heard_ms = engine->steady_ms;
    else if (engine->steady_ms - link->heard_ms > engine->config->repl_timeout * 1000)
        hang_up(link, "the primary has been silent for longer than repl-timeout");
}

int64_t link_run(struct link *link)
{
    if (link->state == LINK_DOWN && link->engine->steady_ms >= link->retry_ms)
        connect_to_primary(link);
    check_silence(link);
    if (link->state == LINK_HANDSHAKE)
        shake_hands(link);
    if (link->state == LINK_RECEIVING)
        receive_data(link);
    bool has_work = link->state == LINK_UP && follow_stream(link);
    send_output(link);
    if (has_work)
        return link->engine->steady_ms;
    return link->state == LINK_DOWN ? link->retry_ms : NEVER_MS;
}

size_t link_unapplied(const struct link *link)
{
    return link->state == LINK_UP ? unread_input(link).size : 0;
}
