/* core/types/hash/hash_table.h: the encoding of a large hash, behind core/types/hash/hash.h.
 * Each field is one heap block (core/types/hash/field.h) whose name is never stored as an integer.
 * Invariant: a field is in the heap exactly when it has a deadline. */
#pragma once

#include "core/types/encoding/table.h"
#include "core/types/hash/field_heap.h"
#include "core/types/hash/hash.h"

struct hash_table {
    struct object object;
    struct table fields;
    struct field_heap timed;
    size_t field_bytes;
};

struct hash_table *hash_table_create(void);
bool hash_table_get(const struct hash_table *hash, struct slice name, struct hash_value *value);
/* True if the field is new. Without `overwrite`, one that is there stays as it is. */
bool hash_table_put(struct hash_table *hash, const struct element *element, bool overwrite);
void hash_table_set_deadline(struct hash_table *hash, struct slice name, int64_t deadline_ms);
/* `name` may point into the field. */
bool hash_table_remove(struct hash_table *hash, struct slice name);
/* The name of the field that is due first. One must have a deadline. */
struct slice hash_table_first_due(const struct hash_table *hash);

int hash_table_each(const struct hash_table *hash, element_visitor *visit, void *context);
int hash_table_pick(const struct hash_table *hash, struct random *random, element_visitor *visit,
                    void *context);
uint64_t hash_table_scan(const struct hash_table *hash, uint64_t cursor, element_visitor *visit,
                         void *context);

/* What the element would add to field_bytes. */
size_t hash_table_field_memory(const struct element *element);
size_t hash_table_usage(size_t count, size_t timed_count, size_t field_bytes);
