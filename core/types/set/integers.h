/* core/types/set/integers.h: the encoding of a small set of integers, behind core/types/set/set.h.
 * After a pack's header come the integers in ascending order, all of one width: the least of 1, 2,
 * 4 and 8 bytes that holds each. The width is not stored, as size and count give it. */
#pragma once

#include "core/types/element.h"
#include "core/types/encoding/pack.h"

/* A view of the blob, which lasts until the record changes. */
struct integers {
    const char *data;
    size_t count;
    size_t width;
};

static inline int64_t integers_get(struct integers set, size_t index)
{
    const char *at = set.data + index * set.width;
    union {
        int16_t two;
        int32_t four;
        int64_t eight;
    } value;
    switch (set.width) {
    case 1:
        return (int8_t)*at;
    case 2:
        memcpy(&value, at, 2);
        return value.two;
    case 4:
        memcpy(&value, at, 4);
        return value.four;
    default:
        memcpy(&value, at, 8);
        return value.eight;
    }
}

struct integers integers_of(const struct record *record);
size_t integers_width_for(int64_t value);
/* Sets `*index` to where the value is or would go. */
bool integers_find(struct integers set, int64_t value, size_t *index);
struct record *integers_insert(struct db *db, struct record *record, size_t index, int64_t value);
struct record *integers_remove(struct db *db, struct record *record, size_t index);
/* Visits the value as a set's member. */
int integers_visit(int64_t value, element_visitor *visit, void *context);
