/* Listing skips overdue keys and leaves them to active expiry, which has a time budget. */
#include "cmd/data/key/commands.h"

#include "cmd/data/common/scan.h"
#include "core/base/glob.h"
#include "core/types/value.h"

enum { RANDOM_TRIES = 100 };

static bool is_live(const struct call *call, const struct record *record)
{
    return !store_is_overdue(call->db->store, record_deadline_ms(record));
}

struct listing {
    struct call *call;
    struct slice pattern;
    size_t most;
    size_t count;
};

static void list_key(void *context, const struct record *record)
{
    struct listing *listing = context;
    if (listing->count < listing->most && is_live(listing->call, record) &&
        glob_match(listing->pattern, record_key(record))) {
        reply_bulk(listing->call->reply, record_key(record));
        listing->count++;
    }
}

/* Writes at most `most` of the keys that match, with no header, and returns their number. */
static size_t list_keys(struct call *call, struct slice pattern, size_t most)
{
    struct listing listing = {call, pattern, most, 0};
    uint64_t cursor = 0;
    do
        cursor = db_scan(call->db, cursor, list_key, &listing);
    while (cursor != 0 && listing.count < most && !call->reply->overflowed);
    return listing.count;
}

static void cmd_keys(struct call *call)
{
    size_t mark = reply_mark(call->reply);
    size_t count = list_keys(call, call->argv[1], SIZE_MAX);
    reply_insert_header(call->reply, mark, reply_array, count);
}

static void cmd_randomkey(struct call *call)
{
    for (int i = 0; i < RANDOM_TRIES && db_key_count(call->db) > 0; i++) {
        const struct record *record = db_random(call->db);
        if (is_live(call, record)) {
            reply_bulk(call->reply, record_key(record));
            return;
        }
    }
    /* Nearly every key is overdue, as on a replica that has lost its primary. */
    if (list_keys(call, SLICE("*"), 1) == 0)
        reply_null(call->reply);
}

static void scan_key(void *context, const struct record *record)
{
    struct scan *scan = context;
    if (!is_live(scan->call, record) ||
        (scan->has_type && !slice_is(scan->type, value_type_name(record_type(record)))))
        scan_skip(scan);
    else if (scan_offer(scan, record_key(record)))
        reply_bulk(scan->call->reply, record_key(record));
}

static void cmd_scan(struct call *call)
{
    struct scan scan;
    if (!scan_begin(&scan, call))
        return;
    do
        scan.cursor = db_scan(call->db, scan.cursor, scan_key, &scan);
    while (scan_continues(&scan));
    scan_end(&scan, 1);
}

static const struct command rows[] = {
    {"keys", cmd_keys, 2, CMD_READ | CMD_ANY_KEY, .syntax = "pattern",
     .summary = "Lists all the keys that match a pattern, in one pass over the database."},
    {"randomkey", cmd_randomkey, 1, CMD_READ | CMD_ANY_KEY, .syntax = "",
     .summary = "Names a key picked at random."},
    {"scan", cmd_scan, -2, CMD_READ | CMD_ANY_KEY,
     .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Lists keys a few at a time, missing none that exists throughout."},
};

const struct command_group key_list_commands = COMMAND_GROUP("generic", rows);
