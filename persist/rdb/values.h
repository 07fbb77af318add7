/* persist/rdb/values.h: how each type byte's value is laid out, and its decoder. */
#pragma once

#include "core/types/element.h"
#include "persist/rdb/input.h"
#include "persist/rdb/item.h"
#include "persist/rdb/packed.h"

struct value_walk {
    struct input *in;
    const struct value_layout *layout;
    element_visitor *visit; /* Or NULL. Streams and modules have no elements. */
    void *context;
    uint64_t length;
    bool stopped; /* By the visitor. */
};

struct value_layout {
    enum rdb_type type;
    const char *encoding;
    int version; /* The first that has it. */
    /* NULL for a string. A module's starts after the module's id. */
    void (*walk)(struct value_walk *walk);
    enum packed_form form;
    int variant;
};

/* NULL if this producer's use of the code is unknown. */
const struct value_layout *value_layout_of(unsigned code, bool valkey);
