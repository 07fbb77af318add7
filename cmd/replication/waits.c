#include "cmd/replication/waits.h"

#include "cmd/engine/call.h"
#include "cmd/engine/waiting.h"
#include "persist/status.h"

struct wait {
    struct waiter waiter;
    struct waits *waits;
    LIST_ENTRY(wait) link;
    bool on_disk; /* WAITAOF. */
    int64_t local_wanted;
    int64_t replicas_wanted;
    uint64_t log_position;
    uint64_t offset;
};

static bool is_synced_here(const struct wait *wait)
{
    const struct persist *persist = wait->waits->persist;
    return persist_gate(persist)->synced >= wait->log_position &&
           persist_status(persist).log_durable;
}

static int64_t count_replicas(const struct wait *wait)
{
    return replicas_count_acked(wait->waits->replicas, wait->offset, wait->on_disk);
}

static bool is_met(const struct wait *wait)
{
    return count_replicas(wait) >= wait->replicas_wanted &&
           (wait->local_wanted == 0 || is_synced_here(wait));
}

static void reply_counts(const struct wait *wait)
{
    struct reply *reply = &wait->waiter.session->reply;
    if (wait->on_disk) {
        reply_array(reply, 2);
        reply_integer(reply, is_synced_here(wait));
    }
    reply_integer(reply, count_replicas(wait));
}

static void ended(struct waiter *waiter, enum wait_end how)
{
    struct wait *wait = CONTAINER_OF(waiter, struct wait, waiter);
    if (how == WAIT_TIMED_OUT)
        reply_counts(wait);
    LIST_REMOVE(wait, link);
    mem_free(NULL, wait, sizeof *wait);
}

static void begin(struct call *call, struct wait wanted, int64_t timeout_ms)
{
    struct waits *waits = call->context;
    struct session *session = call->session;
    wanted.waiter = (struct waiter){.session = session, .ended = ended};
    wanted.waits = waits;
    wanted.log_position = session->written_log_position;
    /* The write may be from before a full sync that set the offset back. */
    wanted.offset = MIN(session->written_stream_offset, call->engine->changes.position.offset);
    if (is_met(&wanted) || !waiting_is_possible(session)) {
        reply_counts(&wanted);
        return;
    }
    struct wait *wait = mem_alloc(NULL, sizeof *wait);
    *wait = wanted;
    LIST_INSERT_HEAD(&waits->list, wait, link);
    waiting_suspend(&wait->waiter, timeout_ms);
    waits->wants_acks |= wait->replicas_wanted > 0;
    waits->wants_synced_acks |= wait->replicas_wanted > 0 && wait->on_disk;
    waits->wants_sync |= wait->local_wanted > 0;
}

static bool parse_timeout(struct call *call, int64_t *timeout_ms)
{
    if (!call_parse_int(call, call->argv[call->argc - 1],
                        "timeout is not an integer or out of range", timeout_ms))
        return false;
    if (*timeout_ms < 0)
        reply_error(call->reply, "ERR timeout is negative");
    else if (*timeout_ms > INT64_MAX - call->now_ms)
        reply_error(call->reply, "ERR timeout is out of range");
    else
        return true;
    return false;
}

static void cmd_wait(struct call *call)
{
    struct wait wanted = {0};
    int64_t timeout_ms;
    if (call->engine->gates.replica)
        reply_error(call->reply, "ERR WAIT cannot be used with replica instances. A replica's own "
                                 "writes are not passed on.");
    else if (call_parse_int(call, call->argv[1], NULL, &wanted.replicas_wanted) &&
             parse_timeout(call, &timeout_ms))
        begin(call, wanted, timeout_ms);
}

static void cmd_waitaof(struct call *call)
{
    struct wait wanted = {.on_disk = true};
    int64_t timeout_ms;
    if (!call_parse_range(call, call->argv[1], 0, 1,
                          "value is out of range, value must between 0 and 1",
                          &wanted.local_wanted) ||
        !call_parse_count(call, call->argv[2], NULL, &wanted.replicas_wanted) ||
        !parse_timeout(call, &timeout_ms))
        return;
    if (call->engine->gates.replica)
        reply_error(call->reply, "ERR WAITAOF cannot be used with replica instances. A replica's "
                                 "own writes are not passed on.");
    else if (wanted.local_wanted > 0 && !call->config->persist.appendonly)
        reply_error(call->reply,
                    "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
    else
        begin(call, wanted, timeout_ms);
}

static const struct command rows[] = {
    {"wait", cmd_wait, 3, CMD_NO_SCRIPT | CMD_BLOCKING, .syntax = "numreplicas milliseconds",
     .summary = "Waits until so many replicas have this connection's writes, and counts them."},
    {"waitaof", cmd_waitaof, 4, CMD_NO_SCRIPT | CMD_BLOCKING,
     .syntax = "numlocal numreplicas milliseconds",
     .summary = "Waits until this connection's writes are synced to disk here and on replicas."},
};

const struct command_group wait_commands = COMMAND_GROUP("generic", rows);

void waits_run(struct waits *waits)
{
    for (struct wait *at = LIST_FIRST(&waits->list), *next; at != NULL; at = next) {
        next = LIST_NEXT(at, link);
        if (is_met(at))
            waiting_interrupt(at->waiter.session, NULL);
    }
    if (waits->wants_acks)
        replicas_ask_for_acks(waits->replicas, waits->wants_synced_acks);
    if (waits->wants_sync)
        persist_request_sync(waits->persist);
    waits->wants_acks = waits->wants_synced_acks = waits->wants_sync = false;
}
