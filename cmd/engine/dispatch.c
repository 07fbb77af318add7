#include "cmd/engine/dispatch.h"

#include "cmd/engine/admission.h"
#include "cmd/engine/blocking.h"
#include "cmd/engine/effects.h"
#include "cmd/engine/transaction.h"
#include "io/clock.h"

/* Scripts can invent error codes, so only so many are told apart. */
enum { ERROR_CODES_MAX = 128, ERROR_CODE_SIZE_MAX = 32, STALE_CLOCK_US = 1000 };

static void count_error(struct engine *engine, struct slice error)
{
    engine->error_replies++;
    size_t size = 0;
    while (size < MIN(error.size, ERROR_CODE_SIZE_MAX) && error.data[size] >= 'A' &&
           error.data[size] <= 'Z')
        size++;
    bool has_code = size > 0 && size < error.size && error.data[size] == ' ';
    struct slice code = has_code ? slice_of(error.data, size) : SLICE("ERR");
    struct map_entry *entry = engine->error_counts.count < ERROR_CODES_MAX
                                  ? map_insert(&engine->error_counts, code)
                                  : map_find(&engine->error_counts, code);
    if (entry == NULL)
        return;
    if (entry->value == NULL)
        entry->value = mem_zalloc(NULL, sizeof(uint64_t));
    ++*(uint64_t *)entry->value;
}

void dispatch_count_refusal(struct engine *engine, struct table_entry *entry, struct slice error)
{
    if (entry != NULL)
        entry->stats.rejected++;
    count_error(engine, error);
}

static void count_failure(struct session *session, struct table_entry *entry)
{
    const struct reply *reply = &session->reply;
    session->errors_counted = reply->error_count;
    entry->stats.failed++;
    if (reply->last_error_at < reply->buf.size)
        count_error(session->engine, slice_after(buf_slice(&reply->buf), reply->last_error_at + 1));
}

static enum expiry_mode expiry_mode_for(const struct engine *engine, unsigned flags)
{
    if (engine->trusted)
        return EXPIRY_IGNORE;
    return (flags & CMD_WRITE) || engine_may_remove_keys(engine) ? EXPIRY_DELETE : EXPIRY_HIDE;
}

static void wait_for_key(void *context, int position)
{
    const struct call *call = context;
    struct engine *engine = call->engine;
    uint64_t changed_at =
        unacked_position(&engine->unacked, call->db->number, call->argv[position]);
    engine->wait_position = MAX(engine->wait_position, changed_at);
}

/* Logs the command's changes, and works out how far the log must get before its reply may leave. */
static void settle_with_log(struct call *call)
{
    struct engine *engine = call->engine;
    unsigned flags = call->command->flags;
    if (call->changed && !call->logged)
        effects_log_request(call);
    if (call->logged) {
        if (engine->changes.logging)
            engine->wait_position = engine->changes.log_position;
    } else if (unacked_any(&engine->unacked)) {
        if (flags & (CMD_WRITE | CMD_ANY_KEY))
            engine->wait_position = MAX(engine->wait_position, engine->unacked.latest);
        else if (flags & CMD_READ)
            command_each_key(call->command, call->argc, call->argv, wait_for_key, call);
    }
}

static void report_time(const struct call *call, uint64_t cycles)
{
    struct engine *engine = call->engine;
    int64_t duration_us = (int64_t)((double)(int64_t)cycles * engine->us_per_cycle);
    int64_t slow_us = call->config->slowlog_log_slower_than;
    if (UNLIKELY(duration_us >= slow_us) && slow_us >= 0 && engine->slow_log.see != NULL)
        engine->slow_log.see(engine->slow_log.context, call, duration_us);
    if (UNLIKELY(duration_us >= STALE_CLOCK_US) && engine->depth == 0) {
        latency_record(&engine->latency,
                       call->command->flags & CMD_FAST ? "fast-command" : "command", duration_us);
        engine_read_clock(engine);
    }
}

static void show_monitors(const struct call *call)
{
    const struct call_tap *monitor = &call->engine->monitor;
    if (UNLIKELY(monitor->see != NULL) && !(call->session->flags & SESSION_RESUMED))
        monitor->see(monitor->context, call, 0);
}

/* A script is shown before the commands that it runs; EXEC, like any other command, afterwards. */
static void run_handler(struct call *call)
{
    unsigned flags = call->command->flags;
    bool is_script = (flags & (CMD_RUNS_OTHERS | CMD_UNQUEUED)) == CMD_RUNS_OTHERS;
    if (flags & CMD_RUNS_OTHERS)
        changes_begin_group(&call->engine->changes);
    if (is_script)
        show_monitors(call);
    call->command->run(call);
    settle_with_log(call);
    if (flags & CMD_RUNS_OTHERS)
        changes_end_group(&call->engine->changes);
    if (!is_script)
        show_monitors(call);
}

static void run(struct session *session, struct table_entry *entry, int argc,
                const struct slice *argv, uint64_t start_cycles)
{
    struct engine *engine = session->engine;
    struct call call = {.argv = argv,
                        .argc = argc,
                        .db = session->db,
                        .now_ms = engine->store->now_ms,
                        .reply = &session->reply,
                        .command = &entry->row,
                        .context = entry->context,
                        .config = engine->config,
                        .session = session,
                        .engine = engine};
    engine->store->expiry_mode = expiry_mode_for(engine, entry->row.flags);
    engine->depth++;
    run_handler(&call);
    engine->depth--;

    if (UNLIKELY(session->reply.error_count != session->errors_counted))
        count_failure(session, entry);
    if (engine->trusted && engine->gates.loading)
        return; /* A replay is not traffic. */
    engine->last_cycles = clock_cycles();
    uint64_t cycles = engine->last_cycles > start_cycles ? engine->last_cycles - start_cycles : 0;
    entry->stats.calls++;
    entry->stats.cycles += cycles;
    engine->commands_processed++;
    report_time(&call, cycles);
}

void dispatch_nested(struct session *session, struct table_entry *entry, int argc,
                     const struct slice *argv)
{
    run(session, entry, argc, argv, clock_cycles());
}

static void run_top_level(struct session *session, struct table_entry *entry, int argc,
                          const struct slice *argv)
{
    struct engine *engine = session->engine;
    uint64_t changes_before = engine->changes.count;
    engine->trusted = (session->flags & SESSION_TRUSTED) != 0;
    session->flags |= SESSION_RUNNING;
    run(session, entry, argc, argv, engine->last_cycles);
    session->flags &= ~(unsigned)SESSION_RUNNING;
    if (engine->changes.count != changes_before) {
        session->written_log_position = engine->changes.log_position;
        session->written_stream_offset = engine->changes.position.offset;
    }
}

/* The reply from `start` on is complete: drop it, hold it or let it go. */
static void finish_reply(struct session *session, size_t start)
{
    struct engine *engine = session->engine;
    if (UNLIKELY(session->flags & (SESSION_MUTED | SESSION_SKIP_THIS)))
        session->reply.buf.size = start;
    else if (engine->wait_position > engine->unacked.acknowledged && !engine->trusted)
        session_hold(session, start, engine->wait_position, false);
    if (UNLIKELY(session->deferred_messages.size > 0))
        session_flush_deferred(session);
    session->flags &= ~(unsigned)SESSION_SKIP_THIS;
    engine->wait_position = 0;
}

static void run_unblocked(struct session *session, struct table_entry *entry, int argc,
                          const struct slice *argv)
{
    size_t start = session->reply.buf.size;
    session->engine->commands_processed--; /* It was counted when it blocked. */
    entry->stats.calls -= entry->stats.calls > 0;
    session->flags |= SESSION_RESUMED;
    run_top_level(session, entry, argc, argv);
    session->flags &= ~(unsigned)SESSION_RESUMED;
    finish_reply(session, start);
}

static void refuse(struct session *session, struct table_entry *entry, struct buf *refusal)
{
    const char *text = buf_string(refusal);
    if (entry != NULL && strcmp(entry->row.name, "exec") == 0) {
        transaction_end(session);
        reply_errorf(&session->reply, "EXECABORT Transaction discarded because of: %s",
                     strncmp(text, "ERR ", 4) == 0 ? text + 4 : text);
    } else {
        if (session->transaction != NULL)
            session->transaction->spoiled = true;
        reply_error(&session->reply, text);
    }
    session->errors_counted = session->reply.error_count;
    dispatch_count_refusal(session->engine, entry, buf_slice(refusal));
    buf_release(refusal);
}

bool dispatch(struct session *session, struct table_entry *entry, int argc,
              const struct slice *argv)
{
    struct buf refusal = {0};
    enum admission admission = admission_check(session, entry, argc, argv, &refusal);
    if (UNLIKELY(admission == POSTPONED))
        return false;
    size_t start = session->reply.buf.size;
    if (UNLIKELY(session->flags & SESSION_SKIP_NEXT))
        session->flags ^= SESSION_SKIP_NEXT | SESSION_SKIP_THIS;
    session->last_command = entry;

    if (UNLIKELY(admission == REFUSED)) {
        refuse(session, entry, &refusal);
    } else if (session->transaction != NULL && !(entry->row.flags & CMD_UNQUEUED)) {
        transaction_queue(session, entry, argc, argv);
        reply_status(&session->reply, "QUEUED");
    } else {
        run_top_level(session, entry, argc, argv);
    }
    finish_reply(session, start);
    /* Beside a busy script, the keys that it has made ready must wait for its end. */
    if (UNLIKELY(blocking_has_ready_keys(session->engine)) && session->engine->gates.busy == NULL)
        blocking_serve(session->engine, run_unblocked);
    return true;
}
