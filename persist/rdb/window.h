/* persist/rdb/window.h: looks ahead in a source, for formats whose units must be seen whole.
 * It grows only with bytes that have arrived. */
#pragma once

#include "persist/rdb/bytes.h"

/* Set `source` and `offset`, and zero the rest. */
struct window {
    struct byte_source *source;
    uint64_t offset;    /* Of the first byte in view. */
    struct slice bytes; /* In view. They move when more are asked for. */

    /* Private. */
    struct buf space;
    struct slice unseen;
};

/* Returns 1 with at least `size` bytes in view, 0 with all that the source has left, or an error.
 */
int window_show(struct window *window, size_t size, struct error *err);

static inline void window_advance(struct window *window, size_t size)
{
    window->bytes = slice_after(window->bytes, size);
    window->offset += size;
}

void window_release(struct window *window);
