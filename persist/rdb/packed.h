/* persist/rdb/packed.h: walks the packed collections that RDB files carry as strings, checking
 * every size, link and count on the way. The layouts are beside the decoders. */
#pragma once

#include "core/base/number.h"

enum packed_form { PACKED_LISTPACK, PACKED_ZIPLIST, PACKED_INTSET, PACKED_ZIPMAP };

struct packed_entry {
    struct slice text; /* In the collection, or in `digits`. */
    char digits[NUMBER_INT_CHARS];
};

struct packed {
    const char *fault; /* Why the walk ended early, or NULL. */

    /* Private. */
    enum packed_form form;
    struct slice rest;
    size_t size;
    uint64_t count;
    uint64_t stated_count;
    size_t stated_last_at;
    size_t previous_size;
    size_t integer_size;
    int64_t previous_integer;
};

const char *packed_form_name(enum packed_form form);
void packed_open(struct packed *packed, enum packed_form form, struct slice bytes);
/* False at the end, or at a fault. A zipmap gives fields and values in turn. */
bool packed_next(struct packed *packed, struct packed_entry *entry);
