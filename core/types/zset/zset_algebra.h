/* core/types/zset/zset_algebra.h: unions, intersections and differences of sorted sets and plain
 * sets, whose members count as having a score of 1. The caller owns each resulting ranking. Sums
 * are taken in Redis's order, from the smallest operand up, as rounding depends on it. A result
 * that is not a number becomes 0. */
#pragma once

#include "core/types/zset/ranking.h"

enum aggregate { AGGREGATE_SUM, AGGREGATE_MIN, AGGREGATE_MAX };

struct operand {
    const struct record *record; /* NULL for a missing key. */
    double weight;
};

/* There is at least one operand. These may reorder them. */
struct ranking *zset_union(struct operand *operands, size_t count, enum aggregate aggregate);
struct ranking *zset_intersection(struct operand *operands, size_t count, enum aggregate aggregate);
/* Stops counting at `limit`. */
size_t zset_intersection_length(struct operand *operands, size_t count, size_t limit);
/* The members of the first operand that no other has. Weights are ignored. */
struct ranking *zset_difference(struct operand *operands, size_t count);
