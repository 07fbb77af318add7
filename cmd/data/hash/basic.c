/* The hash commands that know nothing of field deadlines. */
#include "cmd/data/common/elements.h"
#include "cmd/data/common/scan.h"
#include "cmd/data/hash/commands.h"
#include "cmd/data/hash/field.h"

#include <math.h>

enum hset_variant { REPLY_ADDED, REPLY_OK };

static void cmd_hset(struct call *call)
{
    struct record *record;
    if (call->argc % 2 != 0) {
        call_reply_wrong_arity(call);
        return;
    }
    if (!call_write(call, call->argv[1], TYPE_HASH, &record))
        return;
    size_t pairs = (size_t)call->argc / 2 - 1;
    size_t added = hash_field_store(call, &record, call->argv + 2, pairs, NO_DEADLINE);
    call_changed(call, call->argv[1], EVENT_HASH, "hset");
    if (call->command->variant == REPLY_OK)
        reply_ok(call->reply);
    else
        reply_integer(call->reply, (int64_t)added);
}

/* Stores a field whose new value follows from the old. A request that is not `replayable` is
 * logged as its result. */
static void update_field(struct call *call, struct record *record, struct slice value,
                         const char *event, bool replayable)
{
    struct slice pair[] = {call->argv[2], value};
    replayable &= record == NULL || !hash_field_any_overdue(call, record);
    hash_field_store(call, &record, pair, 1, KEEP_DEADLINE);
    call_changed(call, call->argv[1], EVENT_HASH, event);
    if (!replayable)
        hash_field_log(call, record, pair, 1);
}

static void cmd_hsetnx(struct call *call)
{
    struct record *record;
    struct hash_value value;
    if (!call_write(call, call->argv[1], TYPE_HASH, &record))
        return;
    bool is_new = !hash_field_find(call, record, call->argv[2], &value);
    if (is_new)
        update_field(call, record, call->argv[3], "hset", true);
    reply_integer(call->reply, is_new);
}

static void cmd_hget(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_HASH, &record))
        hash_field_reply(call, record, call->argv[2]);
}

static void cmd_hmget(struct call *call)
{
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_HASH, &record))
        return;
    reply_array(call->reply, (size_t)call->argc - 2);
    for (int i = 2; i < call->argc; i++)
        hash_field_reply(call, record, call->argv[i]);
}

static void cmd_hexists(struct call *call)
{
    struct record *record;
    struct hash_value value;
    if (call_read(call, call->argv[1], TYPE_HASH, &record))
        reply_integer(call->reply, hash_field_find(call, record, call->argv[2], &value));
}

static void cmd_hstrlen(struct call *call)
{
    struct record *record;
    struct hash_value value;
    if (!call_read(call, call->argv[1], TYPE_HASH, &record))
        return;
    bool found = hash_field_find(call, record, call->argv[2], &value);
    reply_integer(call->reply, found ? (int64_t)value.text.size : 0);
}

static void cmd_hlen(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_HASH, &record))
        reply_integer(call->reply, (int64_t)elements_visible(call, record));
}

static void cmd_hgetall(struct call *call)
{
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_HASH, &record))
        return;
    unsigned parts = (unsigned)call->command->variant;
    if (parts == (WITH_MEMBER | WITH_VALUE))
        reply_map(call->reply, elements_visible(call, record));
    else
        reply_array(call->reply, elements_visible(call, record));
    elements_reply_all(call, record, parts);
}

static void cmd_hdel(struct call *call)
{
    struct record *record;
    if (!call_write(call, call->argv[1], TYPE_HASH, &record))
        return;
    int64_t removed = 0;
    bool changed = false;
    for (int i = 2; i < call->argc && record != NULL; i++) {
        struct hash_value value;
        bool hidden = hash_field_any_overdue(call, record) &&
                      !hash_field_find(call, record, call->argv[i], &value);
        bool was_stored = hash_remove(call->db, &record, call->argv[i]);
        changed |= was_stored;
        removed += was_stored && !hidden;
    }
    if (changed)
        hash_field_removed(call, record);
    reply_integer(call->reply, removed);
}

static void cmd_hincrby(struct call *call)
{
    int64_t increment;
    struct record *record;
    if (!call_parse_int(call, call->argv[3], NULL, &increment) ||
        !call_write(call, call->argv[1], TYPE_HASH, &record))
        return;
    struct hash_value value;
    int64_t sum = 0;
    bool found = hash_field_find(call, record, call->argv[2], &value);
    if (found && !number_parse_int(value.text, &sum)) {
        reply_error(call->reply, "ERR hash value is not an integer");
        return;
    }
    if (__builtin_add_overflow(sum, increment, &sum)) {
        reply_error(call->reply, "ERR increment or decrement would overflow");
        return;
    }
    char text[NUMBER_INT_CHARS];
    update_field(call, record, slice_of(text, number_format_int(text, sum)), "hincrby", true);
    reply_integer(call->reply, sum);
}

static void cmd_hincrbyfloat(struct call *call)
{
    long double increment;
    struct record *record;
    if (!number_parse_long_double(call->argv[3], &increment)) {
        reply_error(call->reply, "ERR value is not a valid float");
        return;
    }
    if (!isfinite(increment)) {
        reply_error(call->reply, "ERR value is NaN or Infinity");
        return;
    }
    if (!call_write(call, call->argv[1], TYPE_HASH, &record))
        return;
    struct hash_value value;
    long double sum = 0;
    bool found = hash_field_find(call, record, call->argv[2], &value);
    if (found && !number_parse_long_double(value.text, &sum)) {
        reply_error(call->reply, "ERR hash value is not a float");
        return;
    }
    sum += increment;
    if (!isfinite(sum)) {
        reply_error(call->reply, "ERR increment would produce NaN or Infinity");
        return;
    }
    char text[NUMBER_LONG_DOUBLE_CHARS];
    struct slice result = slice_of(text, number_format_long_double(text, sum));
    update_field(call, record, result, "hincrbyfloat", false);
    reply_bulk(call->reply, result);
}

static void cmd_hrandfield(struct call *call)
{
    elements_reply_random(call, TYPE_HASH);
}

static void cmd_hscan(struct call *call)
{
    scan_collection(call, TYPE_HASH, hash_scan);
}

static const struct command rows[] = {
    {.name = "hdel",
     .run = cmd_hdel,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key field [field ...]",
     .summary = "Removes fields, and the key with the last of them."},
    {.name = "hexists",
     .run = cmd_hexists,
     .arity = 3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key field",
     .summary = "Tells whether the hash has the field."},
    {.name = "hget",
     .run = cmd_hget,
     .arity = 3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key field",
     .summary = "Gives one field's value."},
    {.name = "hgetall",
     .run = cmd_hgetall,
     .arity = 2,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = WITH_MEMBER | WITH_VALUE,
     .syntax = "key",
     .summary = "Gives every field with its value."},
    {.name = "hincrby",
     .run = cmd_hincrby,
     .arity = 4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .syntax = "key field increment",
     .summary = "Adds to the integer in a field, which starts at 0."},
    {.name = "hincrbyfloat",
     .run = cmd_hincrbyfloat,
     .arity = 4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .syntax = "key field increment",
     .summary = "Adds to the decimal number in a field, which starts at 0."},
    {.name = "hkeys",
     .run = cmd_hgetall,
     .arity = 2,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = WITH_MEMBER,
     .syntax = "key",
     .summary = "Lists the names of the fields."},
    {.name = "hlen",
     .run = cmd_hlen,
     .arity = 2,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key",
     .summary = "Counts the fields."},
    {.name = "hmget",
     .run = cmd_hmget,
     .arity = -3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key field [field ...]",
     .summary = "Gives the values of several fields, with null for a missing one."},
    {.name = "hmset",
     .run = cmd_hset,
     .arity = -4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = REPLY_OK,
     .syntax = "key field value [field value ...]",
     .summary = "The older form of HSET, which replies OK."},
    {.name = "hrandfield",
     .run = cmd_hrandfield,
     .arity = -2,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key [count [WITHVALUES]]",
     .summary = "Picks fields at random; a negative count allows repeats."},
    {.name = "hscan",
     .run = cmd_hscan,
     .arity = -3,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
     .summary = "Walks the fields a few at a time."},
    {.name = "hset",
     .run = cmd_hset,
     .arity = -4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = REPLY_ADDED,
     .syntax = "key field value [field value ...]",
     .summary = "Stores fields, clears their deadlines and counts the new ones."},
    {.name = "hsetnx",
     .run = cmd_hsetnx,
     .arity = 4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .syntax = "key field value",
     .summary = "Stores a field unless the hash has it."},
    {.name = "hstrlen",
     .run = cmd_hstrlen,
     .arity = 3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key field",
     .summary = "Gives the size of a field's value in bytes."},
    {.name = "hvals",
     .run = cmd_hgetall,
     .arity = 2,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = WITH_VALUE,
     .syntax = "key",
     .summary = "Lists the values of the fields."},
};

const struct command_group hash_commands = COMMAND_GROUP("hash", rows);
