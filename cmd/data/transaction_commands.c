#include "cmd/data/transaction_commands.h"

#include "cmd/engine/dispatch.h"
#include "cmd/engine/transaction.h"

static void cmd_multi(struct call *call)
{
    if (call->session->transaction != NULL) {
        reply_error(call->reply, "ERR MULTI calls can not be nested");
        return;
    }
    transaction_begin(call->session);
    reply_ok(call->reply);
}

static void cmd_discard(struct call *call)
{
    if (call->session->transaction == NULL) {
        reply_error(call->reply, "ERR DISCARD without MULTI");
        return;
    }
    transaction_end(call->session);
    reply_ok(call->reply);
}

static void cmd_exec(struct call *call)
{
    struct session *session = call->session;
    const struct transaction *transaction = session->transaction;
    if (transaction == NULL) {
        reply_error(call->reply, "ERR EXEC without MULTI");
        return;
    }
    if (transaction->spoiled) {
        reply_error(call->reply, "EXECABORT Transaction discarded because of previous errors.");
    } else if (watch_is_broken(session)) {
        reply_null_array(call->reply);
        call->engine->wait_position = call->engine->unacked.latest; /* It shows a write. */
    } else {
        watch_clear(session);
        reply_array(call->reply, transaction_length(transaction));
        for (size_t i = 0; i < transaction_length(transaction); i++) {
            const struct queued_command *queued = transaction_at(transaction, i);
            dispatch_nested(session, queued->entry, queued->request->argc, queued->request->argv);
        }
    }
    transaction_end(session);
}

static void cmd_watch(struct call *call)
{
    if (call->session->transaction != NULL) {
        reply_error(call->reply, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    for (int i = 1; i < call->argc; i++)
        watch_add(call->session, call->argv[i]);
    reply_ok(call->reply);
}

static void cmd_unwatch(struct call *call)
{
    watch_clear(call->session);
    reply_ok(call->reply);
}

enum {
    ANY_TIME = CMD_NO_SCRIPT | CMD_OK_LOADING | CMD_OK_STALE,
    CONTROL = ANY_TIME | CMD_FAST | CMD_OK_BUSY,
};

static const struct command rows[] = {
    {"multi", cmd_multi, 1, CONTROL | CMD_UNQUEUED, .summary = "Starts queueing a transaction."},
    {"exec", cmd_exec, 1, ANY_TIME | CMD_UNQUEUED | CMD_RUNS_OTHERS,
     .summary = "Runs the queued commands as one, unless a watched key has changed."},
    {"discard", cmd_discard, 1, CONTROL | CMD_UNQUEUED,
     .summary = "Drops the queued commands and the watches."},
    {"watch", cmd_watch, -2, CONTROL | CMD_UNQUEUED, .first_key = 1, .last_key = -1,
     .syntax = "key [key ...]", .summary = "Makes the next EXEC fail if one of the keys changes."},
    {"unwatch", cmd_unwatch, 1, CONTROL, .summary = "Drops the watches."},
};

const struct command_group transaction_commands = COMMAND_GROUP("transactions", rows);
