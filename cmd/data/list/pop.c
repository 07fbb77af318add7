/* Pops and moves, with their blocking forms. */
#include "cmd/data/list/commands.h"

#include "cmd/data/common/sequence.h"
#include "core/types/list/list.h"

static const struct end_words list_ends = {"left", "right"};

static enum list_end end_of(bool high)
{
    return high ? LIST_RIGHT : LIST_LEFT;
}

static struct slice pop_name(enum list_end end)
{
    return end == LIST_LEFT ? SLICE("LPOP") : SLICE("RPOP");
}

static const char *pop_event(enum list_end end)
{
    return end == LIST_LEFT ? "lpop" : "rpop";
}

static void remove_at_end(struct db *db, struct record **record, enum list_end end, size_t count)
{
    list_remove(db, record, end == LIST_LEFT ? 0 : list_length(*record) - count, count);
}

/* Writes `count` items, which the list has, and removes them. */
static void pop_items(struct call *call, struct slice key, struct record *record, enum list_end end,
                      size_t count)
{
    struct list_cursor cursor;
    list_walk(&cursor, record, end, 0);
    for (size_t i = 0; i < count; i++)
        reply_bulk(call->reply, list_next(&cursor));
    remove_at_end(call->db, &record, end, count);
    sequence_shrunk(call, key, record, pop_event(end));
}

static void cmd_pop(struct call *call)
{
    if (call->argc > 3) {
        call_reply_wrong_arity(call);
        return;
    }
    bool has_count = call->argc == 3;
    int64_t most = 1;
    struct record *record;
    if ((has_count && !call_parse_count(call, call->argv[2], NULL, &most)) ||
        !call_write(call, call->argv[1], TYPE_LIST, &record))
        return;
    if (record == NULL) {
        (has_count ? reply_null_array : reply_null)(call->reply);
        return;
    }
    size_t count = MIN((size_t)most, list_length(record));
    if (has_count)
        reply_array(call->reply, count);
    if (count > 0)
        pop_items(call, call->argv[1], record, (enum list_end)call->command->variant, count);
}

static void cmd_blocking_pop(struct call *call)
{
    struct key_pop pop;
    if (!key_pop_parse_blocking(call, &pop) || !key_pop_choose(call, TYPE_LIST, &pop))
        return;
    enum list_end end = (enum list_end)call->command->variant;
    reply_array(call->reply, 2);
    reply_bulk(call->reply, pop.key);
    pop_items(call, pop.key, pop.record, end, 1);
    CALL_LOG(call, pop_name(end), pop.key);
}

static void cmd_multi_pop(struct call *call)
{
    struct key_pop pop;
    if (!key_pop_parse_multi(call, list_ends, &pop) || !key_pop_choose(call, TYPE_LIST, &pop))
        return;
    size_t count = MIN((size_t)pop.count, list_length(pop.record));
    reply_array(call->reply, 2);
    reply_bulk(call->reply, pop.key);
    reply_array(call->reply, count);
    pop_items(call, pop.key, pop.record, end_of(pop.high), count);
    char digits[NUMBER_INT_CHARS];
    CALL_LOG(call, pop_name(end_of(pop.high)), pop.key,
             slice_of(digits, number_format_uint(digits, count)));
}

static void rotate(struct db *db, struct record **record, struct slice item, enum list_end from,
                   enum list_end to)
{
    char *copy = mem_string(item);
    remove_at_end(db, record, from, 1);
    list_push(db, record, to, slice_of(copy, item.size));
    mem_free(NULL, copy, 0);
}

static void move_item(struct call *call, struct record *source, struct record *destination,
                      enum list_end from, enum list_end to)
{
    struct list_cursor cursor;
    list_walk(&cursor, source, from, 0);
    struct slice item = list_next(&cursor);
    reply_bulk(call->reply, item);
    if (source == destination) {
        rotate(call->db, &source, item, from, to);
    } else {
        if (destination == NULL)
            destination = list_type.create(call->db, call->argv[2], NO_DEADLINE);
        list_push(call->db, &destination, to, item);
        remove_at_end(call->db, &source, from, 1);
    }
    call_changed(call, call->argv[2], EVENT_LIST, to == LIST_LEFT ? "lpush" : "rpush");
    sequence_shrunk(call, call->argv[1], source, pop_event(from));
}

/* The blocking forms end with their timeout. True if an item has moved. */
static bool move(struct call *call, enum list_end from, enum list_end to)
{
    bool blocks = (call->command->flags & CMD_BLOCKING) != 0;
    int64_t timeout_ms = 0;
    struct record *source;
    struct record *destination;
    if ((blocks && !call_parse_timeout(call, call->argv[call->argc - 1], &timeout_ms)) ||
        !call_write(call, call->argv[1], TYPE_LIST, &source))
        return false;
    if (source == NULL) {
        if (!blocks || !call_block(call, &call->argv[1], 1, TYPE_LIST, timeout_ms))
            reply_null(call->reply);
        return false;
    }
    if (!call_write(call, call->argv[2], TYPE_LIST, &destination))
        return false;
    move_item(call, source, destination, from, to);
    return true;
}

static void cmd_lmove(struct call *call)
{
    bool from_right;
    bool to_right;
    if (sequence_parse_end(call, call->argv[3], list_ends, &from_right) &&
        sequence_parse_end(call, call->argv[4], list_ends, &to_right) &&
        move(call, end_of(from_right), end_of(to_right)))
        CALL_LOG(call, SLICE("LMOVE"), call->argv[1], call->argv[2], call->argv[3], call->argv[4]);
}

static void cmd_rpoplpush(struct call *call)
{
    if (move(call, LIST_RIGHT, LIST_LEFT))
        CALL_LOG(call, SLICE("RPOPLPUSH"), call->argv[1], call->argv[2]);
}

static const struct command rows[] = {
    {.name = "lpop",
     .run = cmd_pop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .variant = LIST_LEFT,
     .syntax = "key [count]",
     .summary = "Takes elements off the left end of a list."},
    {.name = "rpop",
     .run = cmd_pop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .variant = LIST_RIGHT,
     .syntax = "key [count]",
     .summary = "Takes elements off the right end of a list."},
    {.name = "blpop",
     .run = cmd_blocking_pop,
     .arity = -3,
     .flags = CMD_WRITE | CMD_BLOCKING,
     .first_key = 1,
     .last_key = -2,
     .variant = LIST_LEFT,
     .syntax = "key [key ...] timeout",
     .summary = "Takes the leftmost element of the first list that exists, or waits for one."},
    {.name = "brpop",
     .run = cmd_blocking_pop,
     .arity = -3,
     .flags = CMD_WRITE | CMD_BLOCKING,
     .first_key = 1,
     .last_key = -2,
     .variant = LIST_RIGHT,
     .syntax = "key [key ...] timeout",
     .summary = "Takes the rightmost element of the first list that exists, or waits for one."},
    {.name = "lmpop",
     .run = cmd_multi_pop,
     .arity = -4,
     .flags = CMD_WRITE,
     .key_count_at = 1,
     .syntax = "numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .summary = "Takes elements off one end of the first list that exists."},
    {.name = "blmpop",
     .run = cmd_multi_pop,
     .arity = -5,
     .flags = CMD_WRITE | CMD_BLOCKING,
     .key_count_at = 2,
     .syntax = "timeout numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .summary = "Like LMPOP, but waits while none of the lists exists."},
    {.name = "lmove",
     .run = cmd_lmove,
     .arity = 5,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .last_key = 2,
     .syntax = "source destination LEFT|RIGHT LEFT|RIGHT",
     .summary = "Moves an element from an end of one list to an end of another."},
    {.name = "blmove",
     .run = cmd_lmove,
     .arity = 6,
     .flags = CMD_WRITE | CMD_GROWS | CMD_BLOCKING,
     .first_key = 1,
     .last_key = 2,
     .syntax = "source destination LEFT|RIGHT LEFT|RIGHT timeout",
     .summary = "Like LMOVE, but waits while the source is missing."},
    {.name = "rpoplpush",
     .run = cmd_rpoplpush,
     .arity = 3,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .last_key = 2,
     .syntax = "source destination",
     .summary = "The same as LMOVE with RIGHT LEFT."},
    {.name = "brpoplpush",
     .run = cmd_rpoplpush,
     .arity = 4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_BLOCKING,
     .first_key = 1,
     .last_key = 2,
     .syntax = "source destination timeout",
     .summary = "The same as BLMOVE with RIGHT LEFT."},
};

const struct command_group list_pop_commands = COMMAND_GROUP("list", rows);
