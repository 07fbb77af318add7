#include "cmd/engine/replay.h"

#include "cmd/engine/batch.h"

#include <stdlib.h>

enum { QUOTED_MAX = 80 };

struct replay {
    struct session session;
    struct batch batch;
};

struct replay *replay_create(struct engine *engine)
{
    struct replay *replay = mem_zalloc(NULL, sizeof *replay);
    session_init(&replay->session, engine, SESSION_TRUSTED | SESSION_AUTHENTICATED, NULL);
    return replay;
}

void replay_destroy(struct replay *replay)
{
    engine_detach(&replay->session);
    session_release(&replay->session);
    batch_release(&replay->batch);
    free(replay);
}

struct session *replay_session(struct replay *replay)
{
    return &replay->session;
}

static int describe_failure(const struct reply *reply, int argc, const struct slice *argv,
                            struct error *err)
{
    struct buf command = {0};
    for (int i = 0; i < MIN(argc, 2); i++) {
        buf_append_byte(&command, ' ');
        buf_append_quoted(&command, slice_of(argv[i].data, MIN(argv[i].size, QUOTED_MAX)));
    }
    struct slice error = slice_after(buf_slice(&reply->buf), reply->last_error_at);
    error_set(err, ERR_UNSUPPORTED, "cannot apply%s: %.*s", buf_string(&command),
              (int)reply_first_size(error) - 3, error.data + 1);
    buf_release(&command);
    return err->code;
}

int replay_request(struct replay *replay, struct table_entry *entry, int argc,
                   const struct slice *argv, struct error *err)
{
    struct reply *reply = &replay->session.reply;
    /* A file may come from anywhere, and must not reconfigure or stop the server. */
    const unsigned allowed = CMD_WRITE | CMD_MAY_WRITE | CMD_READ | CMD_UNQUEUED | CMD_FAST;
    uint64_t errors_before = reply->error_count;
    if (entry != NULL &&
        ((entry->row.flags & CMD_ADMIN) ||
         !((entry->row.flags & allowed) || strcmp(entry->group, "scripting") == 0)))
        reply_error(reply, "ERR not a command that changes data");
    else
        dispatch(&replay->session, entry, argc, argv);
    int result = reply->error_count == errors_before ? 0 : describe_failure(reply, argc, argv, err);
    reply->buf.size = 0;
    return result;
}

int replay_command(struct replay *replay, int argc, const struct slice *argv, struct error *err)
{
    return replay_request(replay, dispatch_find(&replay->session, argc, argv), argc, argv, err);
}

/* Takes commands off the front of `commands`. A leading SELECT is a batch of its own, so that
 * what follows it is prefetched in the right database. */
static int fill_batch(struct replay *replay, struct slice *commands, struct error *err)
{
    struct batch *batch = &replay->batch;
    while (commands->size > 0 && !batch_is_full(batch)) {
        const char *line_end =
            commands->data[0] == '+' ? memchr(commands->data, '\n', commands->size) : NULL;
        if (line_end != NULL) {
            *commands = slice_after(*commands, (size_t)(line_end + 1 - commands->data));
            continue;
        }
        struct request_progress progress = {0};
        struct request_result result;
        if (commands->data[0] != '*' ||
            batch_add(batch, &replay->session, *commands, &request_trusted_limits, &progress,
                      &result) != REQUEST_READY)
            return error_set(err, ERR_CORRUPT, "not a whole command");
        *commands = slice_after(*commands, result.size);
        if (batch->count == 1 && batch->key_count == 0)
            break;
    }
    return 0;
}

int replay_commands(struct replay *replay, struct slice commands, struct error *err)
{
    struct batch *batch = &replay->batch;
    int result = 0;
    while (result == 0 && commands.size > 0) {
        result = fill_batch(replay, &commands, err);
        for (int i = 0; result == 0 && i < batch->count; i++) {
            const struct batch_request *request = &batch->requests[i];
            const struct slice *argv = batch_prepare(batch, request);
            if (request->argc > 0)
                result = replay_request(replay, request->entry, request->argc, argv, err);
        }
        batch_clear(batch);
    }
    return result;
}
