/* The commands that test, delete, rename, move and copy keys of any type. */
#include "cmd/data/key/commands.h"

#include "cmd/data/common/removal.h"
#include "cmd/data/key/database.h"
#include "cmd/engine/dispatch.h"
#include "core/types/value.h"

static void delete_keys(struct call *call, bool lazy)
{
    int64_t count = 0;
    for (int i = 1; i < call->argc; i++) {
        struct record *record = db_lookup(call->db, call->argv[i], 0);
        if (record != NULL) {
            removal_delete(call, call->argv[i], record, lazy);
            count++;
        }
    }
    reply_integer(call->reply, count);
}

static void cmd_del(struct call *call)
{
    delete_keys(call, call->config->store.lazyfree_lazy_user_del);
}

static void cmd_unlink(struct call *call)
{
    delete_keys(call, true);
}

static void cmd_exists(struct call *call)
{
    int64_t count = 0;
    for (int i = 1; i < call->argc; i++)
        count += call_peek(call, call->argv[i]) != NULL;
    reply_integer(call->reply, count);
}

static void cmd_touch(struct call *call)
{
    int64_t count = 0;
    for (int i = 1; i < call->argc; i++) {
        struct record *record;
        call_read(call, call->argv[i], TYPE_ANY, &record);
        count += record != NULL;
    }
    reply_integer(call->reply, count);
}

static void cmd_type(struct call *call)
{
    const struct record *record = call_peek(call, call->argv[1]);
    reply_status(call->reply, record != NULL ? value_type_name(record_type(record)) : "none");
}

/* Empties the destination of a rename, move or copy. False if it is taken and must be kept. */
static bool claim_destination(struct db *db, struct slice key, bool replace)
{
    if (db_lookup(db, key, 0) != NULL && !replace)
        return false;
    removal_make_way(db, key);
    return true;
}

/* The variant says whether an existing destination is replaced. */
static void cmd_rename(struct call *call)
{
    struct slice from = call->argv[1], to = call->argv[2];
    bool replace = call->command->variant;
    struct record *record;
    call_write(call, from, TYPE_ANY, &record);
    if (record == NULL) {
        reply_error(call->reply, "ERR no such key");
        return;
    }
    bool renames = !slice_equal(from, to) && claim_destination(call->db, to, replace);
    if (renames) {
        db_move(call->db, record, call->db, to);
        call_changed(call, from, EVENT_GENERIC, "rename_from");
        call_changed(call, to, EVENT_GENERIC, "rename_to");
    }
    if (replace)
        reply_ok(call->reply);
    else
        reply_integer(call->reply, renames);
}

static bool check_distinct(struct call *call, const struct db *to, struct slice key)
{
    if (to != call->db || !slice_equal(call->argv[1], key))
        return true;
    reply_error(call->reply, "ERR source and destination objects are the same");
    return false;
}

/* The dispatcher knows only the selected database, and the destination may have another limit. */
static bool check_room(struct call *call, const struct db *to)
{
    bool same_limit = to == call->db || (to->budget == 0 && call->db->budget == 0);
    const char *refusal = same_limit ? NULL : dispatch_memory_refusal(call->session, to);
    if (refusal != NULL)
        reply_error(call->reply, refusal);
    return refusal == NULL;
}

static void cmd_move(struct call *call)
{
    struct slice key = call->argv[1];
    struct db *to = db_argument(call, call->argv[2]);
    if (to == NULL || !check_distinct(call, to, key) || !check_room(call, to))
        return;
    struct record *record;
    call_write(call, key, TYPE_ANY, &record);
    bool moves = record != NULL && claim_destination(to, key, false);
    if (moves) {
        db_move(call->db, record, to, key);
        call_changed(call, key, EVENT_GENERIC, "move_from");
        call_changed_in(call, to, key, EVENT_GENERIC, "move_to");
    }
    reply_integer(call->reply, moves);
}

static bool parse_copy_options(struct call *call, struct db **to, bool *replace)
{
    for (int i = 3; i < call->argc; i++) {
        if (slice_is(call->argv[i], "replace")) {
            *replace = true;
        } else if (slice_is(call->argv[i], "db") && i + 1 < call->argc) {
            if ((*to = db_argument(call, call->argv[++i])) == NULL)
                return false;
        } else {
            reply_syntax_error(call->reply);
            return false;
        }
    }
    return true;
}

static void cmd_copy(struct call *call)
{
    struct slice key = call->argv[2];
    struct db *to = call->db;
    bool replace = false;
    if (!parse_copy_options(call, &to, &replace) || !check_distinct(call, to, key) ||
        !check_room(call, to))
        return;
    struct record *record;
    call_read(call, call->argv[1], TYPE_ANY, &record);
    bool copies = record != NULL && claim_destination(to, key, replace);
    if (copies) {
        value_copy(record, to, key);
        call_changed_in(call, to, key, EVENT_GENERIC, "copy_to");
    }
    reply_integer(call->reply, copies);
}

static const struct command rows[] = {
    {"del", cmd_del, -2, CMD_WRITE, .first_key = 1, .last_key = -1, .syntax = "key [key ...]",
     .summary = "Deletes keys and tells how many existed."},
    {"unlink", cmd_unlink, -2, CMD_WRITE | CMD_FAST, .first_key = 1, .last_key = -1,
     .syntax = "key [key ...]", .summary = "Like DEL, but frees large values in the background."},
    {"exists", cmd_exists, -2, CMD_READ | CMD_FAST, .first_key = 1, .last_key = -1,
     .syntax = "key [key ...]", .summary = "Tells how many of the keys exist."},
    {"touch", cmd_touch, -2, CMD_READ | CMD_FAST, .first_key = 1, .last_key = -1,
     .syntax = "key [key ...]",
     .summary = "Marks keys as used, for eviction, and tells how many exist."},
    {"type", cmd_type, 2, CMD_READ | CMD_FAST, .first_key = 1, .syntax = "key",
     .summary = "Names the type of a key's value."},
    {"rename", cmd_rename, 3, CMD_WRITE, .first_key = 1, .last_key = 2, .variant = true,
     .syntax = "key newkey", .summary = "Gives a key a new name, replacing any key of that name."},
    {"renamenx", cmd_rename, 3, CMD_WRITE | CMD_FAST, .first_key = 1, .last_key = 2,
     .variant = false, .syntax = "key newkey",
     .summary = "Gives a key a new name unless that name is taken."},
    {"move", cmd_move, 3, CMD_WRITE | CMD_FAST, .first_key = 1, .syntax = "key db",
     .summary = "Takes a key to another database unless its name is taken there."},
    {"copy", cmd_copy, -3, CMD_WRITE | CMD_GROWS, .first_key = 1, .last_key = 2,
     .syntax = "source destination [DB index] [REPLACE]",
     .summary = "Duplicates a key with its deadline, in this database or another."},
};

const struct command_group key_commands = COMMAND_GROUP("generic", rows);
