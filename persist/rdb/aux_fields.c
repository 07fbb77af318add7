#include "persist/rdb/aux_fields.h"

#include "core/base/number.h"

#include <limits.h>
#include <stdio.h>

static bool is_printable(struct slice text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < ' ' || text.data[i] > '~')
            return false;
    }
    return true;
}

static void read_text(struct rdb_info *info, struct slice name, struct slice value)
{
    /* A fork may also give the version of Redis that it stands in for. */
    const char *product = NULL;
    if (slice_is(name, "kvd-ver"))
        product = "kvd";
    else if (slice_is(name, "valkey-ver"))
        product = "Valkey";
    else if (slice_is(name, "redis-ver") && info->producer[0] == '\0')
        product = "Redis";
    if (product != NULL)
        snprintf(info->producer, sizeof info->producer, "%s %.*s", product, SLICE_PRINT(value, 32));
    if (slice_is(name, "repl-id") && value.size == STREAM_ID_SIZE)
        memcpy(info->position.id, value.data, value.size);
}

void aux_read(struct rdb_info *info, struct slice name, struct slice value)
{
    if (is_printable(value))
        read_text(info, name, value);
    int64_t number;
    if (!number_parse_int(value, &number) || number < 0)
        return;
    if (slice_is(name, "ctime") && number <= INT64_MAX / 1000)
        info->created_ms = number * 1000;
    else if (slice_is(name, "used-mem"))
        info->used_memory = (uint64_t)number;
    else if (slice_is(name, "aof-preamble") || slice_is(name, "aof-base"))
        info->preamble = number != 0;
    else if (slice_is(name, "repl-offset"))
        info->position.offset = (uint64_t)number;
    else if (slice_is(name, "repl-stream-db") && number <= INT_MAX)
        info->position.db = (int)number;
}

static struct slice digits_of(char *space, uint64_t number)
{
    return slice_of(space, number_format_uint(space, number));
}

void aux_each(const struct rdb_info *info,
              void (*visit)(void *context, struct slice name, struct slice value), void *context)
{
    char space[NUMBER_INT_CHARS];
    visit(context, SLICE("kvd-ver"), SLICE(PACKAGE_VERSION));
    if (info->created_ms > 0)
        visit(context, SLICE("ctime"), digits_of(space, (uint64_t)info->created_ms / 1000));
    if (info->used_memory > 0)
        visit(context, SLICE("used-mem"), digits_of(space, info->used_memory));
    const struct stream_position *position = &info->position;
    if (position->id[0] == '\0')
        return;
    /* A stream that has selected nothing will do so before its first command. */
    visit(context, SLICE("repl-stream-db"), digits_of(space, (uint64_t)MAX(position->db, 0)));
    visit(context, SLICE("repl-id"), slice_from_string(position->id));
    visit(context, SLICE("repl-offset"), digits_of(space, position->offset));
}
