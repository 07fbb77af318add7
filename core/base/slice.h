/* core/base/slice.h: a borrowed run of bytes. It may hold zeros and is not terminated. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

struct slice {
    const char *data;
    size_t size;
};

#define SLICE(literal) ((struct slice){"" literal, sizeof(literal) - 1})

/* The two arguments that "%.*s" takes, cut to `most` bytes. */
#define SLICE_PRINT(s, most) (int)((s).size < (most) ? (s).size : (most)), (s).data

static inline struct slice slice_of(const void *data, size_t size)
{
    return (struct slice){data, size};
}

static inline struct slice slice_from_string(const char *text)
{
    return (struct slice){text, strlen(text)};
}

/* What is left after the first `count` bytes. */
static inline struct slice slice_after(struct slice s, size_t count)
{
    return (struct slice){s.data + count, s.size - count};
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* Byte order; a prefix sorts first. */
static inline int slice_compare(struct slice a, struct slice b)
{
    size_t shared = a.size < b.size ? a.size : b.size;
    int order = shared > 0 ? memcmp(a.data, b.data, shared) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

/* Whether s is `word` in any letter case. */
static inline bool slice_is(struct slice s, const char *word)
{
    return s.size == strlen(word) && strncasecmp(s.data, word, s.size) == 0;
}
