/* core/types/encoding/strip.h: a packed sequence that can be walked both ways, for one byte per
 * item.
 *
 *   joint payload joint payload ... joint
 *
 * Each item has a tag, which gives the form of its payload, and a joint is the XOR of the tags on
 * its two sides (0 beyond either end). Whoever knows one of them thus learns the other.
 *
 *   tag        payload
 *   0-207      that many bytes
 *   208-239    low byte of the size, the bytes, the low byte again; the tag has the high 5 bits
 *   240        the size in 4 bytes, the bytes, the size again
 *   241-248    an integer of 1 to 8 bytes, little-endian
 *
 * An item has one encoding only, the shortest. Strips exist only in memory, and are trusted. */
#pragma once

#include "core/base/macros.h"
#include "core/base/number.h"

enum {
    STRIP_EMPTY_SIZE = 1, /* An empty strip is one zero byte. */
    STRIP_TAG_MEDIUM = 208,
    STRIP_TAG_LONG = 240,
    STRIP_TAG_INTEGER = 241,
};

struct strip_item {
    uint8_t tag;
    int64_t integer;    /* For an integer's tag, */
    struct slice bytes; /* and for the others. */
};

/* A place between two items, or at an end. */
struct strip_place {
    const char *joint;
    uint8_t tag_before;
};

struct strip_item strip_item_of_integer(int64_t integer);
/* The bytes as they are. The item borrows them. */
struct strip_item strip_item_of_bytes(struct slice bytes);
/* An integer if the text is one. */
struct strip_item strip_item_of_text(struct slice text);
/* What the item adds to a strip. */
size_t strip_item_size(const struct strip_item *item);

static inline bool strip_item_is_integer(const struct strip_item *item)
{
    return item->tag >= STRIP_TAG_INTEGER;
}

static inline struct slice strip_item_text(const struct strip_item *item,
                                           char digits[NUMBER_INT_CHARS])
{
    if (strip_item_is_integer(item))
        return slice_of(digits, number_format_int(digits, item->integer));
    return item->bytes;
}

static inline bool strip_item_equal(const struct strip_item *a, const struct strip_item *b)
{
    if (a->tag != b->tag)
        return false;
    if (strip_item_is_integer(a))
        return a->integer == b->integer;
    /* Names tend to share a prefix, so the last byte saves most calls. */
    size_t size = a->bytes.size;
    return size == b->bytes.size &&
           (size == 0 || (a->bytes.data[size - 1] == b->bytes.data[size - 1] &&
                          memcmp(a->bytes.data, b->bytes.data, size) == 0));
}

static inline struct strip_place strip_start(struct slice strip)
{
    return (struct strip_place){strip.data, 0};
}

static inline struct strip_place strip_end(struct slice strip)
{
    return (struct strip_place){strip.data + strip.size - 1, (uint8_t)strip.data[strip.size - 1]};
}

static inline uint8_t strip_tag_after(struct strip_place place)
{
    return (uint8_t)*place.joint ^ place.tag_before;
}

/* The size of the length that stands at each end of a payload. */
static inline size_t strip_length_size(uint8_t tag)
{
    if (tag == STRIP_TAG_LONG)
        return sizeof(uint32_t);
    return tag >= STRIP_TAG_MEDIUM && tag < STRIP_TAG_LONG;
}

/* `length` is either copy of the payload's length. */
static inline size_t strip_payload_size(uint8_t tag, const char *length)
{
    if (LIKELY(tag < STRIP_TAG_MEDIUM))
        return tag;
    if (tag >= STRIP_TAG_INTEGER)
        return (size_t)tag - STRIP_TAG_INTEGER + 1;
    if (tag < STRIP_TAG_LONG)
        return ((size_t)(tag - STRIP_TAG_MEDIUM) << 8 | (uint8_t)*length) + 2;
    uint32_t size;
    memcpy(&size, length, sizeof size);
    return size + 2 * sizeof size;
}

static inline void strip_skip(struct strip_place *place)
{
    place->tag_before = strip_tag_after(*place);
    place->joint += 1 + strip_payload_size(place->tag_before, place->joint + 1);
}

static inline void strip_skip_back(struct strip_place *place)
{
    uint8_t tag = place->tag_before;
    place->joint -= 1 + strip_payload_size(tag, place->joint - strip_length_size(tag));
    place->tag_before = (uint8_t)*place->joint ^ tag;
}

/* The item between two neighbouring places. */
static inline struct strip_item strip_between(struct strip_place from, struct strip_place to)
{
    struct strip_item item = {.tag = to.tag_before};
    if (strip_item_is_integer(&item)) {
        const char *byte = to.joint - 1;
        for (item.integer = (signed char)*byte; --byte > from.joint;)
            item.integer = item.integer * 256 + (uint8_t)*byte;
    } else {
        const char *first = from.joint + 1 + strip_length_size(item.tag);
        item.bytes = slice_of(first, (size_t)(to.joint - strip_length_size(item.tag) - first));
    }
    return item;
}

/* Steps over the next item, or the previous one, which must exist. */
static inline struct strip_item strip_read(struct strip_place *place)
{
    struct strip_place from = *place;
    strip_skip(place);
    return strip_between(from, *place);
}

static inline struct strip_item strip_read_back(struct strip_place *place)
{
    struct strip_place to = *place;
    strip_skip_back(place);
    return strip_between(*place, to);
}

/* The place before item `index` of `count`, reached from the nearer end. */
struct strip_place strip_seek(struct slice strip, size_t count, size_t index);

/* The replacement of a run of items by others. It holds no pointer into the strip, which may move
 * while its owner makes room. */
struct strip_edit {
    size_t offset;   /* Of the joint before the run. */
    size_t old_size; /* The run with the joints at both its ends, */
    size_t new_size; /* and what takes their place. */
    uint8_t tag_before;
    uint8_t tag_after;
    const struct strip_item *items;
    size_t item_count;
};

struct strip_edit strip_plan(struct slice strip, struct strip_place from, struct strip_place to,
                             const struct strip_item *items, size_t item_count);
/* Plans to put `item`, unless it is NULL, in place of `removed` items from `index` of `count`. */
struct strip_edit strip_plan_at(struct slice strip, size_t count, size_t index, size_t removed,
                                const struct strip_item *item);
/* Writes the edit's new_size bytes. */
void strip_write(char *out, const struct strip_edit *edit);
/* Edits a strip of `size` bytes that has room to grow at its end. */
void strip_apply(char *strip, size_t size, const struct strip_edit *edit);

/* Removes the first `most` items that equal `item`, or the last. Returns their number. */
size_t strip_remove_equal(char *strip, size_t size, const struct strip_item *item, size_t most,
                          bool from_end);

static inline size_t strip_size_after(size_t size, const struct strip_edit *edit)
{
    return size - edit->old_size + edit->new_size;
}
