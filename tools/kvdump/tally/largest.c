#include "tools/kvdump/tally/largest.h"

#include <stdlib.h>

static int compare(const void *left, const void *right)
{
    const struct large_entry *a = left;
    const struct large_entry *b = right;
    if (a->weight != b->weight)
        return a->weight > b->weight ? -1 : 1;
    int order = slice_compare(a->entry.item.key, b->entry.item.key);
    return order != 0
               ? order
               : (a->entry.item.db > b->entry.item.db) - (a->entry.item.db < b->entry.item.db);
}

static void cut(struct largest *largest, size_t count)
{
    while (largest->count > count) {
        struct rdb_item *item = &largest->entries[--largest->count].entry.item;
        free((char *)item->key.data);
        free((char *)item->encoding);
    }
}

void largest_sort(struct largest *largest)
{
    if (largest->count > 0)
        qsort(largest->entries, largest->count, sizeof *largest->entries, compare);
    largest->is_cut = largest->count >= largest->limit;
    cut(largest, largest->limit);
}

void largest_add(struct largest *largest, const struct entry *entry)
{
    int64_t weight = largest->by_length ? entry->length : (int64_t)entry->memory;
    if (largest->is_cut && weight < largest->entries[largest->limit - 1].weight)
        return;
    struct large_entry added = {
        .entry = {.item = entry->item, .length = entry->length, .memory = entry->memory},
        .weight = weight,
    };
    if (largest->is_cut && compare(&added, &largest->entries[largest->limit - 1]) > 0)
        return;
    if (largest->entries == NULL)
        largest->entries = mem_alloc(NULL, 2 * largest->limit * sizeof added);
    added.entry.item.key.data = mem_string(entry->item.key);
    added.entry.item.encoding = mem_string(slice_from_string(entry->item.encoding));
    added.entry.item.string = SLICE("");
    largest->entries[largest->count++] = added;
    if (largest->count == 2 * largest->limit)
        largest_sort(largest);
}

void largest_release(struct largest *largest)
{
    cut(largest, 0);
    free(largest->entries);
}
