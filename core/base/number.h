/* core/base/number.h: numbers as text, in the forms that Redis accepts and prints.
 * Formatters return the length and write no terminator that callers may rely on. */
#pragma once

#include "core/base/slice.h"

enum { NUMBER_INT_CHARS = 21, NUMBER_DOUBLE_CHARS = 32, NUMBER_LONG_DOUBLE_CHARS = 5 * 1024 };

/* Only the canonical form: no spaces, plus sign, leading zeros or "-0". */
bool number_parse_int(struct slice text, int64_t *out);
size_t number_format_int(char *out, int64_t value);
size_t number_format_uint(char *out, uint64_t value);

/* What strtod reads, infinities included, but not NaN, leading space, overflow or underflow. */
bool number_parse_double(struct slice text, double *out);
bool number_parse_long_double(struct slice text, long double *out);
/* "%.17g", "inf" or "-inf". */
size_t number_format_double(char *out, double value);
/* Plain decimals without trailing zeros, as INCRBYFLOAT stores them. The value must be finite. */
size_t number_format_long_double(char *out, long double value);
