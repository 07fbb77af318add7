/* tools/kvdump/export/spool.h: holds a collection's elements until they have been counted. Beyond a
 * megabyte they go to a temporary file. */
#pragma once

#include "core/types/element.h"
#include "persist/rdb/bytes.h"

struct spool {
    uint64_t count;
    int64_t first_deadline_ms; /* Or NO_DEADLINE. */

    /* Private. */
    struct buf held;
    int fd;
    struct error *err;
};

/* All the functions report through `err`. */
void spool_init(struct spool *spool, struct error *err);
void spool_release(struct spool *spool);
/* An element_visitor whose context is the spool. */
int spool_add(void *context, const struct element *element);
/* Visits the elements in order, and forgets them. */
int spool_drain(struct spool *spool, element_visitor *visit, void *context);
