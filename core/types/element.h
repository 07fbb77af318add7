/* core/types/element.h: one element of any collection, as it passes between a value and a file. */
#pragma once

#include "core/base/slice.h"

struct element {
    struct slice member; /* A list item, a set or sorted-set member, or a hash field. */
    struct slice value;  /* Hashes only. */
    double score;        /* Sorted sets only; never NaN. */
    int64_t deadline_ms; /* Hashes only; or NO_DEADLINE. */
};

/* The slices last until it returns. A nonzero result ends the walk, which returns it. */
typedef int element_visitor(void *context, const struct element *element);
