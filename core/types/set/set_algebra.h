/* core/types/set/set_algebra.h: intersections, unions and differences of sets.
 * Inputs are records of sets, at least one, with NULL for a missing key. */
#pragma once

#include "core/base/buf.h"
#include "core/types/set/set_table.h"

/* Distinct members, held apart from any key. */
struct set_result {
    size_t count;

    /* Private. */
    const struct store_settings *settings;
    struct set_table *table;
    struct buf first_entries; /* In order of arrival, as many as a small set could hold. */
};

void set_result_init(struct set_result *result, const struct store_settings *settings);
void set_result_release(struct set_result *result);
/* An element_visitor whose context is the result. */
int set_result_add(void *context, const struct element *element);
/* A small result comes as a small set would hold it: leading integers sorted, then by arrival. */
void set_result_each(const struct set_result *result, element_visitor *visit, void *context);
/* Makes or replaces the key. The result must not be empty, and can only be released afterwards. */
void set_result_store(struct set_result *result, struct db *db, struct slice key);

/* Visits each common member, in the order of the smallest set. It reorders `sets`. With
 * `counts_only`, the element may be NULL. */
void set_intersect(const struct record **sets, size_t count, bool counts_only,
                   element_visitor *visit, void *context);
void set_unite(const struct record **sets, size_t count, struct set_result *result);
/* The first set without the members of the others. */
void set_subtract(const struct record **sets, size_t count, struct set_result *result);
