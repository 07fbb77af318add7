#include "core/base/buf.h"

#include <stdio.h>

enum { FIRST_CAPACITY = 64, GUESSED_TEXT_SIZE = 128 };

void buf_grow(struct buf *buf, size_t extra)
{
    size_t wanted = MAX(buf->size + extra + 1, buf->capacity + buf->capacity / 2);
    size_t capacity = mem_block_size(MAX(wanted, FIRST_CAPACITY));
    buf->data = mem_resize(buf->account, buf->data, buf->capacity, capacity);
    buf->capacity = capacity;
}

void buf_vprintf(struct buf *buf, const char *format, va_list args)
{
    va_list again;
    va_copy(again, args);
    int size = vsnprintf(buf_reserve(buf, GUESSED_TEXT_SIZE), GUESSED_TEXT_SIZE, format, args);
    if (size >= GUESSED_TEXT_SIZE)
        vsnprintf(buf_reserve(buf, (size_t)size + 1), (size_t)size + 1, format, again);
    va_end(again);
    if (size > 0)
        buf->size += (size_t)size;
}

void buf_printf(struct buf *buf, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    buf_vprintf(buf, format, args);
    va_end(args);
}

void buf_append_quoted(struct buf *buf, struct slice bytes)
{
    static const char special[] = "\\\"\n\r\t\a\b";
    static const char letters[] = "\\\"nrtab";
    buf_append_byte(buf, '"');
    for (size_t i = 0; i < bytes.size; i++) {
        unsigned char byte = (unsigned char)bytes.data[i];
        const char *found = memchr(special, byte, sizeof special - 1);
        if (found != NULL)
            buf_printf(buf, "\\%c", letters[found - special]);
        else if (byte < ' ' || byte > '~')
            buf_printf(buf, "\\x%02x", byte);
        else
            buf_append_byte(buf, byte);
    }
    buf_append_byte(buf, '"');
}

const char *buf_string(struct buf *buf)
{
    *buf_reserve(buf, 1) = '\0';
    return buf->data;
}

void buf_drop_front(struct buf *buf, size_t count)
{
    if (count == 0)
        return;
    buf->size -= count;
    memmove(buf->data, buf->data + count, buf->size);
}

void buf_release(struct buf *buf)
{
    mem_free(buf->account, buf->data, buf->capacity);
    *buf = (struct buf){.account = buf->account};
}
