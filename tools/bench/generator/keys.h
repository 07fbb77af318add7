/* tools/bench/generator/keys.h: which key each operation uses. Keys are numbers in
 * [first, first + count); patterns turn them into text. */
#pragma once

#include "core/base/random.h"

enum key_order { ORDER_UNIFORM, ORDER_SEQUENTIAL, ORDER_ZIPF };

struct keys {
    enum key_order order;
    uint64_t first;
    uint64_t count;
    struct random random;
    uint64_t drawn;
    double *cumulative; /* For Zipf: the total weight up to each rank. */
};

/* All that it takes to make an operation's requests, and later their expected replies. */
struct draw {
    uint64_t id;
    struct random further;
};

/* Makes the chance of the key of rank r proportional to 1 / r^exponent. */
void keys_use_zipf(struct keys *keys, double exponent);
void keys_release(struct keys *keys);

struct draw keys_draw(struct keys *keys);

/* Moves on to a further key of the same operation. */
static inline void keys_draw_again(const struct keys *keys, struct draw *draw)
{
    draw->id = keys->first + random_below(&draw->further, keys->count);
}
