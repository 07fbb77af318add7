/* io/resp/line.h: the pieces that requests and replies are both written from. Each function writes
 * at `at`, where the caller has made room, and returns the end of what it wrote. */
#pragma once

#include "core/base/number.h"

enum { LINE_NUMBER_SIZE_MAX = 1 + NUMBER_INT_CHARS + 2 };

static inline char *line_put_end(char *at)
{
    at[0] = '\r';
    at[1] = '\n';
    return at + 2;
}

static inline char *line_put_number(char *at, char type, int64_t value)
{
    *at++ = type;
    if ((uint64_t)value >= 100)
        return line_put_end(at + number_format_int(at, value));
    unsigned small = (unsigned)value;
    if (small >= 10)
        *at++ = (char)('0' + small / 10);
    *at++ = (char)('0' + small % 10);
    return line_put_end(at);
}

static inline size_t line_bulk_size_max(struct slice bytes)
{
    return LINE_NUMBER_SIZE_MAX + bytes.size + 2;
}

static inline char *line_put_bulk(char *at, struct slice bytes)
{
    at = line_put_number(at, '$', (int64_t)bytes.size);
    if (bytes.size > 0)
        memcpy(at, bytes.data, bytes.size);
    return line_put_end(at + bytes.size);
}
