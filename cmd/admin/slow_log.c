#include "cmd/admin/slow_log.h"

#include "cmd/engine/call.h"

#include <stdlib.h>

enum { ARGUMENTS_KEPT = 32, ARGUMENT_BYTES_KEPT = 128, DEFAULT_COUNT = 10 };

struct slow_entry {
    TAILQ_ENTRY(slow_entry) link;
    struct reply encoded; /* It reads the same in both protocols. */
};

static void trim(struct slow_log *log, int64_t most)
{
    for (struct slow_entry *oldest = TAILQ_LAST(&log->entries, slow_entries), *newer;
         log->count > most; oldest = newer, log->count--) {
        newer = TAILQ_PREV(oldest, slow_entries, link);
        TAILQ_REMOVE(&log->entries, oldest, link);
        buf_release(&oldest->encoded.buf);
        free(oldest);
    }
}

void slow_log_clear(struct slow_log *log)
{
    trim(log, 0);
}

static void encode_arguments(const struct call *call, struct reply *out, struct buf *text)
{
    int kept = MIN(call->argc, ARGUMENTS_KEPT);
    reply_array(out, (size_t)kept);
    for (int i = 0; i < kept; i++) {
        struct slice argument = call_shown_argument(call, i);
        if (i == kept - 1 && kept < call->argc) {
            buf_printf(text, "... (%d more arguments)", call->argc - i);
        } else {
            buf_append(text, argument.data, MIN(argument.size, ARGUMENT_BYTES_KEPT));
            if (argument.size > ARGUMENT_BYTES_KEPT)
                buf_printf(text, "... (%zu more bytes)", argument.size - ARGUMENT_BYTES_KEPT);
        }
        reply_bulk(out, buf_slice(text));
        text->size = 0;
    }
}

static void record(void *context, const struct call *call, int64_t duration_us)
{
    struct slow_log *log = context;
    const struct session *session = call->session;
    if (strcmp(call->command->name, "exec") == 0)
        return; /* Its commands are logged one by one. */
    struct slow_entry *entry = mem_zalloc(NULL, sizeof *entry);
    struct reply *out = &entry->encoded;
    struct buf text = {0};
    reply_array(out, 6);
    reply_integer(out, log->next_id++);
    reply_integer(out, call->now_ms / 1000);
    reply_integer(out, duration_us);
    encode_arguments(call, out, &text);
    if (session->owner != NULL)
        session->owner->describe(session, &text);
    reply_bulk(out, buf_slice(&text));
    reply_bulk_string(out, session->name != NULL ? session->name : "");
    buf_release(&text);

    TAILQ_INSERT_HEAD(&log->entries, entry, link);
    log->count++;
    trim(log, call->config->slowlog_max_len);
}

static void cmd_get(struct call *call)
{
    const struct slow_log *log = call->context;
    int64_t count = DEFAULT_COUNT;
    if (call->argc > 3) {
        call_reply_subcommand_error(call);
        return;
    }
    if (call->argc == 3 && !call_parse_range(call, call->argv[2], -1, INT64_MAX,
                                             "count should be greater than or equal to -1", &count))
        return;
    count = count < 0 ? log->count : MIN(count, log->count);
    reply_array(call->reply, (size_t)count);
    for (struct slow_entry *at = TAILQ_FIRST(&log->entries); count-- > 0; at = TAILQ_NEXT(at, link))
        reply_raw(call->reply, buf_slice(&at->encoded.buf));
}

static void cmd_len(struct call *call)
{
    const struct slow_log *log = call->context;
    reply_integer(call->reply, log->count);
}

static void cmd_reset(struct call *call)
{
    slow_log_clear(call->context);
    reply_ok(call->reply);
}

enum { FLAGS = CMD_ADMIN | CMD_OK_LOADING | CMD_OK_STALE };

static const struct command rows[] = {
    {"slowlog|get", cmd_get, -2, FLAGS, .syntax = "[count]",
     .summary = "Lists the latest slow commands: 10, that many, or all for -1."},
    {"slowlog|len", cmd_len, 2, FLAGS, .summary = "Counts the slow commands that are kept."},
    {"slowlog|reset", cmd_reset, 2, FLAGS, .summary = "Forgets them."},
};

void slow_log_init(struct slow_log *log, struct engine *engine)
{
    *log = (struct slow_log){0};
    TAILQ_INIT(&log->entries);
    engine->slow_log = (struct call_tap){record, log};
    engine_add_commands(engine, &(struct command_group)COMMAND_GROUP("server", rows), log);
}
