/* A row's variant is the enum deadline_form in which it takes or gives the time. */
#include "cmd/data/key/commands.h"

#include "cmd/data/common/deadline.h"

enum { ONLY_WITHOUT = 1, ONLY_WITH = 2, ONLY_LATER = 4, ONLY_EARLIER = 8 };

static unsigned condition_named(struct slice word)
{
    static const char *const names[] = {"nx", "xx", "gt", "lt"};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        if (slice_is(word, names[i]))
            return 1U << i;
    return 0;
}

static bool parse_conditions(struct call *call, unsigned *conditions)
{
    for (int i = 3; i < call->argc; i++) {
        unsigned condition = condition_named(call->argv[i]);
        if (condition == 0) {
            reply_errorf(call->reply, "ERR Unsupported option %.*s",
                         SLICE_PRINT(call->argv[i], 4096));
            return false;
        }
        *conditions |= condition;
    }
    if ((*conditions & ONLY_WITHOUT) && *conditions != ONLY_WITHOUT)
        reply_error(call->reply,
                    "ERR NX and XX, GT or LT options at the same time are not compatible");
    else if ((*conditions & ONLY_LATER) && (*conditions & ONLY_EARLIER))
        reply_error(call->reply, "ERR GT and LT options at the same time are not compatible");
    else
        return true;
    return false;
}

/* No deadline counts as later than any. */
static bool conditions_hold(unsigned conditions, int64_t old_ms, int64_t new_ms)
{
    unsigned holding = old_ms == NO_DEADLINE ? ONLY_WITHOUT | ONLY_EARLIER
                       : new_ms > old_ms     ? ONLY_WITH | ONLY_LATER
                       : new_ms < old_ms     ? ONLY_WITH | ONLY_EARLIER
                                             : ONLY_WITH;
    return (conditions & ~holding) == 0;
}

static void cmd_expire(struct call *call)
{
    unsigned conditions = 0;
    int64_t deadline_ms;
    if (!parse_conditions(call, &conditions) ||
        !deadline_parse(call, call->argv[2], call->command->variant, INT64_MIN, &deadline_ms))
        return;
    struct record *record;
    call_write(call, call->argv[1], TYPE_ANY, &record);
    bool applies =
        record != NULL && conditions_hold(conditions, record_deadline_ms(record), deadline_ms);
    if (applies)
        deadline_apply(call, call->argv[1], record, deadline_ms);
    reply_integer(call->reply, applies);
}

static void cmd_persist(struct call *call)
{
    struct record *record;
    call_write(call, call->argv[1], TYPE_ANY, &record);
    reply_integer(call->reply, record != NULL && deadline_remove(call, call->argv[1], record));
}

static void cmd_ttl(struct call *call)
{
    const struct record *record = call_peek(call, call->argv[1]);
    if (record == NULL || record_deadline_ms(record) == NO_DEADLINE) {
        reply_integer(call->reply, record == NULL ? -2 : -1);
        return;
    }
    enum deadline_form form = call->command->variant;
    int64_t ms = record_deadline_ms(record);
    if ((form & DEADLINE_ABSOLUTE) == 0)
        ms = MAX(ms - call->now_ms, 0);
    reply_integer(call->reply, form & DEADLINE_IN_MS ? ms : ms / 1000 + (ms % 1000 >= 500));
}

enum { SHOWS = CMD_READ | CMD_FAST, CHANGES = CMD_WRITE | CMD_FAST };

static const struct command rows[] = {
    {"expire", cmd_expire, -3, CHANGES, .first_key = 1, .variant = DEADLINE_EX,
     .syntax = "key seconds [NX|XX|GT|LT]", .summary = "Gives a key some seconds to live."},
    {"pexpire", cmd_expire, -3, CHANGES, .first_key = 1, .variant = DEADLINE_PX,
     .syntax = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Gives a key some milliseconds to live."},
    {"expireat", cmd_expire, -3, CHANGES, .first_key = 1, .variant = DEADLINE_EXAT,
     .syntax = "key unix-seconds [NX|XX|GT|LT]",
     .summary = "Gives a key a deadline in Unix seconds."},
    {"pexpireat", cmd_expire, -3, CHANGES, .first_key = 1, .variant = DEADLINE_PXAT,
     .syntax = "key unix-milliseconds [NX|XX|GT|LT]",
     .summary = "Gives a key a deadline in Unix milliseconds."},
    {"persist", cmd_persist, 2, CHANGES, .first_key = 1, .syntax = "key",
     .summary = "Takes a key's deadline away."},
    {"ttl", cmd_ttl, 2, SHOWS, .first_key = 1, .variant = DEADLINE_EX, .syntax = "key",
     .summary = "Tells how many seconds a key has left: -1 without a deadline, -2 if missing."},
    {"pttl", cmd_ttl, 2, SHOWS, .first_key = 1, .variant = DEADLINE_PX, .syntax = "key",
     .summary = "Like TTL, in milliseconds."},
    {"expiretime", cmd_ttl, 2, SHOWS, .first_key = 1, .variant = DEADLINE_EXAT, .syntax = "key",
     .summary = "Tells a key's deadline in Unix seconds: -1 without one, -2 if missing."},
    {"pexpiretime", cmd_ttl, 2, SHOWS, .first_key = 1, .variant = DEADLINE_PXAT, .syntax = "key",
     .summary = "Like EXPIRETIME, in milliseconds."},
};

const struct command_group expire_commands = COMMAND_GROUP("generic", rows);
