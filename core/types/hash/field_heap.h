/* core/types/hash/field_heap.h: the timed fields of a large hash, earliest deadline first.
 * It is a 4-ary heap kept in small pages, so that growing never copies much. Fields are borrowed,
 * and each records its own place (core/types/hash/field.h). All zeros is an empty heap. */
#pragma once

#include "core/base/mem.h"

struct field_heap {
    char ***pages;
    size_t count;
};

void field_heap_add(struct field_heap *heap, struct mem_account *account, char *field);
void field_heap_remove(struct field_heap *heap, struct mem_account *account, const char *field);
/* Call it after changing the field's deadline. */
void field_heap_reorder(struct field_heap *heap, char *field);
/* NULL if it is empty. */
char *field_heap_first(const struct field_heap *heap);
size_t field_heap_count_before(const struct field_heap *heap, int64_t time_ms);
/* Refunds nothing: the account must be ending. */
void field_heap_release(struct field_heap *heap);
/* What a heap of `count` fields allocates. */
size_t field_heap_memory(size_t count);
