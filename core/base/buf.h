/* core/base/buf.h: a growing byte buffer. All zeros is an empty buffer that charges nobody.
 * Pointers into it last until it next grows. */
#pragma once

#include "core/base/macros.h"
#include "core/base/mem.h"

#include <stdarg.h>

struct buf {
    char *data;
    size_t size;
    size_t capacity;
    struct mem_account *account;
};

void buf_grow(struct buf *buf, size_t extra);

/* Makes room for `extra` more bytes and returns where they go. The caller then adds to size. */
static inline char *buf_reserve(struct buf *buf, size_t extra)
{
    if (UNLIKELY(buf->capacity - buf->size <= extra))
        buf_grow(buf, extra);
    return buf->data + buf->size;
}

static inline void buf_append(struct buf *buf, const void *bytes, size_t size)
{
    if (size == 0)
        return;
    memcpy(buf_reserve(buf, size), bytes, size);
    buf->size += size;
}

static inline void buf_append_slice(struct buf *buf, struct slice bytes)
{
    buf_append(buf, bytes.data, bytes.size);
}

static inline void buf_append_string(struct buf *buf, const char *text)
{
    buf_append(buf, text, strlen(text));
}

static inline void buf_append_byte(struct buf *buf, int byte)
{
    *buf_reserve(buf, 1) = (char)byte;
    buf->size++;
}

static inline struct slice buf_slice(const struct buf *buf)
{
    return slice_of(buf->data != NULL ? buf->data : "", buf->size);
}

void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2, 3);
void buf_vprintf(struct buf *buf, const char *format, va_list args) PRINTF_LIKE(2, 0);
/* Appends bytes in double quotes with C escapes, so that they are printable and on one line. */
void buf_append_quoted(struct buf *buf, struct slice bytes);
/* The contents as a C string; the terminator is not counted in size. */
const char *buf_string(struct buf *buf);
void buf_drop_front(struct buf *buf, size_t count);
/* Frees the memory. The buffer stays usable and keeps its account. */
void buf_release(struct buf *buf);
