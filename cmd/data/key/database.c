#include "cmd/data/key/database.h"

#include "cmd/engine/call.h"

static bool parse_number(struct call *call, struct slice text, const char *message, int64_t *out)
{
    return call_parse_range(call, text, INT32_MIN, INT32_MAX, message, out);
}

static struct db *find_db(struct call *call, int64_t number)
{
    struct store *store = call->db->store;
    if (number >= 0 && number < store->db_count)
        return &store->dbs[number];
    reply_error(call->reply, "ERR DB index is out of range");
    return NULL;
}

struct db *db_argument(struct call *call, struct slice text)
{
    int64_t number;
    return parse_number(call, text, NULL, &number) ? find_db(call, number) : NULL;
}

static void cmd_select(struct call *call)
{
    struct db *db = db_argument(call, call->argv[1]);
    if (db == NULL)
        return;
    call_select(call, db);
    reply_ok(call->reply);
}

static void cmd_swapdb(struct call *call)
{
    int64_t first, second;
    if (!parse_number(call, call->argv[1], "invalid first DB index", &first) ||
        !parse_number(call, call->argv[2], "invalid second DB index", &second))
        return;
    struct db *a = find_db(call, first);
    struct db *b = a != NULL ? find_db(call, second) : NULL;
    if (b == NULL)
        return;
    if (a != b)
        call_swap(call, a, b);
    reply_ok(call->reply);
}

static void cmd_dbsize(struct call *call)
{
    reply_integer(call->reply, (int64_t)db_key_count(call->db));
}

static void flush(struct call *call, struct db *dbs, int count)
{
    bool lazy = call->config->store.lazyfree_lazy_user_flush;
    if (call->argc > 1) {
        lazy = slice_is(call->argv[1], "async");
        if (call->argc > 2 || (!lazy && !slice_is(call->argv[1], "sync"))) {
            reply_syntax_error(call->reply);
            return;
        }
    }
    for (int i = 0; i < count; i++)
        call_flush(call, &dbs[i], lazy);
    reply_ok(call->reply);
}

static void cmd_flushdb(struct call *call)
{
    flush(call, call->db, 1);
}

static void cmd_flushall(struct call *call)
{
    flush(call, call->db->store->dbs, call->db->store->db_count);
}

static const struct command rows[] = {
    {"select", cmd_select, 2, CMD_FAST | CMD_OK_LOADING | CMD_OK_STALE, .syntax = "index",
     .summary = "Chooses the database that this connection works on."},
    {"swapdb", cmd_swapdb, 3, CMD_WRITE | CMD_FAST, .syntax = "index1 index2",
     .summary = "Exchanges the keys of two databases."},
    {"dbsize", cmd_dbsize, 1, CMD_READ | CMD_FAST | CMD_ANY_KEY, .syntax = "",
     .summary = "Counts the keys of the selected database."},
    {"flushdb", cmd_flushdb, -1, CMD_WRITE, .syntax = "[ASYNC|SYNC]",
     .summary = "Empties the selected database."},
    {"flushall", cmd_flushall, -1, CMD_WRITE, .syntax = "[ASYNC|SYNC]",
     .summary = "Empties every database."},
};

const struct command_group db_commands = COMMAND_GROUP("server", rows);
