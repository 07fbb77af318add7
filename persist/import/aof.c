#include "persist/import/aof.h"

#include "core/base/number.h"
#include "io/resp/request.h"
#include "persist/rdb/window.h"

#include <limits.h>

#define TIME_ANNOTATION "#TS:"

enum unit { UNIT_COMMAND, UNIT_ANNOTATION, UNIT_INCOMPLETE, UNIT_MALFORMED };

/* The window starts at the first byte that has not been applied, so it holds an open transaction.
 */
struct aof_reader {
    struct window window;
    size_t at; /* In the window: how far it has been parsed. */
    bool in_transaction;
    struct request_progress progress;
    struct request_args args;
    struct request_result result;
    struct aof_command command;
    aof_visitor *visit;
    void *context;
    struct error *err;
};

static enum unit malformed(struct aof_reader *reader, const char *fault)
{
    memcpy(reader->result.fault, fault, strlen(fault) + 1);
    return UNIT_MALFORMED;
}

static enum unit parse_annotation(struct aof_reader *reader, struct slice input)
{
    const char *end = memchr(input.data, '\n', MIN(input.size, REQUEST_INLINE_MAX));
    if (end == NULL)
        return input.size < REQUEST_INLINE_MAX ? UNIT_INCOMPLETE
                                               : malformed(reader, "an annotation has no end");
    reader->result.size = (size_t)(end - input.data) + 1;
    size_t prefix = strlen(TIME_ANNOTATION);
    int64_t seconds;
    if (reader->result.size > prefix + 2 && memcmp(input.data, TIME_ANNOTATION, prefix) == 0 &&
        number_parse_int(slice_of(input.data + prefix, reader->result.size - prefix - 2),
                         &seconds) &&
        seconds >= 0 && seconds <= INT64_MAX / 1000)
        reader->command.time_ms = seconds * 1000;
    return UNIT_ANNOTATION;
}

static enum unit parse_unit(struct aof_reader *reader, struct slice input)
{
    if (input.size == 0)
        return UNIT_INCOMPLETE;
    if (input.data[0] == '#')
        return parse_annotation(reader, input);
    if (input.data[0] != '*')
        return malformed(reader, "expected '*'");
    request_args_clear(&reader->args);
    enum request_status status = request_parse(input, &request_trusted_limits, &reader->progress,
                                               &reader->args, &reader->result);
    if (status != REQUEST_READY)
        return status == REQUEST_INCOMPLETE ? UNIT_INCOMPLETE : UNIT_MALFORMED;
    if (reader->args.count == 0)
        return malformed(reader, "it has no name");
    /* The parser forgives this in clients, but here it shows a wrong length or a hole. */
    for (size_t i = 0; i < reader->args.count; i++) {
        struct slice argument = reader->args.items[i];
        if (memcmp(argument.data + argument.size, "\r\n", 2) != 0)
            return malformed(reader, "an argument does not end where it should");
    }
    return UNIT_COMMAND;
}

static int damaged(struct aof_reader *reader, uint64_t offset, const char *cause)
{
    error_set(reader->err, ERR_CORRUPT, "not a valid command: %s", cause);
    return error_add_place(reader->err, NULL, offset);
}

int aof_follow_select(struct aof_command *command, struct error *err)
{
    int64_t db;
    if (command->argc != 2 || !number_parse_int(command->argv[1], &db) || db < 0 || db > INT_MAX)
        return error_set(err, ERR_CORRUPT, "a SELECT names no database");
    command->db = (int)db;
    return 0;
}

bool aof_makes_foreign(struct slice name, enum rdb_type *type)
{
    if (slice_is(name, "function"))
        *type = RDB_FUNCTION;
    else if (memchr(name.data, '.', name.size) != NULL) /* By custom, "module.command". */
        *type = RDB_MODULE;
    else if (name.size > 0 && (name.data[0] == 'x' || name.data[0] == 'X'))
        *type = RDB_STREAM;
    else
        return false;
    return true;
}

static int apply(struct aof_reader *reader, uint64_t offset)
{
    struct aof_command *command = &reader->command;
    command->argc = (int)reader->args.count;
    command->argv = reader->args.items;
    command->offset = offset;
    int status = slice_is(command->argv[0], "select")
                     ? aof_follow_select(command, reader->err)
                     : reader->visit(reader->context, command, reader->err);
    return status < 0 ? error_add_place(reader->err, NULL, offset) : 0;
}

/* Parses again what lies between the MULTI, with which the window starts, and `end`. */
static int apply_transaction(struct aof_reader *reader, size_t end)
{
    const struct window *window = &reader->window;
    int status = 0;
    for (size_t at = 0; status == 0 && at < end; at += reader->result.size) {
        if (parse_unit(reader, slice_after(window->bytes, at)) == UNIT_COMMAND && at > 0)
            status = apply(reader, window->offset + at);
    }
    return status;
}

static int take_unit(struct aof_reader *reader, enum unit unit)
{
    size_t start = reader->at;
    uint64_t offset = reader->window.offset + start;
    reader->at += reader->result.size;
    int status = 0;
    if (unit == UNIT_COMMAND) {
        bool opens = slice_is(reader->args.items[0], "multi");
        bool closes = slice_is(reader->args.items[0], "exec");
        if (reader->in_transaction ? opens : closes)
            return damaged(reader, offset, opens ? "MULTI inside MULTI" : "EXEC without MULTI");
        if (opens || closes)
            reader->in_transaction = opens;
        if (closes)
            status = apply_transaction(reader, start);
        else if (!reader->in_transaction)
            status = apply(reader, offset);
    }
    if (!reader->in_transaction) {
        window_advance(&reader->window, reader->at);
        reader->at = 0;
    }
    return status;
}

static struct slice without_final_zeros(struct slice bytes)
{
    while (bytes.size > 0 && bytes.data[bytes.size - 1] == '\0')
        bytes.size--;
    return bytes;
}

/* A file system may leave zeros where the last writes were to go. Anything else is damage. */
static int pass_zeroed_tail(struct aof_reader *reader)
{
    struct window *window = &reader->window;
    uint64_t offset = window->offset + reader->at;
    struct request_result result = reader->result;
    struct slice written = without_final_zeros(slice_after(window->bytes, reader->at));
    reader->progress = (struct request_progress){0};
    if (parse_unit(reader, written) != UNIT_INCOMPLETE)
        return damaged(reader, offset, result.fault);
    for (;;) {
        window_advance(window, window->bytes.size);
        int status = window_show(window, 1, reader->err);
        if (status <= 0)
            return status;
        if (without_final_zeros(window->bytes).size > 0)
            return damaged(reader, offset, result.fault);
    }
}

static int read_units(struct aof_reader *reader, struct aof_tail *tail)
{
    struct window *window = &reader->window;
    int status = window_show(window, 1, reader->err);
    for (bool more = status > 0; more;) {
        enum unit unit = parse_unit(reader, slice_after(window->bytes, reader->at));
        tail->offset = window->offset;
        if (unit == UNIT_MALFORMED)
            return pass_zeroed_tail(reader);
        if (unit == UNIT_INCOMPLETE) {
            status = window_show(window, window->bytes.size + 1, reader->err);
            more = status > 0;
        } else {
            status = take_unit(reader, unit);
            more = status == 0;
        }
    }
    return status;
}

int aof_read(struct byte_source *source, uint64_t offset, aof_visitor *visit, void *context,
             struct aof_tail *tail, struct error *err)
{
    struct aof_reader reader = {
        .window = {.source = source, .offset = offset},
        .visit = visit,
        .context = context,
        .err = err,
    };
    *tail = (struct aof_tail){.offset = offset};
    int status = read_units(&reader, tail);
    tail->size = reader.window.offset + reader.window.bytes.size - tail->offset;
    tail->in_transaction = reader.in_transaction;
    request_args_release(&reader.args);
    window_release(&reader.window);
    return status;
}
