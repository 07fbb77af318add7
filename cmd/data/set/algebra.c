/* The commands that combine sets. */
#include "cmd/data/common/removal.h"
#include "cmd/data/set/commands.h"
#include "core/types/set/set_algebra.h"

enum operation { INTERSECTION, UNION, DIFFERENCE };

/* The records of `count` keys, in an array for the caller to free. NULL if it has replied. */
static const struct record **read_sets(struct call *call, const struct slice *keys, size_t count)
{
    const struct record **sets = mem_alloc(NULL, count * sizeof(const struct record *));
    for (size_t i = 0; i < count; i++) {
        struct record *record;
        if (!call_read(call, keys[i], TYPE_SET, &record)) {
            mem_free(NULL, sets, 0);
            return NULL;
        }
        sets[i] = record;
    }
    return sets;
}

struct listing {
    struct reply *reply; /* NULL to count only. */
    size_t count;
    size_t limit; /* 0 for none. */
};

static int list_member(void *context, const struct element *element)
{
    struct listing *listing = context;
    if (listing->reply != NULL)
        reply_bulk(listing->reply, element->member);
    return ++listing->count == listing->limit;
}

static bool list_intersection(struct call *call, const struct slice *keys, size_t count,
                              struct listing *listing)
{
    const struct record **sets = read_sets(call, keys, count);
    if (sets == NULL)
        return false;
    set_intersect(sets, count, listing->reply == NULL, list_member, listing);
    mem_free(NULL, sets, 0);
    return true;
}

static void cmd_sinter(struct call *call)
{
    struct listing listing = {.reply = call->reply};
    size_t mark = reply_mark(call->reply);
    if (list_intersection(call, call->argv + 1, (size_t)call->argc - 1, &listing))
        reply_insert_header(call->reply, mark, reply_set, listing.count);
}

static void cmd_sintercard(struct call *call)
{
    int64_t key_count;
    int64_t limit = 0;
    if (!call_parse_range(call, call->argv[1], 1, INT64_MAX, "numkeys should be greater than 0",
                          &key_count))
        return;
    if (key_count > call->argc - 2) {
        reply_error(call->reply, "ERR Number of keys can't be greater than number of args");
        return;
    }
    for (int at = 2 + (int)key_count; at < call->argc; at += 2) {
        if (at + 1 == call->argc || !slice_is(call->argv[at], "limit")) {
            reply_syntax_error(call->reply);
            return;
        }
        if (!call_parse_count(call, call->argv[at + 1], "LIMIT can't be negative", &limit))
            return;
    }
    struct listing listing = {.limit = (size_t)limit};
    if (list_intersection(call, call->argv + 2, (size_t)key_count, &listing))
        reply_integer(call->reply, (int64_t)listing.count);
}

/* Combines the keys from argument `first` on. False if it has replied. */
static bool combine(struct call *call, int first, struct set_result *result)
{
    size_t count = (size_t)(call->argc - first);
    const struct record **sets = read_sets(call, call->argv + first, count);
    if (sets == NULL)
        return false;
    set_result_init(result, call->db->store->settings);
    if (call->command->variant == INTERSECTION)
        set_intersect(sets, count, false, set_result_add, result);
    else if (call->command->variant == UNION)
        set_unite(sets, count, result);
    else
        set_subtract(sets, count, result);
    mem_free(NULL, sets, 0);
    return true;
}

static void cmd_combine(struct call *call)
{
    struct set_result result;
    if (!combine(call, 1, &result))
        return;
    reply_set(call->reply, result.count);
    set_result_each(&result, list_member, &(struct listing){.reply = call->reply});
    set_result_release(&result);
}

static void cmd_store(struct call *call)
{
    struct slice key = call->argv[1];
    struct set_result result;
    struct record *old;
    if (!combine(call, 2, &result))
        return;
    call_write(call, key, TYPE_ANY, &old);
    if (result.count > 0) {
        set_result_store(&result, call->db, key);
        call_changed(call, key, EVENT_SET, call->command->name);
    } else if (old != NULL) {
        removal_delete(call, key, old, call->config->store.lazyfree_lazy_server_del);
    }
    reply_integer(call->reply, (int64_t)result.count);
    set_result_release(&result);
}

static const struct command rows[] = {
    {.name = "sdiff",
     .run = cmd_combine,
     .arity = -2,
     .flags = CMD_READ,
     .first_key = 1,
     .last_key = -1,
     .variant = DIFFERENCE,
     .syntax = "key [key ...]",
     .summary = "Lists the members of the first set that no other has."},
    {.name = "sdiffstore",
     .run = cmd_store,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .last_key = -1,
     .variant = DIFFERENCE,
     .syntax = "destination key [key ...]",
     .summary = "Replaces a key with the result of SDIFF."},
    {.name = "sinter",
     .run = cmd_sinter,
     .arity = -2,
     .flags = CMD_READ,
     .first_key = 1,
     .last_key = -1,
     .syntax = "key [key ...]",
     .summary = "Lists the members that every set has."},
    {.name = "sintercard",
     .run = cmd_sintercard,
     .arity = -3,
     .flags = CMD_READ,
     .key_count_at = 1,
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that every set has, up to a limit."},
    {.name = "sinterstore",
     .run = cmd_store,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .last_key = -1,
     .variant = INTERSECTION,
     .syntax = "destination key [key ...]",
     .summary = "Replaces a key with the result of SINTER."},
    {.name = "sunion",
     .run = cmd_combine,
     .arity = -2,
     .flags = CMD_READ,
     .first_key = 1,
     .last_key = -1,
     .variant = UNION,
     .syntax = "key [key ...]",
     .summary = "Lists the members that any of the sets has."},
    {.name = "sunionstore",
     .run = cmd_store,
     .arity = -3,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .last_key = -1,
     .variant = UNION,
     .syntax = "destination key [key ...]",
     .summary = "Replaces a key with the result of SUNION."},
};

const struct command_group set_algebra_commands = COMMAND_GROUP("set", rows);
