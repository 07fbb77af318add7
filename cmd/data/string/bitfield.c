/* A field is a big-endian integer of 1 to 64 bits at any bit offset. The arithmetic uses 128 bits,
 * in which neither a sum nor a field with the rest of its bytes can overflow. */
#include "cmd/data/string/commands.h"

#include "cmd/data/string/value.h"
#include "core/base/number.h"

enum action { ACTION_GET, ACTION_SET, ACTION_INCRBY, ACTION_OVERFLOW };
enum overflow { OVERFLOW_WRAP, OVERFLOW_SATURATE, OVERFLOW_FAIL };

struct step {
    enum action action;
    enum overflow overflow; /* Carries over from one step to the next. */
    bool is_signed;
    unsigned width;
    uint64_t offset;
    int64_t operand;
};

static size_t field_end_byte(const struct step *step)
{
    return (step->offset + step->width + 7) / 8;
}

/* The bits between the field's end and the end of its last byte. */
static unsigned field_slack(const struct step *step)
{
    return (unsigned)(field_end_byte(step) * 8 - step->offset - step->width);
}

static __uint128_t field_mask(const struct step *step)
{
    return ((__uint128_t)1 << step->width) - 1;
}

/* The number that the low bits stand for in a field of this type. */
static int64_t field_wrap(const struct step *step, __uint128_t bits)
{
    uint64_t top_aligned = (uint64_t)bits << (64 - step->width);
    return step->is_signed ? (int64_t)top_aligned >> (64 - step->width)
                           : (int64_t)(top_aligned >> (64 - step->width));
}

static __uint128_t field_bytes(const struct step *step, struct slice value)
{
    __uint128_t bytes = 0;
    for (size_t at = step->offset / 8; at < field_end_byte(step); at++)
        bytes = bytes << 8 | (at < value.size ? (uint8_t)value.data[at] : 0);
    return bytes;
}

static int64_t field_read(const struct step *step, struct slice value)
{
    return field_wrap(step, field_bytes(step, value) >> field_slack(step));
}

static void field_write(const struct step *step, char *data, int64_t number)
{
    __uint128_t bytes = field_bytes(step, slice_of(data, field_end_byte(step)));
    bytes &= ~(field_mask(step) << field_slack(step));
    bytes |= ((uint64_t)number & field_mask(step)) << field_slack(step);
    for (size_t at = field_end_byte(step); at > step->offset / 8; bytes >>= 8)
        data[--at] = (char)bytes;
}

/* What a write makes of the field. False if it overflows and the step is to fail. */
static bool field_next(const struct step *step, int64_t old, int64_t *next)
{
    __int128_t wanted = step->operand;
    if (step->action == ACTION_INCRBY)
        wanted += old;
    else if (!step->is_signed)
        wanted = (uint64_t)step->operand; /* As in Redis, a negative value is a huge one. */

    int64_t max = (int64_t)(field_mask(step) >> step->is_signed);
    int64_t min = step->is_signed ? -max - 1 : 0;
    if (step->overflow == OVERFLOW_SATURATE)
        wanted = MAX(MIN(wanted, max), min);
    *next = field_wrap(step, (__uint128_t)wanted);
    return step->overflow != OVERFLOW_FAIL || *next == wanted;
}

static bool parse_overflow(struct call *call, struct slice word, struct step *step)
{
    static const char *const names[] = {"wrap", "sat", "fail"};
    for (step->overflow = 0; step->overflow < ARRAY_SIZE(names); step->overflow++)
        if (slice_is(word, names[step->overflow]))
            return true;
    reply_error(call->reply, "ERR Invalid OVERFLOW type specified");
    return false;
}

static bool parse_type(struct call *call, struct slice word, struct step *step)
{
    int64_t width;
    step->is_signed = word.size > 0 && word.data[0] == 'i';
    if (word.size == 0 || (!step->is_signed && word.data[0] != 'u') ||
        !number_parse_int(slice_after(word, 1), &width) || width < 1 ||
        width > (step->is_signed ? 64 : 63)) {
        reply_error(call->reply, "ERR Invalid bitfield type. Use something like i16 u8. "
                                 "Note that u64 is not supported but i64 is.");
        return false;
    }
    step->width = (unsigned)width;
    return true;
}

/* Parses the step at argv[*at] and moves past it. On failure it replies and returns false. */
static bool parse_step(struct call *call, int *at, struct step *step)
{
    static const struct {
        const char *name;
        int words;
    } actions[] = {{"get", 3}, {"set", 4}, {"incrby", 4}, {"overflow", 2}};

    const struct slice *words = &call->argv[*at];
    for (step->action = 0; step->action < ARRAY_SIZE(actions); step->action++)
        if (slice_is(words[0], actions[step->action].name))
            break;
    if (step->action == ARRAY_SIZE(actions) || actions[step->action].words > call->argc - *at) {
        reply_syntax_error(call->reply);
        return false;
    }
    *at += actions[step->action].words;
    if (step->action == ACTION_OVERFLOW)
        return parse_overflow(call, words[1], step);
    return parse_type(call, words[1], step) &&
           string_parse_bit_offset(call, words[2], step->width, &step->offset) &&
           (step->action == ACTION_GET || call_parse_int(call, words[3], NULL, &step->operand));
}

/* Checks every step, and finds how many reply and how long the writes need the string to be. */
static bool check_steps(struct call *call, size_t *reply_count, size_t *written_size)
{
    struct step step = {0};
    for (int at = 2; at < call->argc;) {
        if (!parse_step(call, &at, &step))
            return false;
        *reply_count += step.action != ACTION_OVERFLOW;
        if (step.action == ACTION_SET || step.action == ACTION_INCRBY)
            *written_size = MAX(*written_size, field_end_byte(&step));
    }
    return true;
}

/* Runs steps that have been checked. `data` is `value` for writing, or NULL if no step writes.
 * Returns whether a write took place that changed its field or, if the string `grew`, any did. */
static bool run_steps(struct call *call, struct slice value, char *data, bool grew)
{
    bool changed = false;
    struct step step = {0};
    for (int at = 2; at < call->argc && parse_step(call, &at, &step);) {
        if (step.action == ACTION_OVERFLOW)
            continue;
        int64_t old = field_read(&step, value), next;
        if (step.action == ACTION_GET || data == NULL) {
            reply_integer(call->reply, old);
        } else if (field_next(&step, old, &next)) {
            field_write(&step, data, next);
            changed |= grew || next != old;
            reply_integer(call->reply, step.action == ACTION_SET ? old : next);
        } else {
            reply_null(call->reply);
        }
    }
    return changed;
}

static void run_writes(struct call *call, size_t reply_count, size_t written_size)
{
    struct slice key = call->argv[1];
    struct record *record;
    if (!call_write(call, key, TYPE_STRING, &record))
        return;
    size_t old_size = string_of(record).size, size = MAX(old_size, written_size);
    char *data = string_edit(call->db, key, record, size);
    reply_array(call->reply, reply_count);
    if (run_steps(call, slice_of(data, size), data, size > old_size))
        call_changed(call, key, EVENT_STRING, "setbit");
    else if (size > old_size) /* Every write failed, but the padding stays and must be logged. */
        call_changed(call, key, EVENT_STRING, NULL);
}

static void cmd_bitfield(struct call *call)
{
    size_t reply_count = 0, written_size = 0;
    if (!check_steps(call, &reply_count, &written_size))
        return;
    struct record *record;
    if (written_size > 0 && (call->command->flags & CMD_WRITE) == 0) {
        reply_error(call->reply, "ERR BITFIELD_RO only supports the GET subcommand");
    } else if (written_size > 0) {
        run_writes(call, reply_count, written_size);
    } else if (call_read(call, call->argv[1], TYPE_STRING, &record)) {
        reply_array(call->reply, reply_count);
        run_steps(call, string_of(record), NULL, false);
    }
}

static const struct command rows[] = {
    {"bitfield", cmd_bitfield, -2, CMD_WRITE | CMD_GROWS, .first_key = 1,
     .syntax = "key [GET type offset|SET type offset value|INCRBY type offset increment|"
               "OVERFLOW WRAP|SAT|FAIL ...]",
     .summary = "Reads, writes and adds to integers of up to 64 bits inside a string."},
    {"bitfield_ro", cmd_bitfield, -2, CMD_READ | CMD_FAST, .first_key = 1,
     .syntax = "key [GET type offset ...]",
     .summary = "Reads integers of up to 64 bits from a string."},
};

const struct command_group bitfield_commands = COMMAND_GROUP("bitmap", rows);
