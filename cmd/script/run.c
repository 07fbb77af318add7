#include "cmd/script/run.h"

#include "cmd/engine/dispatch.h"
#include "cmd/script/source.h"
#include "io/clock.h"
#include "io/logger.h"

#include <inttypes.h>

enum { TURN_INTERVAL_US = 1000, KEPT_REPLY_CAPACITY = 64 * 1024 };

static const char busy_reply[] =
    "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.";

void script_run_init(struct script_run *run, struct engine *engine)
{
    *run = (struct script_run){0};
    session_init(&run->session, engine, SESSION_SCRIPT | SESSION_AUTHENTICATED,
                 &engine->client_memory);
}

void script_run_release(struct script_run *run)
{
    engine_detach(&run->session);
    session_release(&run->session);
}

static const char *start_refusal(const struct call *call, unsigned flags, bool is_read_only)
{
    const char *refusal = NULL;
    if ((flags & SCRIPT_DECLARED) && !(flags & SCRIPT_NO_WRITES)) {
        if (is_read_only)
            return "ERR Can not execute a script with write flag using *_ro command.";
        if (!(flags & SCRIPT_ALLOW_OOM))
            refusal = dispatch_memory_refusal(call->session, call->db);
        if (refusal == NULL)
            refusal = dispatch_write_refusal(call->session);
    }
    if (refusal == NULL && !(flags & SCRIPT_ALLOW_STALE))
        refusal = dispatch_stale_refusal(call->session);
    return refusal;
}

bool script_run_begin(struct script_run *run, struct call *call, const char *sha, unsigned flags,
                      bool is_read_only)
{
    const char *refusal = start_refusal(call, flags, is_read_only);
    if (refusal != NULL) {
        reply_error(call->reply, refusal);
        return false;
    }
    run->call = call;
    run->sha = sha;
    run->flags = flags | (is_read_only ? SCRIPT_NO_WRITES : 0);
    run->has_written = false;
    run->is_killed = false;
    run->start_us = clock_steady_us();

    const unsigned inherited = SESSION_TRUSTED | SESSION_NO_TOUCH;
    struct session *session = &run->session;
    session->flags = (session->flags & ~inherited) | (call->session->flags & inherited);
    session->db = call->db;
    session->reply.protocol = 2;
    session->reply.limit = (size_t)call->config->script_max_memory;
    return true;
}

void script_run_end(struct script_run *run)
{
    if (UNLIKELY(run->session.reply.buf.capacity > KEPT_REPLY_CAPACITY))
        buf_release(&run->session.reply.buf);
    run->call->engine->gates.busy = NULL;
    run->call = NULL;
}

void script_run_check_time(struct script_run *run)
{
    struct engine *engine = run->call->engine;
    int64_t threshold_ms = run->call->config->busy_reply_threshold;
    int64_t now_us = clock_steady_us();
    int64_t elapsed_ms = (now_us - run->start_us) / 1000;
    if (LIKELY(elapsed_ms < threshold_ms) || threshold_ms == 0 || run->is_killed)
        return;
    if (engine->gates.busy == NULL) {
        logger_write(LEVEL_WARNING,
                     "Script %s is still running after %" PRId64 " ms; clients get BUSY until it "
                     "ends, or SCRIPT KILL or SHUTDOWN NOSAVE ends it",
                     run->sha, elapsed_ms);
        engine->gates.busy = busy_reply;
    } else if (now_us - run->last_turn_us < TURN_INTERVAL_US) {
        return;
    }
    run->last_turn_us = now_us;
    engine_take_turn(engine);
}

/* Once a script has written, it is let through to its end: a refusal would leave half of it. */
static const char *write_refusal(const struct script_run *run, unsigned command_flags)
{
    if ((run->flags & SCRIPT_NO_WRITES) && (command_flags & (CMD_WRITE | CMD_MAY_WRITE)))
        return "ERR Write commands are not allowed from read-only scripts.";
    if (!(command_flags & CMD_WRITE) || run->has_written)
        return NULL;
    const char *refusal = dispatch_write_refusal(&run->session);
    if (refusal == NULL && (command_flags & CMD_GROWS) && !(run->flags & SCRIPT_ALLOW_OOM))
        refusal = dispatch_memory_refusal(&run->session, run->session.db);
    return refusal;
}

static const char *command_refusal(const struct script_run *run, const struct table_entry *entry,
                                   int argc)
{
    if (entry == NULL || (entry->subcommands != NULL && argc > 1))
        return "ERR Unknown Redis command called from script";
    if (!command_accepts_count(&entry->row, argc))
        return "ERR Wrong number of args calling Redis command from script";
    if (entry->row.flags & CMD_NO_SCRIPT)
        return "ERR This Redis command is not allowed from script";
    if (!(entry->row.flags & CMD_OK_STALE) && dispatch_stale_refusal(&run->session) != NULL)
        return "ERR Can not execute the command on a stale replica";
    return write_refusal(run, entry->row.flags);
}

static void refuse(struct session *session, struct table_entry *entry, const char *refusal)
{
    session->reply.buf.size = 0;
    session->reply.overflowed = false;
    reply_error(&session->reply, refusal);
    session->errors_counted = session->reply.error_count;
    dispatch_count_refusal(session->engine, entry, slice_from_string(refusal));
}

struct slice script_run_command(struct script_run *run, int argc, const struct slice *argv)
{
    struct session *session = &run->session;
    struct table_entry *entry = dispatch_find(session, argc, argv);
    const char *refusal = command_refusal(run, entry, argc);
    if (refusal != NULL) {
        refuse(session, entry, refusal);
    } else {
        run->has_written |= (entry->row.flags & CMD_WRITE) != 0;
        session->reply.buf.size = 0;
        dispatch_nested(session, entry, argc, argv);
        if (UNLIKELY(session->reply.overflowed))
            refuse(session, NULL, "ERR The command's reply is larger than 'script-max-memory'");
    }
    return buf_slice(&session->reply.buf);
}

void script_run_pass_on_error(struct script_run *run)
{
    struct call *call = run->call;
    call->session->errors_counted = call->reply->error_count;
    CONTAINER_OF(call->command, struct table_entry, row)->stats.failed++;
}

void script_run_kill(struct script_run *run, struct reply *reply)
{
    if (run->call == NULL) {
        reply_error(reply, "NOTBUSY No scripts in execution right now.");
    } else if (run->has_written) {
        reply_error(reply, "UNKILLABLE Sorry the script already executed write commands against "
                           "the dataset. You can either wait the script termination or kill the "
                           "server in a hard way using the SHUTDOWN NOSAVE command.");
    } else {
        logger_write(LEVEL_WARNING, "Script %s was ended by SCRIPT KILL", run->sha);
        run->is_killed = true;
        reply_ok(reply);
    }
}
