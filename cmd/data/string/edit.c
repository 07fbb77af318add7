/* The commands that read a string or edit it in place, counters included. */
#include "cmd/data/string/commands.h"

#include "cmd/data/string/value.h"
#include "core/base/number.h"

#include <math.h>

static void cmd_get(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_STRING, &record))
        string_reply(call->reply, record);
}

static void cmd_mget(struct call *call)
{
    reply_array(call->reply, (size_t)call->argc - 1);
    for (int i = 1; i < call->argc && !call->reply->overflowed; i++) {
        struct record *record;
        call_read(call, call->argv[i], TYPE_ANY, &record);
        bool is_string = record != NULL && record_type(record) == TYPE_STRING;
        string_reply(call->reply, is_string ? record : NULL);
    }
}

static void cmd_strlen(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_STRING, &record))
        reply_integer(call->reply, (int64_t)string_of(record).size);
}

static void cmd_getrange(struct call *call)
{
    int64_t start, end;
    struct record *record;
    if (!call_parse_int(call, call->argv[2], NULL, &start) ||
        !call_parse_int(call, call->argv[3], NULL, &end) ||
        !call_read(call, call->argv[1], TYPE_STRING, &record))
        return;
    struct slice value = string_of(record);
    bool backwards = start < 0 && start > end;
    if (backwards || !string_clamp_range(&start, &end, (int64_t)value.size))
        reply_bulk(call->reply, SLICE(""));
    else
        reply_bulk(call->reply, slice_of(value.data + start, (size_t)(end - start + 1)));
}

/* Writes `part` at `offset`, raises the command's name as the event, and replies with the size. */
static void write_part(struct call *call, struct record *record, uint64_t offset, struct slice part)
{
    uint64_t end = offset + part.size;
    if (!string_check_size(call, end))
        return;
    size_t size = MAX(string_of(record).size, end);
    memcpy(string_edit(call->db, call->argv[1], record, size) + offset, part.data, part.size);
    call_changed(call, call->argv[1], EVENT_STRING, call->command->name);
    reply_integer(call->reply, (int64_t)size);
}

static void cmd_setrange(struct call *call)
{
    int64_t offset;
    if (!call_parse_int(call, call->argv[2], NULL, &offset))
        return;
    if (offset < 0) {
        reply_error(call->reply, "ERR offset is out of range");
        return;
    }
    struct record *record;
    if (!call_write(call, call->argv[1], TYPE_STRING, &record))
        return;
    if (call->argv[3].size == 0)
        reply_integer(call->reply, (int64_t)string_of(record).size);
    else
        write_part(call, record, (uint64_t)offset, call->argv[3]);
}

static void cmd_append(struct call *call)
{
    struct slice key = call->argv[1], part = call->argv[2];
    struct record *record;
    if (!call_write(call, key, TYPE_STRING, &record))
        return;
    if (record != NULL) {
        write_part(call, record, record_blob(record).size, part);
        return;
    }
    string_store(call->db, key, NULL, part, NO_DEADLINE);
    call_changed(call, key, EVENT_STRING, "append");
    reply_integer(call->reply, (int64_t)part.size);
}

static void add_to_counter(struct call *call, int64_t step)
{
    struct slice key = call->argv[1];
    struct record *record;
    int64_t value = 0;
    if (!call_write(call, key, TYPE_STRING, &record) ||
        (record != NULL && !call_parse_int(call, record_blob(record), NULL, &value)))
        return;
    if (__builtin_add_overflow(value, step, &value)) {
        reply_error(call->reply, "ERR increment or decrement would overflow");
        return;
    }
    char digits[NUMBER_INT_CHARS];
    struct slice text = slice_of(digits, number_format_int(digits, value));
    if (string_of(record).size == text.size && record_kind(record) == KIND_STRING)
        memcpy(record_blob_data(record), text.data, text.size);
    else
        string_store(call->db, key, record, text, string_deadline_ms(record));
    call_changed(call, key, EVENT_STRING, "incrby");
    reply_integer(call->reply, value);
}

/* For this and the next, the variant is the sign of the step. */
static void cmd_incr(struct call *call)
{
    add_to_counter(call, call->command->variant);
}

static void cmd_incrby(struct call *call)
{
    int64_t step;
    if (!call_parse_int(call, call->argv[2], NULL, &step))
        return;
    if (__builtin_mul_overflow(step, call->command->variant, &step))
        reply_error(call->reply, "ERR decrement would overflow");
    else
        add_to_counter(call, step);
}

static void cmd_incrbyfloat(struct call *call)
{
    struct slice key = call->argv[1];
    struct record *record;
    if (!call_write(call, key, TYPE_STRING, &record))
        return;
    long double value = 0, step;
    if ((record != NULL && !number_parse_long_double(record_blob(record), &value)) ||
        !number_parse_long_double(call->argv[2], &step)) {
        reply_error(call->reply, "ERR value is not a valid float");
        return;
    }
    value += step;
    if (!isfinite(value)) {
        reply_error(call->reply, "ERR increment would produce NaN or Infinity");
        return;
    }
    char digits[NUMBER_LONG_DOUBLE_CHARS];
    struct slice text = slice_of(digits, number_format_long_double(digits, value));
    string_store(call->db, key, record, text, string_deadline_ms(record));
    call_changed(call, key, EVENT_STRING, "incrbyfloat");
    CALL_LOG(call, SLICE("SET"), key, text, SLICE("KEEPTTL"));
    reply_bulk(call->reply, text);
}

enum { FAST_READ = CMD_READ | CMD_FAST, FAST_WRITE = CMD_WRITE | CMD_GROWS | CMD_FAST };

static const struct command rows[] = {
    {"get", cmd_get, 2, FAST_READ, .first_key = 1, .syntax = "key", .summary = "Reads a string."},
    {"mget", cmd_mget, -2, FAST_READ, .first_key = 1, .last_key = -1, .syntax = "key [key ...]",
     .summary = "Reads several strings, with a null for each key that holds none."},
    {"strlen", cmd_strlen, 2, FAST_READ, .first_key = 1, .syntax = "key",
     .summary = "Counts the bytes of a string."},
    {"getrange", cmd_getrange, 4, CMD_READ, .first_key = 1, .syntax = "key start end",
     .summary = "Reads the bytes between two inclusive positions of a string."},
    {"substr", cmd_getrange, 4, CMD_READ, .first_key = 1, .syntax = "key start end",
     .summary = "An older name for GETRANGE."},
    {"setrange", cmd_setrange, 4, CMD_WRITE | CMD_GROWS, .first_key = 1,
     .syntax = "key offset value",
     .summary = "Writes bytes into a string at an offset, padding it with zeros if need be."},
    {"append", cmd_append, 3, FAST_WRITE, .first_key = 1, .syntax = "key value",
     .summary = "Adds bytes to the end of a string."},
    {"incr", cmd_incr, 2, FAST_WRITE, .first_key = 1, .variant = 1, .syntax = "key",
     .summary = "Adds one to a 64-bit counter, which starts at zero."},
    {"decr", cmd_incr, 2, FAST_WRITE, .first_key = 1, .variant = -1, .syntax = "key",
     .summary = "Subtracts one from a 64-bit counter, which starts at zero."},
    {"incrby", cmd_incrby, 3, FAST_WRITE, .first_key = 1, .variant = 1, .syntax = "key increment",
     .summary = "Adds an integer to a 64-bit counter."},
    {"decrby", cmd_incrby, 3, FAST_WRITE, .first_key = 1, .variant = -1, .syntax = "key decrement",
     .summary = "Subtracts an integer from a 64-bit counter."},
    {"incrbyfloat", cmd_incrbyfloat, 3, FAST_WRITE, .first_key = 1, .syntax = "key increment",
     .summary = "Adds a floating-point number to the number that a string spells."},
};

const struct command_group string_commands = COMMAND_GROUP("string", rows);
