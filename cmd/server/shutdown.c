#include "cmd/server/shutdown.h"

#include "cmd/engine/call.h"
#include "io/logger.h"

#include <unistd.h>

static const char failure_reply[] = "ERR Errors trying to SHUTDOWN. Check logs.";
static const char in_progress_reply[] = "ERR A shutdown is in progress already.";

void shutdown_request(struct shutdown *shutdown, enum shutdown_save save, bool now, bool force)
{
    const struct engine *engine = shutdown->clients->engine;
    int64_t deadline_ms = engine->steady_ms + (now ? 0 : engine->config->shutdown_timeout * 1000);
    shutdown->deadline_ms =
        shutdown->requested ? MIN(shutdown->deadline_ms, deadline_ms) : deadline_ms;
    shutdown->requested = true;
    shutdown->save = save;
    shutdown->force = force;
}

static void call_off(struct shutdown *shutdown)
{
    shutdown->requested = false;
    if (shutdown->clients->pause_end_ms == 0)
        clients_unpause(shutdown->clients);
    if (shutdown->caller.session != NULL)
        waiting_interrupt(shutdown->caller.session, failure_reply);
}

void shutdown_advance(struct shutdown *shutdown)
{
    struct engine *engine = shutdown->clients->engine;
    if (shutdown->replicas_caught_up != NULL && engine->steady_ms < shutdown->deadline_ms &&
        !shutdown->replicas_caught_up(shutdown->replicas_context)) {
        /* It has no time of its own, so pause_end_ms stays that of an operator's CLIENT PAUSE. */
        engine->gates.pause = MAX(engine->gates.pause, PAUSE_WRITES);
        return;
    }
    struct error err;
    if (persist_shutdown(shutdown->persist, shutdown->save, &err) == 0) {
        shutdown->done = true;
    } else if (shutdown->force) {
        logger_write(LEVEL_WARNING, "Exiting as told, although saving failed: %s", err.message);
        shutdown->done = shutdown->unsaved = true;
    } else {
        logger_write(LEVEL_WARNING, "Not exiting, because saving failed: %s", err.message);
        call_off(shutdown);
    }
}

static void caller_left(struct waiter *waiter, enum wait_end how)
{
    if (how == WAIT_TIMED_OUT)
        reply_error(&waiter->session->reply, failure_reply);
    waiter->session = NULL;
}

static void abort_shutdown(struct call *call, struct shutdown *shutdown)
{
    if (!shutdown->requested) {
        reply_error(call->reply, "ERR No shutdown in progress.");
        return;
    }
    logger_write(LEVEL_NOTICE, "The shutdown was called off");
    call_off(shutdown);
    reply_ok(call->reply);
}

enum { NOSAVE, SAVE, NOW, FORCE, ABORT, OPTION_COUNT };

static bool parse_options(const struct call *call, bool given[OPTION_COUNT])
{
    static const char *const names[OPTION_COUNT] = {"nosave", "save", "now", "force", "abort"};
    for (int i = 1; i < call->argc; i++) {
        int option = 0;
        while (option < OPTION_COUNT && !slice_is(call->argv[i], names[option]))
            option++;
        if (option == OPTION_COUNT)
            return false;
        given[option] = true;
    }
    return !(given[SAVE] && given[NOSAVE]) &&
           !(given[ABORT] && (given[SAVE] || given[NOSAVE] || given[NOW] || given[FORCE]));
}

static void cmd_shutdown(struct call *call)
{
    struct shutdown *shutdown = call->context;
    const char *busy = call->engine->gates.busy;
    bool given[OPTION_COUNT] = {false};
    if (!parse_options(call, given)) {
        reply_syntax_error(call->reply);
    } else if (given[ABORT]) {
        abort_shutdown(call, shutdown);
    } else if (busy != NULL && !given[NOSAVE]) {
        reply_error(call->reply, busy);
    } else if (busy != NULL) {
        /* The store holds half of a script. The log has all that was acknowledged, and no more. */
        logger_write(LEVEL_WARNING, "Exiting in the middle of a script, whose writes are dropped");
        shutdown->leave(shutdown->leave_context);
        _exit(0);
    } else if (shutdown->caller.session != NULL && !given[NOW]) {
        reply_error(call->reply, in_progress_reply);
    } else {
        logger_write(LEVEL_NOTICE, "A client asked for a shutdown");
        if (shutdown->caller.session != NULL)
            waiting_interrupt(shutdown->caller.session, in_progress_reply);
        enum shutdown_save save = given[SAVE] ? SHUTDOWN_SAVE : SHUTDOWN_DEFAULT;
        shutdown_request(shutdown, given[NOSAVE] ? SHUTDOWN_NOSAVE : save, given[NOW],
                         given[FORCE]);
        shutdown->caller = (struct waiter){.session = call->session, .ended = caller_left};
        waiting_suspend(&shutdown->caller, 0);
    }
}

static const struct command rows[] = {
    {"shutdown", cmd_shutdown, -1,
     CMD_ADMIN | CMD_NO_SCRIPT | CMD_NO_MULTI | CMD_OK_LOADING | CMD_OK_STALE | CMD_OK_BUSY,
     .syntax = "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
     .summary = "Lets the replicas catch up, makes the data durable and exits."},
};

const struct command_group shutdown_commands = COMMAND_GROUP("server", rows);
