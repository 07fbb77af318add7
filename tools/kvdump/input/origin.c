#include "tools/kvdump/input/origin.h"

#include "tools/kvdump/text/escape.h"

enum { REMARKS_MAX = 200 };

void remarks_add(struct remarks *remarks, const char *format, ...)
{
    if (remarks->count++ > REMARKS_MAX)
        return;
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&text, format, args);
    va_end(args);
    escape_message(&remarks->lines, remarks->count > REMARKS_MAX ? "and more that is not listed"
                                                                 : buf_string(&text));
    buf_append_byte(&remarks->lines, '\0');
    buf_release(&text);
}

const char *remarks_next(const struct remarks *remarks, const char *line)
{
    size_t at = line == NULL ? 0 : (size_t)(line - remarks->lines.data) + strlen(line) + 1;
    return at < remarks->lines.size ? remarks->lines.data + at : NULL;
}

void remarks_print(const struct remarks *remarks, const char *label, struct buf *out)
{
    for (const char *line = NULL; (line = remarks_next(remarks, line)) != NULL;)
        buf_printf(out, "%s: %s\n", label, line);
}

void remarks_json(const struct remarks *remarks, const char *name, struct json *json)
{
    json_open(json, name, '[');
    for (const char *line = NULL; (line = remarks_next(remarks, line)) != NULL;)
        json_text(json, NULL, line);
    json_close(json, ']');
}

void origin_take_snapshot(struct origin *origin, struct snapshot_reader *reader)
{
    origin->rdb = *rdb_reader_info(snapshot_rdb(reader));
    if (snapshot_header(reader) != NULL)
        origin->rdb.created_ms = snapshot_header(reader)->created_ms;
    if (snapshot_form(reader) != SNAPSHOT_PLAIN_RDB)
        origin->rdb_bytes = rdb_reader_offset(snapshot_rdb(reader));
}

int64_t origin_time_ms(const struct origin *origin)
{
    return MAX(origin->last_command_ms, origin->rdb.created_ms);
}

void origin_release(struct origin *origin)
{
    buf_release(&origin->notes.lines);
    buf_release(&origin->losses.lines);
    *origin = (struct origin){0};
}
