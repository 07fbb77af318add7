/* Pushes, and access by index or by value. */
#include "cmd/data/list/commands.h"

#include "cmd/data/common/sequence.h"
#include "core/types/list/list.h"

enum push_variant { PUSH_RIGHT = 1, PUSH_IF_EXISTS = 2 };

struct position_options {
    int64_t rank;
    int64_t count; /* -1 when it is not given. */
    int64_t max_length;
};

static void cmd_push(struct call *call)
{
    struct slice key = call->argv[1];
    enum list_end end = call->command->variant & PUSH_RIGHT ? LIST_RIGHT : LIST_LEFT;
    struct record *record;
    if (!call_write(call, key, TYPE_LIST, &record))
        return;
    if (record == NULL && (call->command->variant & PUSH_IF_EXISTS)) {
        reply_integer(call->reply, 0);
        return;
    }
    if (record == NULL)
        record = list_type.create(call->db, key, NO_DEADLINE);
    for (int i = 2; i < call->argc; i++)
        list_push(call->db, &record, end, call->argv[i]);
    reply_integer(call->reply, (int64_t)list_length(record));
    call_changed(call, key, EVENT_LIST, end == LIST_LEFT ? "lpush" : "rpush");
}

static void cmd_llen(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_LIST, &record))
        reply_integer(call->reply, record != NULL ? (int64_t)list_length(record) : 0);
}

/* A span of one item, or of none if the index is out of range. */
static bool parse_index(struct call *call, const struct record *record, struct span *span)
{
    int64_t index;
    if (!call_parse_int(call, call->argv[2], NULL, &index))
        return false;
    *span = span_of_indexes(index, index, list_length(record));
    return true;
}

static void cmd_lindex(struct call *call)
{
    struct record *record;
    struct span span = {0, 0};
    if (!call_read(call, call->argv[1], TYPE_LIST, &record) ||
        (record != NULL && !parse_index(call, record, &span)))
        return;
    if (span.count == 0) {
        reply_null(call->reply);
        return;
    }
    struct list_cursor cursor;
    list_walk(&cursor, record, LIST_LEFT, span.first);
    reply_bulk(call->reply, list_next(&cursor));
}

static void cmd_lset(struct call *call)
{
    struct record *record;
    struct span span = {0, 0};
    if (!call_write(call, call->argv[1], TYPE_LIST, &record) ||
        (record != NULL && !parse_index(call, record, &span)))
        return;
    if (span.count == 0) {
        reply_error(call->reply, record == NULL ? "ERR no such key" : "ERR index out of range");
        return;
    }
    list_set(call->db, &record, span.first, call->argv[3]);
    reply_ok(call->reply);
    call_changed(call, call->argv[1], EVENT_LIST, "lset");
}

static bool parse_start_and_stop(struct call *call, int64_t *start, int64_t *stop)
{
    return call_parse_int(call, call->argv[2], NULL, start) &&
           call_parse_int(call, call->argv[3], NULL, stop);
}

static void cmd_lrange(struct call *call)
{
    int64_t start;
    int64_t stop;
    struct record *record;
    if (!parse_start_and_stop(call, &start, &stop) ||
        !call_read(call, call->argv[1], TYPE_LIST, &record))
        return;
    struct span span = span_of_indexes(start, stop, record != NULL ? list_length(record) : 0);
    reply_array(call->reply, span.count);
    if (span.count == 0)
        return;
    struct list_cursor cursor;
    list_walk(&cursor, record, LIST_LEFT, span.first);
    for (size_t i = 0; i < span.count; i++)
        reply_bulk(call->reply, list_next(&cursor));
}

static void cmd_ltrim(struct call *call)
{
    int64_t start;
    int64_t stop;
    struct record *record;
    if (!parse_start_and_stop(call, &start, &stop) ||
        !call_write(call, call->argv[1], TYPE_LIST, &record))
        return;
    reply_ok(call->reply);
    if (record == NULL)
        return;
    size_t length = list_length(record);
    struct span kept = span_of_indexes(start, stop, length);
    list_remove(call->db, &record, 0, kept.first);
    list_remove(call->db, &record, kept.count, length - kept.first - kept.count);
    sequence_shrunk(call, call->argv[1], record, "ltrim");
}

static void cmd_linsert(struct call *call)
{
    bool after;
    struct record *record;
    if (!sequence_parse_end(call, call->argv[2], (struct end_words){"before", "after"}, &after) ||
        !call_write(call, call->argv[1], TYPE_LIST, &record))
        return;
    if (record == NULL) {
        reply_integer(call->reply, 0);
        return;
    }
    struct list_cursor cursor;
    list_walk(&cursor, record, LIST_LEFT, 0);
    if (!list_find(&cursor, call->argv[3])) {
        reply_integer(call->reply, -1);
        return;
    }
    size_t pivot = list_length(record) - cursor.remaining - 1;
    list_insert(call->db, &record, pivot + after, call->argv[4]);
    reply_integer(call->reply, (int64_t)list_length(record));
    call_changed(call, call->argv[1], EVENT_LIST, "linsert");
}

static uint64_t magnitude(int64_t number)
{
    return number < 0 ? 0 - (uint64_t)number : (uint64_t)number;
}

static void cmd_lrem(struct call *call)
{
    int64_t count;
    struct record *record;
    if (!call_parse_int(call, call->argv[2], NULL, &count) ||
        !call_write(call, call->argv[1], TYPE_LIST, &record))
        return;
    size_t removed = 0;
    if (record != NULL)
        removed = list_remove_equal(call->db, &record, call->argv[3],
                                    count == 0 ? SIZE_MAX : magnitude(count),
                                    count < 0 ? LIST_RIGHT : LIST_LEFT);
    reply_integer(call->reply, (int64_t)removed);
    if (removed > 0)
        sequence_shrunk(call, call->argv[1], record, "lrem");
}

static bool parse_rank(struct call *call, struct slice text, int64_t *rank)
{
    if (!call_parse_range(call, text, -INT64_MAX, INT64_MAX, NULL, rank))
        return false;
    if (*rank == 0)
        reply_error(call->reply, "ERR RANK can't be zero: use 1 to start from the first match, 2 "
                                 "from the second ... or use negative to start from the end of "
                                 "the list");
    return *rank != 0;
}

static bool parse_position_option(struct call *call, int at, struct position_options *options)
{
    const struct slice *option = &call->argv[at];
    bool has_value = at + 1 < call->argc;
    if (has_value && slice_is(option[0], "rank"))
        return parse_rank(call, option[1], &options->rank);
    if (has_value && slice_is(option[0], "count"))
        return call_parse_count(call, option[1], "COUNT can't be negative", &options->count);
    if (has_value && slice_is(option[0], "maxlen"))
        return call_parse_count(call, option[1], "MAXLEN can't be negative", &options->max_length);
    reply_syntax_error(call->reply);
    return false;
}

/* Writes the indexes of the matches, and returns their number. */
static size_t reply_positions(struct call *call, const struct record *record,
                              const struct position_options *options)
{
    size_t length = list_length(record);
    size_t searched = options->max_length > 0 ? MIN(length, (size_t)options->max_length) : length;
    size_t most = options->count == 0 ? SIZE_MAX : magnitude(options->count);
    struct list_cursor cursor;
    list_walk(&cursor, record, options->rank < 0 ? LIST_RIGHT : LIST_LEFT, 0);
    cursor.remaining = searched;
    size_t found = 0;
    for (uint64_t rank = 1; found < most && list_find(&cursor, call->argv[2]); rank++) {
        if (rank < magnitude(options->rank))
            continue;
        size_t passed = searched - cursor.remaining;
        reply_integer(call->reply, (int64_t)(options->rank < 0 ? length - passed : passed - 1));
        found++;
    }
    return found;
}

static void cmd_lpos(struct call *call)
{
    struct position_options options = {.rank = 1, .count = -1};
    for (int at = 3; at < call->argc; at += 2) {
        if (!parse_position_option(call, at, &options))
            return;
    }
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_LIST, &record))
        return;
    size_t mark = reply_mark(call->reply);
    size_t found = record != NULL ? reply_positions(call, record, &options) : 0;
    if (options.count >= 0)
        reply_insert_header(call->reply, mark, reply_array, found);
    else if (found == 0)
        reply_null(call->reply);
}

static const struct command rows[] = {
    {.name = "lpush",
     .run = cmd_push,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .syntax = "key element [element ...]",
     .summary = "Adds elements at the left end of a list, making the list if needed."},
    {.name = "rpush",
     .run = cmd_push,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = PUSH_RIGHT,
     .syntax = "key element [element ...]",
     .summary = "Adds elements at the right end of a list, making the list if needed."},
    {.name = "lpushx",
     .run = cmd_push,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = PUSH_IF_EXISTS,
     .syntax = "key element [element ...]",
     .summary = "Like LPUSH, but leaves a missing key missing."},
    {.name = "rpushx",
     .run = cmd_push,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = PUSH_RIGHT | PUSH_IF_EXISTS,
     .syntax = "key element [element ...]",
     .summary = "Like RPUSH, but leaves a missing key missing."},
    {.name = "llen",
     .run = cmd_llen,
     .arity = 2,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key",
     .summary = "Counts the elements of a list."},
    {.name = "lindex",
     .run = cmd_lindex,
     .arity = 3,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key index",
     .summary = "Reads the element at one index."},
    {.name = "lset",
     .run = cmd_lset,
     .arity = 4,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .syntax = "key index element",
     .summary = "Overwrites the element at one index."},
    {.name = "lrange",
     .run = cmd_lrange,
     .arity = 4,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key start stop",
     .summary = "Reads the elements between two indexes."},
    {.name = "ltrim",
     .run = cmd_ltrim,
     .arity = 4,
     .flags = CMD_WRITE,
     .first_key = 1,
     .syntax = "key start stop",
     .summary = "Keeps only the elements between two indexes."},
    {.name = "linsert",
     .run = cmd_linsert,
     .arity = 5,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .syntax = "key BEFORE|AFTER pivot element",
     .summary = "Puts an element next to the leftmost one that equals the pivot."},
    {.name = "lrem",
     .run = cmd_lrem,
     .arity = 4,
     .flags = CMD_WRITE,
     .first_key = 1,
     .syntax = "key count element",
     .summary = "Drops equal elements: count from the left, -count from the right, or all for 0."},
    {.name = "lpos",
     .run = cmd_lpos,
     .arity = -3,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key element [RANK rank] [COUNT matches] [MAXLEN length]",
     .summary = "Finds where in a list an element occurs."},
};

const struct command_group list_commands = COMMAND_GROUP("list", rows);
