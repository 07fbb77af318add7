#include "tools/bench/generator/keys.h"

#include "core/base/mem.h"

#include <math.h>

void keys_use_zipf(struct keys *keys, double exponent)
{
    keys->order = ORDER_ZIPF;
    keys->cumulative = mem_alloc(NULL, keys->count * sizeof *keys->cumulative);
    double total = 0;
    for (uint64_t rank = 0; rank < keys->count; rank++) {
        total += pow((double)(rank + 1), -exponent);
        keys->cumulative[rank] = total;
    }
}

void keys_release(struct keys *keys)
{
    mem_free(NULL, keys->cumulative, 0);
}

static uint64_t draw_zipf_rank(struct keys *keys)
{
    double share = (double)(random_next(&keys->random) >> 11) * 0x1p-53;
    double weight = share * keys->cumulative[keys->count - 1];
    uint64_t low = 0;
    uint64_t high = keys->count - 1;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        if (keys->cumulative[middle] <= weight)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct draw keys_draw(struct keys *keys)
{
    uint64_t rank;
    if (keys->order == ORDER_UNIFORM)
        rank = random_below(&keys->random, keys->count);
    else if (keys->order == ORDER_SEQUENTIAL)
        rank = keys->drawn++ % keys->count;
    else
        rank = draw_zipf_rank(keys);
    return (struct draw){.id = keys->first + rank, .further = {random_next(&keys->random)}};
}
