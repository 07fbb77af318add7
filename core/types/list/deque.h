/* core/types/list/deque.h: the items of a large list, as a ring of strips of a few KiB.
 * Changes at either end take constant amortised time. Finding an index adds up the strips' counts
 * from the nearer end, and then walks one strip.
 * Invariant: no strip is empty, and only one that holds a single item exceeds DEQUE_CHUNK_MAX.
 * All zeros and an account is an empty deque. The account must not move. */
#pragma once

#include "core/base/mem.h"
#include "core/types/encoding/strip.h"

enum { DEQUE_CHUNK_MAX = 8192 };

struct chunk;

struct deque {
    struct chunk *ring;
    uint32_t ring_capacity;
    uint32_t ring_start;
    uint32_t chunk_count;
    size_t count;
    size_t item_bytes; /* The sum of strip_item_size(). */
    struct mem_account *account;
};

struct deque_place {
    size_t chunk;
    struct strip_place place;
};

/* The place before item `index`; the count gives the end. The deque must not be empty. */
struct deque_place deque_seek(const struct deque *deque, size_t index);
struct slice deque_strip(const struct deque *deque, size_t chunk);

/* Items must not point into the deque. */
void deque_insert(struct deque *deque, size_t index, const struct strip_item *item);
void deque_replace(struct deque *deque, size_t index, const struct strip_item *item);
void deque_remove(struct deque *deque, size_t index, size_t count);
/* As strip_remove_equal(). */
size_t deque_remove_equal(struct deque *deque, const struct strip_item *item, size_t most,
                          bool from_end);
/* Writes all the items as one strip, of STRIP_EMPTY_SIZE + item_bytes. */
void deque_flatten(const struct deque *deque, char *out);
/* Frees it all and leaves the deque empty. */
void deque_clear(struct deque *deque);

/* What a deque takes when it was filled from one end with items of even size. */
size_t deque_memory(size_t count, size_t item_bytes);
