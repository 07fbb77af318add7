/* Pops, with their blocking forms. */
#include "cmd/data/zset/commands.h"

#include "cmd/data/common/sequence.h"
#include "cmd/data/zset/reply.h"

static struct slice pop_name(bool highest)
{
    return highest ? SLICE("ZPOPMAX") : SLICE("ZPOPMIN");
}

static void remove_popped(struct call *call, const struct key_pop *pop, size_t count)
{
    struct record *record = pop->record;
    zset_remove_range(call->db, &record, pop->high ? zset_length(record) - count : 0, count);
    sequence_shrunk(call, pop->key, record, pop->high ? "zpopmax" : "zpopmin");
}

/* Writes an array of the members that it removes, and returns their number. */
static size_t pop_members(struct call *call, const struct key_pop *pop, enum member_form form)
{
    size_t count = MIN((size_t)pop->count, zset_length(pop->record));
    struct zset_cursor cursor;
    zset_walk(&cursor, pop->record, pop->high, 0);
    zset_reply_members(call->reply, &cursor, count, form);
    remove_popped(call, pop, count);
    return count;
}

static void cmd_pop(struct call *call)
{
    if (call->argc > 3) {
        reply_syntax_error(call->reply);
        return;
    }
    bool has_count = call->argc == 3;
    struct key_pop pop = {.key = call->argv[1], .high = call->command->variant, .count = 1};
    if ((has_count && !call_parse_count(call, call->argv[2], NULL, &pop.count)) ||
        !call_write(call, pop.key, TYPE_ZSET, &pop.record))
        return;
    if (pop.record == NULL || pop.count == 0)
        reply_array(call->reply, 0);
    else
        pop_members(call, &pop, has_count ? zset_reply_form(call->reply, true) : MEMBERS_FLAT);
}

static void cmd_blocking_pop(struct call *call)
{
    struct key_pop pop;
    if (!key_pop_parse_blocking(call, &pop) || !key_pop_choose(call, TYPE_ZSET, &pop))
        return;
    pop.high = call->command->variant;
    struct zset_cursor cursor;
    zset_walk(&cursor, pop.record, pop.high, 0);
    struct element element = zset_next(&cursor);
    reply_array(call->reply, 3);
    reply_bulk(call->reply, pop.key);
    reply_bulk(call->reply, element.member);
    reply_double(call->reply, element.score);
    remove_popped(call, &pop, 1);
    CALL_LOG(call, pop_name(pop.high), pop.key);
}

static void cmd_multi_pop(struct call *call)
{
    struct key_pop pop;
    if (!key_pop_parse_multi(call, (struct end_words){"min", "max"}, &pop) ||
        !key_pop_choose(call, TYPE_ZSET, &pop))
        return;
    reply_array(call->reply, 2);
    reply_bulk(call->reply, pop.key);
    size_t count = pop_members(call, &pop, MEMBERS_PAIRED);
    char digits[NUMBER_INT_CHARS];
    CALL_LOG(call, pop_name(pop.high), pop.key,
             slice_of(digits, number_format_uint(digits, count)));
}

static const struct command rows[] = {
    {.name = "zpopmin",
     .run = cmd_pop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key [count]",
     .summary = "Takes out the members with the lowest scores."},
    {.name = "zpopmax",
     .run = cmd_pop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .variant = true,
     .syntax = "key [count]",
     .summary = "Takes out the members with the highest scores."},
    {.name = "bzpopmin",
     .run = cmd_blocking_pop,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST | CMD_BLOCKING,
     .first_key = 1,
     .last_key = -2,
     .syntax = "key [key ...] timeout",
     .summary = "Takes the lowest member of the first sorted set that exists, or waits for one."},
    {.name = "bzpopmax",
     .run = cmd_blocking_pop,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST | CMD_BLOCKING,
     .first_key = 1,
     .last_key = -2,
     .variant = true,
     .syntax = "key [key ...] timeout",
     .summary = "Takes the highest member of the first sorted set that exists, or waits for one."},
    {.name = "zmpop",
     .run = cmd_multi_pop,
     .arity = -4,
     .flags = CMD_WRITE,
     .key_count_at = 1,
     .syntax = "numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary = "Takes members off one end of the first sorted set that exists."},
    {.name = "bzmpop",
     .run = cmd_multi_pop,
     .arity = -5,
     .flags = CMD_WRITE | CMD_BLOCKING,
     .key_count_at = 2,
     .syntax = "timeout numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary = "Like ZMPOP, but waits while none of the sorted sets exists."},
};

const struct command_group zset_pop_commands = COMMAND_GROUP("sorted-set", rows);
