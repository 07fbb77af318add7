/* core/types/hash/field.h: how both encodings of a hash store a field.
 *
 *   ITEM_MARK, 6 bytes   its deadline in Unix ms, little-endian; only if it has one
 *   4 bytes              its place in the deadline heap; only after a deadline, and in a table
 *   item, item           its name and its value */
#pragma once

#include "core/types/hash/hash.h"

enum { FIELD_DEADLINE_SIZE = 7, FIELD_HEAP_PLACE_SIZE = 4 };

static inline bool field_is_timed(const char *field)
{
    return *field == ITEM_MARK;
}

static inline int64_t field_deadline_ms(const char *field)
{
    if (!field_is_timed(field))
        return NO_DEADLINE;
    uint64_t word; /* The eighth byte belongs to what follows. */
    memcpy(&word, field, sizeof word);
    return (int64_t)(word << 8 >> 16);
}

static inline void field_write_deadline(char *field, int64_t deadline_ms)
{
    *field = ITEM_MARK;
    memcpy(field + 1, &deadline_ms, FIELD_DEADLINE_SIZE - 1);
}

/* `name` is where the field's first item starts. */
static inline void field_read_value(const char *field, const char *name, struct hash_value *value)
{
    value->text = item_text(item_end(name), &value->digits);
    value->deadline_ms = field_deadline_ms(field);
}

static inline int field_visit(const char *field, const char *name, element_visitor *visit,
                              void *context)
{
    struct item_digits name_digits;
    struct item_digits value_digits;
    struct element element = {.member = item_text(name, &name_digits),
                              .value = item_text(item_end(name), &value_digits),
                              .deadline_ms = field_deadline_ms(field)};
    return visit(context, &element);
}
