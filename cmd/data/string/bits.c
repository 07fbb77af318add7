/* Bit 0 is the most significant bit of a string's first byte. */
#include "cmd/data/string/commands.h"

#include "cmd/data/string/value.h"

enum operation { OP_AND, OP_OR, OP_XOR, OP_NOT, OP_COUNT };

static uint8_t bit_mask(uint64_t offset)
{
    return 0x80 >> offset % 8;
}

static bool bit_at(struct slice value, uint64_t offset)
{
    return offset / 8 < value.size && (value.data[offset / 8] & bit_mask(offset)) != 0;
}

static uint64_t word_at(const char *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static void cmd_getbit(struct call *call)
{
    uint64_t offset;
    struct record *record;
    if (string_parse_bit_offset(call, call->argv[2], 0, &offset) &&
        call_read(call, call->argv[1], TYPE_STRING, &record))
        reply_integer(call->reply, bit_at(string_of(record), offset));
}

static void cmd_setbit(struct call *call)
{
    struct slice key = call->argv[1];
    uint64_t offset;
    int64_t bit;
    struct record *record;
    if (!string_parse_bit_offset(call, call->argv[2], 0, &offset) ||
        !call_parse_range(call, call->argv[3], 0, 1, "bit is not an integer or out of range",
                          &bit) ||
        !call_write(call, key, TYPE_STRING, &record))
        return;
    bool old_bit = bit_at(string_of(record), offset);
    bool grows = offset / 8 >= string_of(record).size;
    uint8_t *bytes = (uint8_t *)string_edit(call->db, key, record, offset / 8 + 1);
    if (old_bit != bit)
        bytes[offset / 8] ^= bit_mask(offset);
    if (grows || old_bit != bit)
        call_changed(call, key, EVENT_STRING, "setbit");
    reply_integer(call->reply, old_bit);
}

/* Inclusive positions, in units of unit_bits. */
struct range {
    int64_t start;
    int64_t end;
    int unit_bits;
};

static const struct range whole_string = {0, -1, 8};

static bool parse_unit(struct call *call, struct slice word, struct range *range)
{
    if (slice_is(word, "bit")) {
        range->unit_bits = 1;
    } else if (!slice_is(word, "byte")) {
        reply_syntax_error(call->reply);
        return false;
    }
    return true;
}

/* The bits of `value` that the range covers, from *from up to but excluding *to. */
static bool range_bits(struct range range, struct slice value, uint64_t *from, uint64_t *to)
{
    if (!string_clamp_range(&range.start, &range.end, (int64_t)value.size * 8 / range.unit_bits))
        return false;
    *from = (uint64_t)(range.start * range.unit_bits);
    *to = (uint64_t)((range.end + 1) * range.unit_bits);
    return true;
}

/* Compilers make this one instruction where the target has it; the builtin would be a call. */
static unsigned count_word(uint64_t word)
{
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    word = (word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f;
    return (unsigned)(word * 0x0101010101010101 >> 56);
}

static int64_t count_bits(struct slice value, uint64_t from, uint64_t to)
{
    int64_t count = 0;
    for (; from < to && from % 8 != 0; from++)
        count += bit_at(value, from);
    for (; to - from >= 64; from += 64)
        count += count_word(word_at(value.data + from / 8));
    for (; from < to; from++)
        count += bit_at(value, from);
    return count;
}

/* The first position of `bit`, or `to`. */
static uint64_t find_bit(struct slice value, bool bit, uint64_t from, uint64_t to)
{
    uint64_t without_bit = bit ? 0 : UINT64_MAX;
    while (from < to && bit_at(value, from) != bit) {
        from++;
        while (from % 8 == 0 && to - from >= 64 && word_at(value.data + from / 8) == without_bit)
            from += 64;
    }
    return from;
}

static void cmd_bitcount(struct call *call)
{
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_STRING, &record))
        return;
    struct range range = whole_string;
    if (record != NULL && call->argc > 2) {
        if (call->argc != 4 && call->argc != 5) {
            reply_syntax_error(call->reply);
            return;
        }
        if (!call_parse_int(call, call->argv[2], NULL, &range.start) ||
            !call_parse_int(call, call->argv[3], NULL, &range.end))
            return;
        if (range.start < 0 && range.start > range.end) {
            reply_integer(call->reply, 0);
            return;
        }
        if (call->argc == 5 && !parse_unit(call, call->argv[4], &range))
            return;
    }
    struct slice value = string_of(record);
    uint64_t from, to;
    reply_integer(call->reply,
                  range_bits(range, value, &from, &to) ? count_bits(value, from, to) : 0);
}

static bool parse_bitpos_range(struct call *call, struct range *range)
{
    if (call->argc > 6) {
        reply_syntax_error(call->reply);
        return false;
    }
    return (call->argc < 4 || call_parse_int(call, call->argv[3], NULL, &range->start)) &&
           (call->argc < 6 || parse_unit(call, call->argv[5], range)) &&
           (call->argc < 5 || call_parse_int(call, call->argv[4], NULL, &range->end));
}

static void cmd_bitpos(struct call *call)
{
    int64_t bit;
    if (!call_parse_int(call, call->argv[2], NULL, &bit))
        return;
    if (bit != 0 && bit != 1) {
        reply_error(call->reply, "ERR The bit argument must be 1 or 0.");
        return;
    }
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_STRING, &record))
        return;
    if (record == NULL) {
        reply_integer(call->reply, bit ? -1 : 0);
        return;
    }
    struct range range = whole_string;
    if (!parse_bitpos_range(call, &range))
        return;
    uint64_t from, to;
    if (!range_bits(range, record_blob(record), &from, &to)) {
        reply_integer(call->reply, -1);
        return;
    }
    /* Without an explicit end, the string counts as followed by zeros. */
    bool found_past_end = bit == 0 && call->argc < 5;
    uint64_t position = find_bit(record_blob(record), bit, from, to);
    reply_integer(call->reply, position < to || found_past_end ? (int64_t)position : -1);
}

static uint64_t combine_words(enum operation operation, uint64_t result, uint64_t source)
{
    switch (operation) {
    case OP_AND:
        return result & source;
    case OP_OR:
        return result | source;
    case OP_XOR:
        return result ^ source;
    default:
        return ~source;
    }
}

/* A source that is shorter than the result counts as padded with zeros. */
static void combine(enum operation operation, char *result, size_t size, struct slice source)
{
    size_t at = 0;
    for (; source.size - at >= 8; at += 8) {
        uint64_t word = combine_words(operation, word_at(result + at), word_at(source.data + at));
        memcpy(result + at, &word, sizeof word);
    }
    for (; at < source.size; at++)
        result[at] = (char)combine_words(operation, (uint8_t)result[at], (uint8_t)source.data[at]);
    if (operation == OP_AND)
        memset(result + at, 0, size - at);
}

static bool parse_operation(struct call *call, enum operation *operation)
{
    static const char *const names[OP_COUNT] = {"and", "or", "xor", "not"};
    for (*operation = 0; *operation < OP_COUNT; ++*operation)
        if (slice_is(call->argv[1], names[*operation]))
            break;
    if (*operation == OP_COUNT)
        reply_syntax_error(call->reply);
    else if (*operation == OP_NOT && call->argc != 4)
        reply_error(call->reply, "ERR BITOP NOT must be called with a single source key.");
    else
        return true;
    return false;
}

static void store_combination(struct call *call, enum operation operation, size_t size)
{
    /* Built aside, because the destination may be one of the sources. */
    char *result = mem_alloc(NULL, size);
    memset(result, operation == OP_AND ? 0xff : 0, size);
    for (int i = 3; i < call->argc; i++)
        combine(operation, result, size, string_of(db_lookup(call->db, call->argv[i], 0)));
    struct record *record = db_put(call->db, call->argv[2], KIND_STRING_EDITED, size, NO_DEADLINE);
    memcpy(record_blob_data(record), result, size);
    mem_free(NULL, result, size);
    call_changed(call, call->argv[2], EVENT_STRING, "set");
}

static void cmd_bitop(struct call *call)
{
    enum operation operation;
    if (!parse_operation(call, &operation))
        return;
    struct record *record;
    size_t size = 0;
    for (int i = 3; i < call->argc; i++) {
        if (!call_read(call, call->argv[i], TYPE_STRING, &record))
            return;
        size = MAX(size, string_of(record).size);
    }
    call_write(call, call->argv[2], TYPE_ANY, &record);
    if (size > 0)
        store_combination(call, operation, size);
    else if (record != NULL)
        call_delete(call, call->argv[2], record);
    reply_integer(call->reply, (int64_t)size);
}

static const struct command rows[] = {
    {"getbit", cmd_getbit, 3, CMD_READ | CMD_FAST, .first_key = 1, .syntax = "key offset",
     .summary = "Reads one bit of a string; bits past its end are 0."},
    {"setbit", cmd_setbit, 4, CMD_WRITE | CMD_GROWS, .first_key = 1, .syntax = "key offset value",
     .summary = "Writes one bit of a string and replies with what it was."},
    {"bitcount", cmd_bitcount, -2, CMD_READ, .first_key = 1, .syntax = "key [start end [BYTE|BIT]]",
     .summary = "Tells how many bits of a string, or of a part of it, are 1."},
    {"bitpos", cmd_bitpos, -3, CMD_READ, .first_key = 1,
     .syntax = "key bit [start [end [BYTE|BIT]]]",
     .summary = "Tells where the first 0 or 1 bit of a string, or of a part of it, is."},
    {"bitop", cmd_bitop, -4, CMD_WRITE | CMD_GROWS, .first_key = 2, .last_key = -1,
     .syntax = "AND|OR|XOR|NOT destination key [key ...]",
     .summary = "Combines strings bit by bit into a destination key."},
};

const struct command_group bit_commands = COMMAND_GROUP("bitmap", rows);
