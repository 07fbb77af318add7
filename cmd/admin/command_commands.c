#include "cmd/admin/command_commands.h"

#include "cmd/engine/call.h"
#include "cmd/engine/engine.h"
#include "core/base/glob.h"

static const struct {
    unsigned flag;
    const char *name;
} flag_names[] = {
    {CMD_WRITE, "write"},        {CMD_READ, "readonly"},      {CMD_GROWS, "denyoom"},
    {CMD_ADMIN, "admin"},        {CMD_PUBSUB, "pubsub"},      {CMD_NO_SCRIPT, "noscript"},
    {CMD_BLOCKING, "blocking"},  {CMD_OK_LOADING, "loading"}, {CMD_OK_STALE, "stale"},
    {CMD_FAST, "fast"},          {CMD_OK_NO_AUTH, "no_auth"}, {CMD_NO_MULTI, "no_multi"},
    {CMD_OK_BUSY, "allow_busy"},
};

enum { CATEGORIES_MAX = 8 };

static const char *category_of_group(const char *group)
{
    static const char *const renamed[][2] = {{"generic", "keyspace"},
                                             {"sorted-set", "sortedset"},
                                             {"transactions", "transaction"},
                                             {"server", NULL}};
    for (size_t i = 0; i < ARRAY_SIZE(renamed); i++) {
        if (strcmp(group, renamed[i][0]) == 0)
            return renamed[i][1];
    }
    return group;
}

/* Redis's ACL categories, as far as the row tells them. Returns their number. */
static size_t list_categories(const struct table_entry *entry, const char *names[CATEGORIES_MAX])
{
    unsigned flags = entry->row.flags;
    const char *candidates[] = {
        flags & CMD_READ ? "read" : NULL,       flags & CMD_WRITE ? "write" : NULL,
        category_of_group(entry->group),        flags & CMD_ADMIN ? "admin" : NULL,
        flags & CMD_FAST ? "fast" : "slow",     flags & CMD_BLOCKING ? "blocking" : NULL,
        flags & CMD_ADMIN ? "dangerous" : NULL,
    };
    size_t count = 0;
    for (size_t i = 0; i < ARRAY_SIZE(candidates); i++) {
        if (candidates[i] != NULL)
            names[count++] = candidates[i];
    }
    return count;
}

static void reply_flags(struct reply *reply, const struct command *row)
{
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t i = 0; i < ARRAY_SIZE(flag_names); i++) {
        if (row->flags & flag_names[i].flag) {
            reply_status(reply, flag_names[i].name);
            count++;
        }
    }
    if (row->key_count_at > 0 || row->option_key != NULL) {
        reply_status(reply, "movablekeys");
        count++;
    }
    reply_insert_header(reply, mark, reply_set, count);
}

static void reply_categories(struct reply *reply, const struct table_entry *entry)
{
    const char *names[CATEGORIES_MAX];
    size_t count = list_categories(entry, names);
    reply_set(reply, count);
    struct buf name = {0};
    for (size_t i = 0; i < count; i++) {
        name.size = 0;
        buf_printf(&name, "@%s", names[i]);
        reply_status(reply, buf_string(&name));
    }
    buf_release(&name);
}

/* Replies for the entries of a list that clients can reach, and returns their number. */
static size_t reply_each(struct reply *reply, const struct table_entry *first,
                         void (*describe)(struct reply *reply, const struct table_entry *entry))
{
    size_t count = 0;
    for (const struct table_entry *entry = first; entry != NULL; entry = entry->next) {
        if (entry->hidden)
            continue;
        if (describe != NULL)
            describe(reply, entry);
        count++;
    }
    return count;
}

static size_t count_visible(const struct table_entry *first)
{
    return reply_each(NULL, first, NULL);
}

static void reply_info(struct reply *reply, const struct table_entry *entry)
{
    const struct command *row = &entry->row;
    reply_array(reply, 10);
    reply_bulk_string(reply, row->name);
    reply_integer(reply, row->arity);
    reply_flags(reply, row);
    reply_integer(reply, row->first_key);
    reply_integer(reply, row->last_key != 0 ? row->last_key : row->first_key);
    reply_integer(reply, row->first_key != 0 ? MAX(row->key_step, 1) : 0);
    reply_categories(reply, entry);
    reply_set(reply, 0); /* Tips and key specifications serve cluster clients. */
    reply_set(reply, 0);
    reply_array(reply, count_visible(entry->subcommands));
    reply_each(reply, entry->subcommands, reply_info);
}

static void cmd_info(struct call *call)
{
    const struct command_table *table = &call->engine->commands;
    if (call->argc <= 2) {
        reply_array(call->reply, count_visible(table->first));
        reply_each(call->reply, table->first, reply_info);
        return;
    }
    reply_array(call->reply, (size_t)call->argc - 2);
    for (int i = 2; i < call->argc; i++) {
        const struct table_entry *entry = command_table_find_name(table, call->argv[i]);
        if (entry != NULL)
            reply_info(call->reply, entry);
        else
            reply_null(call->reply);
    }
}

/* The syntax is given as one argument, which is how redis-cli then shows it in its hints. */
static void reply_docs(struct reply *reply, const struct table_entry *entry)
{
    const char *syntax = entry->subcommands == NULL ? entry->row.syntax : NULL;
    bool has_syntax = syntax != NULL && syntax[0] != '\0';
    reply_bulk_string(reply, entry->row.name);
    reply_map(reply, 2 + (has_syntax || entry->subcommands != NULL));
    reply_bulk_string(reply, "summary");
    reply_bulk_string(reply, entry->row.summary);
    reply_bulk_string(reply, "group");
    reply_bulk_string(reply, entry->group);
    if (has_syntax) {
        reply_bulk_string(reply, "arguments");
        reply_array(reply, 1);
        reply_map(reply, 2);
        reply_bulk_string(reply, "name");
        reply_bulk_string(reply, syntax);
        reply_bulk_string(reply, "type");
        reply_bulk_string(reply, "string");
    } else if (entry->subcommands != NULL) {
        reply_bulk_string(reply, "subcommands");
        reply_map(reply, count_visible(entry->subcommands));
        reply_each(reply, entry->subcommands, reply_docs);
    }
}

static void cmd_docs(struct call *call)
{
    const struct command_table *table = &call->engine->commands;
    size_t mark = reply_mark(call->reply);
    size_t count = call->argc == 2 ? reply_each(call->reply, table->first, reply_docs) : 0;
    for (int i = 2; i < call->argc; i++) {
        const struct table_entry *entry = command_table_find_name(table, call->argv[i]);
        if (entry != NULL) {
            reply_docs(call->reply, entry);
            count++;
        }
    }
    reply_insert_header(call->reply, mark, reply_map, count);
}

static void cmd_count(struct call *call)
{
    reply_integer(call->reply, (int64_t)count_visible(call->engine->commands.first));
}

static bool passes_filter(const struct call *call, const struct table_entry *entry)
{
    if (call->argc == 2)
        return true;
    if (slice_is(call->argv[3], "pattern"))
        return glob_match_any_case(call->argv[4], slice_from_string(entry->row.name));
    const char *names[CATEGORIES_MAX];
    size_t count = slice_is(call->argv[3], "aclcat") ? list_categories(entry, names) : 0;
    while (count > 0 && !slice_is(call->argv[4], names[count - 1]))
        count--;
    return count > 0;
}

static size_t list_name(const struct call *call, const struct table_entry *entry)
{
    if (!passes_filter(call, entry))
        return 0;
    reply_bulk_string(call->reply, entry->row.name);
    return 1;
}

static void cmd_list(struct call *call)
{
    const struct slice *argv = call->argv;
    if (call->argc != 2 && !(call->argc == 5 && slice_is(argv[2], "filterby") &&
                             (slice_is(argv[3], "pattern") || slice_is(argv[3], "aclcat") ||
                              slice_is(argv[3], "module")))) {
        reply_syntax_error(call->reply);
        return;
    }
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (const struct table_entry *top = call->engine->commands.first; top != NULL;
         top = top->next) {
        if (top->hidden)
            continue;
        count += list_name(call, top);
        for (const struct table_entry *sub = top->subcommands; sub != NULL; sub = sub->next)
            count += list_name(call, sub);
    }
    reply_insert_header(call->reply, mark, reply_array, count);
}

struct key_listing {
    const struct call *call;
    size_t count;
};

static void list_key(void *context, int position)
{
    struct key_listing *listing = context;
    reply_bulk(listing->call->reply, listing->call->argv[2 + position]);
    listing->count++;
}

static void cmd_getkeys(struct call *call)
{
    int argc = call->argc - 2;
    const struct table_entry *entry =
        command_table_find(&call->engine->commands, argc, call->argv + 2, false);
    const struct command *row = entry != NULL ? &entry->row : NULL;
    struct key_listing listing = {call, 0};
    size_t mark = reply_mark(call->reply);
    if (row == NULL || (entry->subcommands != NULL && argc > 1))
        reply_error(call->reply, "ERR Invalid command specified");
    else if ((row->first_key == 0 && row->key_count_at == 0) || (row->flags & CMD_PUBSUB))
        reply_error(call->reply, "ERR The command has no key arguments");
    else if (!command_accepts_count(row, argc))
        reply_error(call->reply, "ERR Invalid number of arguments specified for command");
    else if (!command_each_key(row, argc, call->argv + 2, list_key, &listing))
        reply_error(call->reply, "ERR Invalid arguments specified for command");
    else
        reply_insert_header(call->reply, mark, reply_array, listing.count);
}

enum { FLAGS = CMD_OK_LOADING | CMD_OK_STALE };

static const struct command rows[] = {
    {"command", cmd_info, -1, FLAGS, .summary = "Gives every command's arity, flags and keys."},
    {"command|count", cmd_count, 2, FLAGS, .summary = "Counts the commands."},
    {"command|info", cmd_info, -2, FLAGS, .syntax = "[name ...]",
     .summary = "Gives these commands' arity, flags and keys."},
    {"command|docs", cmd_docs, -2, FLAGS, .syntax = "[name ...]",
     .summary = "Gives these commands' syntax and summaries."},
    {"command|list", cmd_list, -2, FLAGS, .syntax = "[FILTERBY MODULE|ACLCAT|PATTERN value]",
     .summary = "Lists the commands' names."},
    {"command|getkeys", cmd_getkeys, -3, FLAGS, .syntax = "command [argument ...]",
     .summary = "Picks the keys out of a request."},
};

const struct command_group command_commands = COMMAND_GROUP("server", rows);
