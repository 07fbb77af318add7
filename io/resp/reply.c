#include "io/resp/reply.h"

#include "core/base/number.h"
#include "io/resp/line.h"

#include <stdlib.h>

static char *make_room_slowly(struct reply *reply, size_t size)
{
    if (reply->overflowed || (reply->limit > 0 && reply->buf.size + size > reply->limit)) {
        reply->overflowed = true;
        return NULL;
    }
    return buf_reserve(&reply->buf, size);
}

/* Where `size` more bytes go, or NULL once the limit is reached. */
static inline char *make_room(struct reply *reply, size_t size)
{
    if (LIKELY(reply->buf.capacity - reply->buf.size > size))
        return reply->buf.data + reply->buf.size;
    return make_room_slowly(reply, size);
}

static inline void end_at(struct reply *reply, const char *end)
{
    reply->buf.size = (size_t)(end - reply->buf.data);
}

void reply_raw(struct reply *reply, struct slice bytes)
{
    char *at = make_room(reply, bytes.size);
    if (at != NULL && bytes.size > 0)
        end_at(reply, mempcpy(at, bytes.data, bytes.size));
}

static inline void add_number_line(struct reply *reply, char type, int64_t value)
{
    char *at = make_room(reply, LINE_NUMBER_SIZE_MAX);
    if (at != NULL)
        end_at(reply, line_put_number(at, type, value));
}

static void add_text_line(struct reply *reply, char type, struct slice text)
{
    char *at = make_room(reply, text.size + 3);
    if (at == NULL)
        return;
    *at++ = type;
    for (size_t i = 0; i < text.size; i++)
        *at++ = (char)(text.data[i] == '\r' || text.data[i] == '\n' ? ' ' : text.data[i]);
    end_at(reply, line_put_end(at));
}

void reply_ok(struct reply *reply)
{
    reply_raw(reply, SLICE("+OK\r\n"));
}

void reply_status(struct reply *reply, const char *text)
{
    add_text_line(reply, '+', slice_from_string(text));
}

void reply_error(struct reply *reply, const char *text)
{
    reply->error_count++;
    reply->last_error_at = reply->buf.size;
    add_text_line(reply, '-', slice_from_string(text));
}

void reply_errorf(struct reply *reply, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&text, format, args);
    va_end(args);
    reply_error(reply, buf_string(&text));
    buf_release(&text);
}

void reply_syntax_error(struct reply *reply)
{
    reply_error(reply, "ERR syntax error");
}

void reply_wrong_type(struct reply *reply)
{
    reply_error(reply, "WRONGTYPE Operation against a key holding the wrong kind of value");
}

void reply_integer(struct reply *reply, int64_t value)
{
    add_number_line(reply, ':', value);
}

void reply_bulk(struct reply *reply, struct slice bytes)
{
    char *at = make_room(reply, line_bulk_size_max(bytes));
    if (at != NULL)
        end_at(reply, line_put_bulk(at, bytes));
}

void reply_bulk_string(struct reply *reply, const char *text)
{
    reply_bulk(reply, slice_from_string(text));
}

void reply_bulk_integer(struct reply *reply, int64_t value)
{
    char text[NUMBER_INT_CHARS];
    reply_bulk(reply, slice_of(text, number_format_int(text, value)));
}

void reply_double(struct reply *reply, double value)
{
    char text[NUMBER_DOUBLE_CHARS];
    struct slice digits = slice_of(text, number_format_double(text, value));
    if (reply->protocol == 3)
        add_text_line(reply, ',', digits);
    else
        reply_bulk(reply, digits);
}

void reply_bool(struct reply *reply, bool value)
{
    if (reply->protocol == 3)
        reply_raw(reply, value ? SLICE("#t\r\n") : SLICE("#f\r\n"));
    else
        reply_integer(reply, value);
}

void reply_verbatim(struct reply *reply, struct slice text)
{
    if (reply->protocol != 3) {
        reply_bulk(reply, text);
        return;
    }
    add_number_line(reply, '=', (int64_t)text.size + 4);
    reply_raw(reply, SLICE("txt:"));
    reply_raw(reply, text);
    reply_raw(reply, SLICE("\r\n"));
}

void reply_null(struct reply *reply)
{
    reply_raw(reply, reply->protocol == 3 ? SLICE("_\r\n") : SLICE("$-1\r\n"));
}

void reply_null_array(struct reply *reply)
{
    reply_raw(reply, reply->protocol == 3 ? SLICE("_\r\n") : SLICE("*-1\r\n"));
}

void reply_array(struct reply *reply, size_t count)
{
    add_number_line(reply, '*', (int64_t)count);
}

void reply_set(struct reply *reply, size_t count)
{
    add_number_line(reply, reply->protocol == 3 ? '~' : '*', (int64_t)count);
}

void reply_map(struct reply *reply, size_t pairs)
{
    if (reply->protocol == 3)
        add_number_line(reply, '%', (int64_t)pairs);
    else
        reply_array(reply, 2 * pairs);
}

void reply_push(struct reply *reply, size_t count)
{
    add_number_line(reply, reply->protocol == 3 ? '>' : '*', (int64_t)count);
}

size_t reply_mark(const struct reply *reply)
{
    return reply->buf.size;
}

void reply_insert_header(struct reply *reply, size_t mark,
                         void (*header)(struct reply *reply, size_t count), size_t count)
{
    size_t end = reply->buf.size;
    header(reply, count);
    size_t size = reply->buf.size - end;
    if (size == 0)
        return;
    char line[LINE_NUMBER_SIZE_MAX];
    memcpy(line, reply->buf.data + end, size);
    memmove(reply->buf.data + mark + size, reply->buf.data + mark, end - mark);
    memcpy(reply->buf.data + mark, line, size);
}

size_t reply_first_size(struct slice bytes)
{
    size_t at = 0;
    for (int64_t left = 1; left > 0 && at < bytes.size; left--) {
        const char *line = bytes.data + at;
        const char *line_end = memchr(line, '\n', bytes.size - at);
        if (line_end == NULL)
            return bytes.size;
        at = (size_t)(line_end + 1 - bytes.data);
        int64_t count = strchr("$=*~>%", *line) != NULL ? strtoll(line + 1, NULL, 10) : -1;
        if (count >= 0 && (*line == '$' || *line == '='))
            at += (size_t)count + 2;
        else if (count > 0)
            left += *line == '%' ? 2 * count : count;
    }
    return MIN(at, bytes.size);
}
