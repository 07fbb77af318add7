/* core/types/encoding/item.h: one string in few bytes, the unit of packed collections and table
 * entries.
 *
 *   tag        then                 holds
 *   0-70       the bytes            a string of that size
 *   71         (its user's)         nothing: ITEM_MARK, for what a type puts between its items
 *   72-87      1 byte, the bytes    a string of up to 4095 bytes; the tag has the size's high bits
 *   88         4 bytes, the bytes   any other string
 *   89-95      2 to 8 bytes         an integer, little-endian
 *   96-127     1 byte               an integer from -4096 to 4095; the tag has the high bits
 *   128-255                         an integer from 0 to 127
 *
 * The shortest form is always used, so equal strings are equal bytes. Items exist only in memory,
 * and readers trust them. */
#pragma once

#include "core/base/macros.h"
#include "core/base/number.h"

enum {
    ITEM_MARK = 71,
    ITEM_TAG_MEDIUM = 72,
    ITEM_TAG_LONG = 88,
    ITEM_TAG_WIDE_INTEGER = 89,
    ITEM_TAG_SMALL_INTEGER = 96,
    ITEM_TAG_TINY_INTEGER = 128,
};

/* An item ready to be written or searched for. It borrows the string. */
struct item {
    struct slice body; /* Empty for an integer. */
    uint8_t head_size;
    char head[9];
};

/* Where a reader spells out an integer. */
struct item_digits {
    char text[NUMBER_INT_CHARS];
};

/* Stores the text as an integer if it is the canonical form of one. */
struct item item_of(struct slice text);
struct item item_of_integer(int64_t value);
/* Never an integer, so that item_bytes() can read it. */
struct item item_of_bytes(struct slice bytes);

static inline size_t item_size(const struct item *item)
{
    return item->head_size + item->body.size;
}

/* Returns the end of what it wrote. */
char *item_write(char *at, const struct item *item);

static inline bool item_is_integer(const char *at)
{
    return (uint8_t)*at >= ITEM_TAG_WIDE_INTEGER;
}

int64_t item_integer(const char *at);

/* The string of an item that is not an integer. */
static inline struct slice item_bytes(const char *at)
{
    size_t tag = (uint8_t)*at;
    if (LIKELY(tag < ITEM_MARK))
        return slice_of(at + 1, tag);
    if (tag < ITEM_TAG_LONG)
        return slice_of(at + 2, (tag - ITEM_TAG_MEDIUM) << 8 | (uint8_t)at[1]);
    uint32_t size;
    memcpy(&size, at + 1, sizeof size);
    return slice_of(at + 1 + sizeof size, size);
}

/* The string of any item. */
static inline struct slice item_text(const char *at, struct item_digits *digits)
{
    if (!item_is_integer(at))
        return item_bytes(at);
    return slice_of(digits->text, number_format_int(digits->text, item_integer(at)));
}

static inline const char *item_end(const char *at)
{
    size_t tag = (uint8_t)*at;
    if (tag < ITEM_TAG_WIDE_INTEGER) {
        struct slice bytes = item_bytes(at);
        return bytes.data + bytes.size;
    }
    if (tag >= ITEM_TAG_SMALL_INTEGER)
        return at + (tag >= ITEM_TAG_TINY_INTEGER ? 1 : 2);
    return at + 3 + (tag - ITEM_TAG_WIDE_INTEGER);
}

static inline bool item_equal(const char *at, const struct item *item)
{
    enum { TAIL = 4 };
    size_t size = item->body.size;
    if (*at != item->head[0])
        return false;
    /* Names in one collection tend to share their size and start, so their ends tell them apart. */
    if (LIKELY(size >= TAIL && size < ITEM_MARK))
        return memcmp(at + 1 + size - TAIL, item->body.data + size - TAIL, TAIL) == 0 &&
               memcmp(at + 1, item->body.data, size) == 0;
    for (size_t i = 1; i < item->head_size; i++) {
        if (at[i] != item->head[i])
            return false;
    }
    at += item->head_size;
    return size == 0 ||
           (at[size - 1] == item->body.data[size - 1] && memcmp(at, item->body.data, size) == 0);
}
