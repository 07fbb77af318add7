/* The commands on the members of one set, and SMOVE. */
#include "cmd/data/common/effect.h"
#include "cmd/data/common/elements.h"
#include "cmd/data/common/removal.h"
#include "cmd/data/common/scan.h"
#include "cmd/data/set/commands.h"
#include "core/types/set/set.h"

/* `record` may be NULL. Returns how many members were new. */
static int64_t add_members(struct call *call, struct slice key, struct record *record,
                           const struct slice *members, int count)
{
    if (record == NULL)
        record = set_type.create(call->db, key, NO_DEADLINE);
    int64_t added = 0;
    for (int i = 0; i < count; i++)
        added += set_add(call->db, &record, members[i]);
    if (added > 0)
        call_changed(call, key, EVENT_SET, "sadd");
    return added;
}

static void report_removal(struct call *call, struct record *record, const char *event)
{
    call_changed(call, call->argv[1], EVENT_SET, event);
    if (set_type.length(record) == 0)
        call_delete(call, call->argv[1], record);
}

static void cmd_sadd(struct call *call)
{
    struct record *record;
    if (call_write(call, call->argv[1], TYPE_SET, &record))
        reply_integer(call->reply,
                      add_members(call, call->argv[1], record, call->argv + 2, call->argc - 2));
}

static void cmd_srem(struct call *call)
{
    struct record *record;
    if (!call_write(call, call->argv[1], TYPE_SET, &record))
        return;
    int64_t removed = 0;
    for (int i = 2; i < call->argc && record != NULL; i++)
        removed += set_remove(call->db, &record, call->argv[i]);
    if (removed > 0)
        report_removal(call, record, "srem");
    reply_integer(call->reply, removed);
}

static void cmd_smove(struct call *call)
{
    struct record *from;
    struct record *to;
    if (!call_write(call, call->argv[1], TYPE_SET, &from) ||
        !call_write(call, call->argv[2], from != NULL ? TYPE_SET : TYPE_ANY, &to))
        return;
    bool found = from != NULL && set_contains(from, call->argv[3]);
    if (found && from != to) {
        set_remove(call->db, &from, call->argv[3]);
        report_removal(call, from, "srem");
        add_members(call, call->argv[2], to, call->argv + 3, 1);
    }
    reply_integer(call->reply, found);
}

static void cmd_scard(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_SET, &record))
        reply_integer(call->reply, (int64_t)elements_visible(call, record));
}

static void cmd_sismember(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_SET, &record))
        reply_integer(call->reply, record != NULL && set_contains(record, call->argv[2]));
}

static void cmd_smismember(struct call *call)
{
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_SET, &record))
        return;
    reply_array(call->reply, (size_t)call->argc - 2);
    for (int i = 2; i < call->argc; i++)
        reply_integer(call->reply, record != NULL && set_contains(record, call->argv[i]));
}

static void reply_members(struct call *call, const struct record *record)
{
    reply_set(call->reply, elements_visible(call, record));
    elements_reply_all(call, record, WITH_MEMBER);
}

static void cmd_smembers(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_SET, &record))
        reply_members(call, record);
}

struct popping {
    struct reply *reply;
    struct effect effect;
};

static int report_popped(void *context, const struct element *element)
{
    struct popping *popping = context;
    reply_bulk(popping->reply, element->member);
    effect_add(&popping->effect, element->member);
    return 0;
}

static void pop_members(struct call *call, struct record *record, int64_t count)
{
    struct popping popping;
    popping.reply = call->reply;
    effect_begin(&popping.effect, call, SLICE("SREM"), call->argv[1]);
    for (; count > 0; count--)
        set_pop(call->db, &record, report_popped, &popping);
    report_removal(call, record, "spop");
    effect_end(&popping.effect);
}

static void cmd_spop(struct call *call)
{
    bool has_count = call->argc == 3;
    int64_t count = 1;
    struct record *record;
    if (call->argc > 3) {
        reply_syntax_error(call->reply);
        return;
    }
    if ((has_count && !call_parse_count(call, call->argv[2], NULL, &count)) ||
        !call_write(call, call->argv[1], TYPE_SET, &record))
        return;

    if (record == NULL && !has_count) {
        reply_null(call->reply);
    } else if (record == NULL || count == 0) {
        reply_set(call->reply, 0);
    } else if (has_count && (size_t)count >= set_type.length(record)) {
        reply_members(call, record);
        call_changed(call, call->argv[1], EVENT_SET, "spop");
        removal_delete_logged(call, call->argv[1], record,
                              call->config->store.lazyfree_lazy_server_del);
    } else {
        if (has_count)
            reply_set(call->reply, (size_t)count);
        pop_members(call, record, count);
    }
}

static void cmd_srandmember(struct call *call)
{
    elements_reply_random(call, TYPE_SET);
}

static void cmd_sscan(struct call *call)
{
    scan_collection(call, TYPE_SET, set_scan);
}

static const struct command rows[] = {
    {.name = "sadd",
     .run = cmd_sadd,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .syntax = "key member [member ...]",
     .summary = "Adds members and counts the new ones."},
    {.name = "scard",
     .run = cmd_scard,
     .arity = 2,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key",
     .summary = "Counts the members."},
    {.name = "sismember",
     .run = cmd_sismember,
     .arity = 3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key member",
     .summary = "Tells whether the set has the member."},
    {.name = "smembers",
     .run = cmd_smembers,
     .arity = 2,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key",
     .summary = "Lists every member."},
    {.name = "smismember",
     .run = cmd_smismember,
     .arity = -3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key member [member ...]",
     .summary = "Tells for each member whether the set has it."},
    {.name = "smove",
     .run = cmd_smove,
     .arity = 4,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .last_key = 2,
     .syntax = "source destination member",
     .summary = "Takes a member out of one set and puts it in another."},
    {.name = "spop",
     .run = cmd_spop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key [count]",
     .summary = "Removes random members and gives them."},
    {.name = "srandmember",
     .run = cmd_srandmember,
     .arity = -2,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key [count]",
     .summary = "Picks members at random; a negative count allows repeats."},
    {.name = "srem",
     .run = cmd_srem,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key member [member ...]",
     .summary = "Removes members, and the key with the last of them."},
    {.name = "sscan",
     .run = cmd_sscan,
     .arity = -3,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Walks the members a few at a time."},
};

const struct command_group set_commands = COMMAND_GROUP("set", rows);
