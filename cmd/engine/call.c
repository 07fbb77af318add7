/* The lookups and argument parsers of cmd/engine/call.h. */
#include "cmd/engine/call.h"

#include "cmd/engine/channels.h"
#include "cmd/engine/help.h"
#include "core/base/number.h"

#include <inttypes.h>
#include <math.h>

static unsigned touch_flag(const struct call *call)
{
    bool no_touch =
        (call->session->flags & SESSION_NO_TOUCH) && strcmp(call->command->name, "touch") != 0;
    return no_touch ? 0 : LOOKUP_TOUCH;
}

static bool check_type(struct call *call, const struct record *record, enum value_type type)
{
    if (record == NULL || type == TYPE_ANY || record_type(record) == type)
        return true;
    reply_wrong_type(call->reply);
    return false;
}

static struct record *read_key(struct call *call, struct slice key, unsigned flags)
{
    struct record *record = db_lookup(call->db, key, flags | LOOKUP_COUNT);
    if (record == NULL && (call->config->notify_keyspace_events & EVENT_KEY_MISS))
        channels_notify(call->engine, call->db, key, EVENT_KEY_MISS, "keymiss", 0);
    return record;
}

bool call_read(struct call *call, struct slice key, enum value_type type, struct record **record)
{
    *record = read_key(call, key, touch_flag(call));
    return check_type(call, *record, type);
}

bool call_write(struct call *call, struct slice key, enum value_type type, struct record **record)
{
    *record = db_lookup(call->db, key, touch_flag(call));
    return check_type(call, *record, type);
}

struct record *call_peek(struct call *call, struct slice key)
{
    return read_key(call, key, 0);
}

void call_fill_blob(struct call *call, struct record *record, struct slice argument)
{
    char **loose_block = call->session->loose_block;
    if (UNLIKELY(loose_block != NULL) && *loose_block == argument.data)
        *loose_block = db_exchange_blob(record, *loose_block);
    else
        memcpy(record_blob_data(record), argument.data, argument.size);
}

void call_select(struct call *call, struct db *db)
{
    call->session->db = db;
}

bool call_deadline_reached(const struct call *call, int64_t deadline_ms)
{
    return deadline_ms <= call->now_ms && !call->engine->trusted;
}

static bool refuse(struct call *call, const char *message, const char *usual)
{
    reply_errorf(call->reply, "ERR %s", message != NULL ? message : usual);
    return false;
}

bool call_parse_int(struct call *call, struct slice text, const char *message, int64_t *out)
{
    return number_parse_int(text, out) ||
           refuse(call, message, "value is not an integer or out of range");
}

bool call_parse_range(struct call *call, struct slice text, int64_t min, int64_t max,
                      const char *message, int64_t *out)
{
    if (!call_parse_int(call, text, message, out))
        return false;
    if (*out >= min && *out <= max)
        return true;
    if (message != NULL)
        return refuse(call, message, message);
    reply_errorf(call->reply,
                 "ERR value is out of range, value must between %" PRId64 " and %" PRId64, min,
                 max);
    return false;
}

bool call_parse_count(struct call *call, struct slice text, const char *message, int64_t *out)
{
    return (number_parse_int(text, out) && *out >= 0) ||
           refuse(call, message, "value is out of range, must be positive");
}

bool call_parse_double(struct call *call, struct slice text, const char *message, double *out)
{
    return number_parse_double(text, out) || refuse(call, message, "value is not a valid float");
}

bool call_parse_timeout(struct call *call, struct slice text, int64_t *timeout_ms)
{
    long double seconds;
    if (!number_parse_long_double(text, &seconds))
        return refuse(call, NULL, "timeout is not a float or out of range");
    long double ms = ceill(seconds * 1000);
    if (ms < 0)
        return refuse(call, NULL, "timeout is negative");
    if (ms > (long double)(INT64_MAX - call->now_ms))
        return refuse(call, NULL, "timeout is out of range");
    *timeout_ms = (int64_t)ms;
    return true;
}

void call_reply_wrong_arity(struct call *call)
{
    reply_errorf(call->reply, "ERR wrong number of arguments for '%s' command",
                 call->command->name);
}

void call_reply_subcommand_error(struct call *call)
{
    const struct table_entry *entry = CONTAINER_OF(call->command, struct table_entry, row);
    struct buf name = {0};
    help_append_upper(&name, (entry->parent != NULL ? entry->parent : entry)->word);
    reply_errorf(call->reply,
                 "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try %s HELP.",
                 SLICE_PRINT(call->argv[1], 128), buf_string(&name));
    buf_release(&name);
}

struct slice call_shown_argument(const struct call *call, int position)
{
    int name_size = strchr(call->command->name, '|') != NULL ? 2 : 1;
    bool is_secret = (call->command->flags & CMD_SECRET) && position >= name_size;
    return is_secret ? SLICE("(redacted)") : call->argv[position];
}

bool call_check_reply_size(struct call *call, uint64_t count, size_t element_size)
{
    return count <= (uint64_t)call->config->proto_max_bulk_len / MAX(element_size, 1) ||
           refuse(call, NULL, "value is out of range: the reply would exceed proto-max-bulk-len");
}
