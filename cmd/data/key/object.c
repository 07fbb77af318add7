/* OBJECT and MEMORY USAGE, which show how a key is stored. */
#include "cmd/data/key/commands.h"

#include "cmd/engine/call.h"
#include "core/store/access.h"
#include "core/types/value.h"

#define POLICY_NOTE                                                                                \
    "Please note that when switching between policies at runtime LRU and LFU data will take some " \
    "time to adjust."

/* Inspecting a key neither uses it nor raises "keymiss". Replies null if it is missing. */
static const struct record *inspect(struct call *call, unsigned lookup_flags)
{
    const struct record *record = db_lookup(call->db, call->argv[2], lookup_flags);
    if (record == NULL)
        reply_null(call->reply);
    return record;
}

static void cmd_object_encoding(struct call *call)
{
    const struct record *record = inspect(call, LOOKUP_COUNT);
    if (record != NULL)
        reply_bulk_string(call->reply, value_encoding_name(record));
}

static void cmd_object_refcount(struct call *call)
{
    if (inspect(call, LOOKUP_COUNT) != NULL)
        reply_integer(call->reply, 1);
}

static void cmd_object_idletime(struct call *call)
{
    const struct record *record = inspect(call, LOOKUP_COUNT);
    if (record == NULL)
        return;
    if (access_counts_frequency(call->db))
        reply_error(call->reply,
                    "ERR An LFU maxmemory policy is selected, idle time not tracked. " POLICY_NOTE);
    else
        reply_integer(call->reply, access_idle_ms(call->db, record) / 1000);
}

static void cmd_object_freq(struct call *call)
{
    const struct record *record = inspect(call, LOOKUP_COUNT);
    if (record == NULL)
        return;
    if (access_counts_frequency(call->db))
        reply_integer(call->reply, access_frequency(call->db, record));
    else
        reply_error(call->reply, "ERR An LFU maxmemory policy is not selected, access frequency "
                                 "not tracked. " POLICY_NOTE);
}

/* The size is exact, so SAMPLES is only checked. */
static void cmd_memory_usage(struct call *call)
{
    for (int i = 3; i < call->argc; i += 2) {
        int64_t samples = -1;
        if (slice_is(call->argv[i], "samples") && i + 1 < call->argc &&
            !call_parse_int(call, call->argv[i + 1], NULL, &samples))
            return;
        if (samples < 0) {
            reply_syntax_error(call->reply);
            return;
        }
    }
    const struct record *record = inspect(call, 0);
    if (record != NULL)
        reply_integer(call->reply, (int64_t)value_memory_usage(record));
}

static const struct command rows[] = {
    {"object|encoding", cmd_object_encoding, 3, CMD_READ, .first_key = 2, .syntax = "key",
     .summary = "Names the form in which a value is stored, in Redis's terms."},
    {"object|refcount", cmd_object_refcount, 3, CMD_READ, .first_key = 2, .syntax = "key",
     .summary = "Replies 1 for any key, since no value is shared."},
    {"object|idletime", cmd_object_idletime, 3, CMD_READ, .first_key = 2, .syntax = "key",
     .summary = "Tells for how many seconds a key has not been used, unless the policy is LFU."},
    {"object|freq", cmd_object_freq, 3, CMD_READ, .first_key = 2, .syntax = "key",
     .summary = "Shows a key's logarithmic use counter, under an LFU policy."},
    {"memory|usage", cmd_memory_usage, -3, CMD_READ, .first_key = 2,
     .syntax = "key [SAMPLES count]",
     .summary = "Tells exactly how many bytes a key and its value take."},
};

const struct command_group key_object_commands = COMMAND_GROUP("generic", rows);
