/* tools/kvdump/tally/largest.h: keeps the largest of the entries that it is shown. */
#pragma once

#include "tools/kvdump/input/entry.h"

struct large_entry {
    struct entry entry; /* Only its item, length and memory; it owns its key and encoding. */
    int64_t weight;
};

/* Set the first two and zero the rest. */
struct largest {
    size_t limit;
    bool by_length;
    struct large_entry *entries;
    size_t count;
    bool is_cut; /* The first `limit` are sorted, and a newcomer has to beat the last of them. */
};

/* The entry has been measured. */
void largest_add(struct largest *largest, const struct entry *entry);
/* Leaves at most `limit` entries, the largest first, and equals by key. */
void largest_sort(struct largest *largest);
void largest_release(struct largest *largest);
