#include "core/types/zset/zset_algebra.h"

#include "core/types/set/set.h"
#include "core/types/value.h"
#include "core/types/zset/zset.h"

#include <math.h>
#include <stdlib.h>

struct combination {
    const struct operand *operands;
    size_t count;
    const struct operand *current; /* The one being visited. */
    enum aggregate aggregate;
    struct ranking *result; /* NULL when only counting, */
    size_t still_wanted;    /* and then how many more members to count. */
};

struct sized_operand {
    struct operand operand;
    size_t length;
    size_t position;
};

static size_t operand_length(const struct operand *operand)
{
    return operand->record != NULL ? value_length(operand->record) : 0;
}

static int compare_lengths(const void *left, const void *right)
{
    const struct sized_operand *a = left;
    const struct sized_operand *b = right;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return (a->position > b->position) - (a->position < b->position);
}

static void sort_by_length(struct operand *operands, size_t count)
{
    struct sized_operand *sized = mem_alloc(NULL, count * sizeof *sized);
    for (size_t i = 0; i < count; i++)
        sized[i] = (struct sized_operand){operands[i], operand_length(&operands[i]), i};
    qsort(sized, count, sizeof *sized, compare_lengths);
    for (size_t i = 0; i < count; i++)
        operands[i] = sized[i].operand;
    mem_free(NULL, sized, 0);
}

static bool operand_find(const struct operand *operand, struct slice member, double *score)
{
    if (record_type(operand->record) == TYPE_SET) {
        *score = 1;
        return set_contains(operand->record, member);
    }
    struct zset_place place;
    bool found = zset_find(operand->record, member, &place);
    *score = place.score;
    return found;
}

static void visit_operand(struct combination *combination, const struct operand *operand,
                          element_visitor *visit)
{
    combination->current = operand;
    if (operand->record != NULL)
        value_each(operand->record, visit, combination);
}

static double current_score(const struct combination *combination, const struct element *element)
{
    return record_type(combination->current->record) == TYPE_SET ? 1 : element->score;
}

static double weighted(const struct operand *operand, double score)
{
    /* Keeps the compiler from fusing it with a sum, which would round differently by processor. */
    volatile double product = operand->weight * score;
    return product;
}

static double zero_if_nan(double score)
{
    return isnan(score) ? 0 : score;
}

static double combine(enum aggregate aggregate, double so_far, double score)
{
    if (aggregate == AGGREGATE_SUM)
        return zero_if_nan(so_far + score);
    return (aggregate == AGGREGATE_MIN ? score < so_far : score > so_far) ? score : so_far;
}

static int unite_member(void *context, const struct element *element)
{
    struct combination *combination = context;
    double score = zero_if_nan(weighted(combination->current, current_score(combination, element)));
    struct table_place place;
    struct ranked *ranked = table_find(&combination->result->table, element->member, &place);
    if (ranked != NULL)
        ranked->score = combine(combination->aggregate, ranked->score, score);
    else
        ranking_add_unordered(combination->result, &place, element->member, score);
    return 0;
}

struct ranking *zset_union(struct operand *operands, size_t count, enum aggregate aggregate)
{
    sort_by_length(operands, count);
    struct combination combination = {.aggregate = aggregate, .result = ranking_create()};
    for (size_t i = 0; i < count; i++)
        visit_operand(&combination, &operands[i], unite_member);
    ranking_order(combination.result);
    return combination.result;
}

static int intersect_member(void *context, const struct element *element)
{
    struct combination *combination = context;
    double total = zero_if_nan(weighted(combination->current, current_score(combination, element)));
    for (size_t i = 1; i < combination->count; i++) {
        const struct operand *other = &combination->operands[i];
        double score;
        if (!operand_find(other, element->member, &score))
            return 0;
        total = combine(combination->aggregate, total, weighted(other, score));
    }
    if (combination->result == NULL)
        return --combination->still_wanted == 0;
    ranking_add_new(combination->result, element->member, total);
    return 0;
}

static void intersect(struct combination *combination, struct operand *operands, size_t count)
{
    sort_by_length(operands, count);
    combination->operands = operands;
    combination->count = count;
    visit_operand(combination, &operands[0], intersect_member);
}

struct ranking *zset_intersection(struct operand *operands, size_t count, enum aggregate aggregate)
{
    struct combination combination = {.aggregate = aggregate, .result = ranking_create()};
    intersect(&combination, operands, count);
    return combination.result;
}

size_t zset_intersection_length(struct operand *operands, size_t count, size_t limit)
{
    struct combination combination = {.still_wanted = limit};
    intersect(&combination, operands, count);
    return limit - combination.still_wanted;
}

static int keep_if_unique(void *context, const struct element *element)
{
    struct combination *combination = context;
    for (size_t i = 0; i < combination->count; i++) {
        double score;
        if (operand_find(&combination->operands[i], element->member, &score))
            return 0;
    }
    ranking_add_new(combination->result, element->member, current_score(combination, element));
    return 0;
}

static int strike_member(void *context, const struct element *element)
{
    struct combination *combination = context;
    ranking_remove(combination->result, element->member);
    return combination->result->tree.count == 0;
}

/* Operands much smaller than the first are walked, and the others searched, so that the work is
 * linear in the total length however many there are. */
struct ranking *zset_difference(struct operand *operands, size_t count)
{
    enum { MUCH_SMALLER = 4 };
    sort_by_length(operands + 1, count - 1);
    size_t first_searched = 1;
    while (first_searched < count &&
           operand_length(&operands[first_searched]) <= operand_length(operands) / MUCH_SMALLER)
        first_searched++;
    struct combination combination = {.operands = operands + first_searched,
                                      .count = count - first_searched,
                                      .result = ranking_create()};
    visit_operand(&combination, &operands[0], keep_if_unique);
    for (size_t i = 1; i < first_searched; i++)
        visit_operand(&combination, &operands[i], strike_member);
    return combination.result;
}
