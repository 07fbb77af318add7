/* core/types/set/set.h: sets.
 * A set starts as a sorted array of integers in its record. Another kind of member turns it into a
 * pack of bare items, oldest first, and past the set-max-* settings it becomes a table for good.
 * Moves: a function that takes `struct record **` may move the record and updates the pointer. No
 * argument may point into the set. An emptied set is left for the caller to delete. */
#pragma once

#include "core/types/collection.h"

extern const struct collection_type set_type;

bool set_contains(const struct record *record, struct slice member);
/* True if the member is new. */
bool set_add(struct db *db, struct record **record, struct slice member);
bool set_remove(struct db *db, struct record **record, struct slice member);
/* Visits a random member and then removes it. The set must not be empty. */
void set_pop(struct db *db, struct record **record, element_visitor *visit, void *context);
/* As table_scan(). A small set is visited whole. */
uint64_t set_scan(const struct record *record, uint64_t cursor, element_visitor *visit,
                  void *context);
