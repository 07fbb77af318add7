/* DUMP and RESTORE, whose payloads interchange with those of Redis. */
#include "cmd/data/key/commands.h"

#include "cmd/data/common/deadline.h"
#include "cmd/data/common/removal.h"
#include "core/base/number.h"
#include "core/store/access.h"
#include "persist/rdb/payload.h"

enum { NOT_GIVEN = -1 };

struct options {
    bool replace;
    bool absolute;
    int64_t idle_seconds;
    int64_t frequency;
};

static void cmd_dump(struct call *call)
{
    struct record *record;
    call_read(call, call->argv[1], TYPE_ANY, &record);
    if (record == NULL) {
        reply_null(call->reply);
        return;
    }
    struct buf payload = {0};
    payload_dump(&payload, record);
    reply_bulk(call->reply, buf_slice(&payload));
    buf_release(&payload);
}

/* Unlike call_parse_range(), it keeps the usual error for text that is no integer. */
static bool parse_up_to(struct call *call, struct slice text, int64_t max, const char *error,
                        int64_t *out)
{
    if (!call_parse_int(call, text, NULL, out))
        return false;
    if (*out >= 0 && *out <= max)
        return true;
    reply_error(call->reply, error);
    return false;
}

static bool parse_options(struct call *call, struct options *options)
{
    *options = (struct options){.idle_seconds = NOT_GIVEN, .frequency = NOT_GIVEN};
    bool valid = true;
    for (int i = 4; valid && i < call->argc; i++) {
        struct slice word = call->argv[i];
        bool has_value = i + 1 < call->argc;
        if (slice_is(word, "replace")) {
            options->replace = true;
        } else if (slice_is(word, "absttl")) {
            options->absolute = true;
        } else if (has_value && slice_is(word, "idletime") && options->frequency == NOT_GIVEN) {
            valid = parse_up_to(call, call->argv[++i], INT64_MAX,
                                "ERR Invalid IDLETIME value, must be >= 0", &options->idle_seconds);
        } else if (has_value && slice_is(word, "freq") && options->idle_seconds == NOT_GIVEN) {
            valid =
                parse_up_to(call, call->argv[++i], UINT8_MAX,
                            "ERR Invalid FREQ value, must be >= 0 and <= 255", &options->frequency);
        } else {
            reply_syntax_error(call->reply);
            valid = false;
        }
    }
    return valid;
}

static bool parse_deadline(struct call *call, bool absolute, int64_t *deadline_ms)
{
    int64_t ttl;
    if (!parse_up_to(call, call->argv[2], INT64_MAX, "ERR Invalid TTL value, must be >= 0", &ttl))
        return false;
    *deadline_ms = NO_DEADLINE;
    return ttl == 0 || deadline_parse(call, call->argv[2], absolute ? DEADLINE_PXAT : DEADLINE_PX,
                                      1, deadline_ms);
}

/* The value is dumped afresh, because the request's payload may be too new for a replica. */
static void log_restore(struct call *call, const struct record *record,
                        const struct options *options)
{
    char deadline[NUMBER_INT_CHARS], mark[NUMBER_INT_CHARS];
    struct buf payload = {0};
    payload_dump(&payload, record);
    int64_t mark_value = MAX(options->idle_seconds, options->frequency);
    const struct slice words[] = {
        SLICE("RESTORE"),
        call->argv[1],
        slice_of(deadline, number_format_int(deadline, MAX(record_deadline_ms(record), 0))),
        buf_slice(&payload),
        SLICE("REPLACE"),
        SLICE("ABSTTL"),
        options->frequency != NOT_GIVEN ? SLICE("FREQ") : SLICE("IDLETIME"),
        slice_of(mark, number_format_int(mark, mark_value)),
    };
    call_log(call, ARRAY_SIZE(words) - (mark_value == NOT_GIVEN ? 2 : 0), words);
    buf_release(&payload);
}

static int restore(struct call *call, struct record *old, int64_t deadline_ms,
                   const struct options *options, struct error *err)
{
    struct slice key = call->argv[1], payload = call->argv[3];
    bool lazy = call->config->store.lazyfree_lazy_server_del;
    bool overdue = deadline_ms != NO_DEADLINE && call_deadline_reached(call, deadline_ms);
    if ((old != NULL || overdue) && payload_check(payload, err) < 0)
        return err->code;
    if (overdue) {
        if (old != NULL)
            removal_delete_logged(call, key, old, lazy);
        return 0;
    }
    if (old != NULL) /* So that the key counts as new, for events and for eviction. */
        db_delete(call->db, old, lazy);

    struct record *record;
    if (payload_restore(call->db, key, deadline_ms, payload, &record, err) < 0)
        return err->code;
    if (options->idle_seconds != NOT_GIVEN)
        access_set_idle_ms(call->db, record, MIN(options->idle_seconds, INT32_MAX) * 1000);
    if (options->frequency != NOT_GIVEN)
        access_set_frequency(call->db, record, (unsigned)options->frequency);
    call_changed(call, key, EVENT_GENERIC, "restore");
    if (call_log_wanted(call))
        log_restore(call, record, options);
    return 0;
}

static void cmd_restore(struct call *call)
{
    struct options options;
    if (!parse_options(call, &options))
        return;
    struct record *old;
    call_write(call, call->argv[1], TYPE_ANY, &old);
    if (old != NULL && !options.replace) {
        reply_error(call->reply, "BUSYKEY Target key name already exists.");
        return;
    }
    int64_t deadline_ms;
    if (!parse_deadline(call, options.absolute, &deadline_ms))
        return;
    struct error err;
    if (restore(call, old, deadline_ms, &options, &err) < 0)
        reply_errorf(call->reply, "ERR %s", err.message);
    else
        reply_ok(call->reply);
}

static const struct command rows[] = {
    {"dump", cmd_dump, 2, CMD_READ, .first_key = 1, .syntax = "key",
     .summary = "Gives a value as a payload that RESTORE takes, here or in Redis."},
    {"restore", cmd_restore, -4, CMD_WRITE | CMD_GROWS, .first_key = 1,
     .syntax = "key milliseconds payload [REPLACE] [ABSTTL] [IDLETIME seconds|FREQ frequency]",
     .summary = "Makes a key from a DUMP payload; 0 milliseconds means no deadline."},
};

const struct command_group dump_commands = COMMAND_GROUP("generic", rows);
