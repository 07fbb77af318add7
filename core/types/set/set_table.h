/* core/types/set/set_table.h: the encoding of a large set, behind core/types/set/set.h.
 * Each entry of the table is a heap block with one item, never an integer. */
#pragma once

#include "core/types/collection.h"
#include "core/types/encoding/table.h"

struct set_table {
    struct object object;
    struct table members;
    size_t member_bytes;
};

struct set_table *set_table_create(void);
/* For a set that no database owns. It may be NULL. */
void set_table_destroy(struct set_table *set);
bool set_table_contains(const struct set_table *set, struct slice member);
/* An element_visitor whose context is the set. */
int set_table_add_element(void *set, const struct element *element);
/* The new entry, or NULL if the member was there. */
const char *set_table_add(struct set_table *set, struct slice member);
/* Removes and frees the entry that was found at `place`. */
void set_table_remove(struct set_table *set, const struct table_place *place, char *entry);
/* A table_visitor whose context is a struct element_walk. */
int set_table_visit(void *walk, void *entry);

/* What the member would add to member_bytes. */
size_t set_table_member_memory(struct slice member);
size_t set_table_usage(size_t count, size_t member_bytes);
