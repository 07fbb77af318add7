#include "core/base/number.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

bool number_parse_int(struct slice text, int64_t *out)
{
    bool negative = text.size > 0 && text.data[0] == '-';
    size_t digits = text.size - negative;
    if (digits == 0 || digits > 19 || (text.data[negative] == '0' && text.size > 1))
        return false;
    uint64_t magnitude = 0;
    for (size_t i = negative; i < text.size; i++) {
        unsigned digit = (unsigned char)text.data[i] - (unsigned)'0';
        if (digit > 9)
            return false;
        magnitude = magnitude * 10 + digit;
    }
    if (magnitude > (uint64_t)INT64_MAX + negative)
        return false;
    *out = (int64_t)(negative ? 0 - magnitude : magnitude);
    return true;
}

size_t number_format_uint(char *out, uint64_t value)
{
    size_t size = 1;
    for (uint64_t bound = 10; size < 20 && value >= bound; bound *= 10)
        size++;
    size_t at = size;
    for (; at >= 2; at -= 2, value /= 100) {
        unsigned pair = (unsigned)(value % 100);
        out[at - 1] = (char)('0' + pair % 10);
        out[at - 2] = (char)('0' + pair / 10);
    }
    if (at == 1)
        out[0] = (char)('0' + value);
    return size;
}

size_t number_format_int(char *out, int64_t value)
{
    if (value >= 0)
        return number_format_uint(out, (uint64_t)value);
    *out = '-';
    return 1 + number_format_uint(out + 1, 0 - (uint64_t)value);
}

/* Terminates a copy of the text for libc, and clears errno for the conversion that follows. */
static bool prepare_float(struct slice text, char copy[NUMBER_LONG_DOUBLE_CHARS])
{
    if (text.size == 0 || text.size >= NUMBER_LONG_DOUBLE_CHARS ||
        isspace((unsigned char)text.data[0]))
        return false;
    memcpy(copy, text.data, text.size);
    copy[text.size] = '\0';
    errno = 0;
    return true;
}

static bool in_range(long double value)
{
    return !isnan(value) && !(errno == ERANGE && (isinf(value) || value == 0));
}

bool number_parse_double(struct slice text, double *out)
{
    int64_t whole;
    if (number_parse_int(text, &whole)) {
        *out = (double)whole;
        return true;
    }
    char copy[NUMBER_LONG_DOUBLE_CHARS];
    char *end;
    if (!prepare_float(text, copy))
        return false;
    *out = strtod(copy, &end);
    return end == copy + text.size && in_range(*out);
}

bool number_parse_long_double(struct slice text, long double *out)
{
    char copy[NUMBER_LONG_DOUBLE_CHARS];
    char *end;
    if (!prepare_float(text, copy))
        return false;
    *out = strtold(copy, &end);
    return end == copy + text.size && in_range(*out);
}

size_t number_format_double(char *out, double value)
{
    bool whole = fabs(value) < 0x1p52 && value == (double)(int64_t)value;
    if (whole && (value != 0 || !signbit(value)))
        return number_format_int(out, (int64_t)value);
    return (size_t)snprintf(out, NUMBER_DOUBLE_CHARS, "%.17g", value);
}

size_t number_format_long_double(char *out, long double value)
{
    size_t size = (size_t)snprintf(out, NUMBER_LONG_DOUBLE_CHARS, "%.17Lf", value);
    while (out[size - 1] == '0')
        size--;
    if (out[size - 1] == '.')
        size--;
    if (size == 2 && out[0] == '-' && out[1] == '0') {
        out[0] = '0';
        size = 1;
    }
    return size;
}
