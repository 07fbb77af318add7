#include "core/types/hash/field_heap.h"

#include "core/types/hash/field.h"

enum { FANOUT = 4, PAGE_FIELDS = 512 };

static char *field_at(const struct field_heap *heap, size_t place)
{
    return heap->pages[place / PAGE_FIELDS][place % PAGE_FIELDS];
}

static int64_t deadline_at(const struct field_heap *heap, size_t place)
{
    return field_deadline_ms(field_at(heap, place));
}

static size_t place_of(const char *field)
{
    uint32_t place;
    memcpy(&place, field + FIELD_DEADLINE_SIZE, sizeof place);
    return place;
}

static void put(struct field_heap *heap, size_t place, char *field)
{
    uint32_t narrow = (uint32_t)place;
    memcpy(field + FIELD_DEADLINE_SIZE, &narrow, sizeof narrow);
    heap->pages[place / PAGE_FIELDS][place % PAGE_FIELDS] = field;
}

/* Fills the hole at `place`, moving it up or down to where `field` belongs. */
static void settle(struct field_heap *heap, size_t place, char *field)
{
    int64_t deadline_ms = field_deadline_ms(field);
    while (place > 0 && deadline_at(heap, (place - 1) / FANOUT) > deadline_ms) {
        put(heap, place, field_at(heap, (place - 1) / FANOUT));
        place = (place - 1) / FANOUT;
    }
    for (size_t first; (first = place * FANOUT + 1) < heap->count;) {
        size_t least = first;
        for (size_t child = first + 1; child < MIN(first + FANOUT, heap->count); child++) {
            if (deadline_at(heap, child) < deadline_at(heap, least))
                least = child;
        }
        if (deadline_at(heap, least) >= deadline_ms)
            break;
        put(heap, place, field_at(heap, least));
        place = least;
    }
    put(heap, place, field);
}

/* An array of no pointers is NULL. */
static void *resize_pointers(struct mem_account *account, void *array, size_t old_count,
                             size_t new_count)
{
    if (new_count > 0)
        return mem_resize(account, array, old_count * sizeof(void *), new_count * sizeof(void *));
    mem_free(account, array, old_count * sizeof(void *));
    return NULL;
}

void field_heap_add(struct field_heap *heap, struct mem_account *account, char *field)
{
    size_t page = heap->count / PAGE_FIELDS;
    size_t used = heap->count % PAGE_FIELDS;
    if (used == 0) {
        heap->pages = resize_pointers(account, heap->pages, page, page + 1);
        heap->pages[page] = NULL;
    }
    heap->pages[page] = resize_pointers(account, heap->pages[page], used, used + 1);
    settle(heap, heap->count++, field);
}

void field_heap_remove(struct field_heap *heap, struct mem_account *account, const char *field)
{
    char *last = field_at(heap, --heap->count);
    if (last != field)
        settle(heap, place_of(field), last);
    size_t page = heap->count / PAGE_FIELDS;
    size_t used = heap->count % PAGE_FIELDS;
    heap->pages[page] = resize_pointers(account, heap->pages[page], used + 1, used);
    if (used == 0)
        heap->pages = resize_pointers(account, heap->pages, page + 1, page);
}

void field_heap_reorder(struct field_heap *heap, char *field)
{
    settle(heap, place_of(field), field);
}

char *field_heap_first(const struct field_heap *heap)
{
    return heap->count > 0 ? field_at(heap, 0) : NULL;
}

static size_t count_from(const struct field_heap *heap, size_t place, int64_t time_ms)
{
    if (place >= heap->count || deadline_at(heap, place) >= time_ms)
        return 0;
    size_t count = 1;
    for (size_t child = 1; child <= FANOUT; child++)
        count += count_from(heap, place * FANOUT + child, time_ms);
    return count;
}

size_t field_heap_count_before(const struct field_heap *heap, int64_t time_ms)
{
    return count_from(heap, 0, time_ms);
}

void field_heap_release(struct field_heap *heap)
{
    for (size_t page = 0; page * PAGE_FIELDS < heap->count; page++)
        mem_free(NULL, heap->pages[page], 0);
    mem_free(NULL, heap->pages, 0);
}

static size_t pointers_memory(size_t count)
{
    return count > 0 ? mem_block_size(count * sizeof(void *)) : 0;
}

size_t field_heap_memory(size_t count)
{
    return count / PAGE_FIELDS * pointers_memory(PAGE_FIELDS) +
           pointers_memory(count % PAGE_FIELDS) +
           pointers_memory((count + PAGE_FIELDS - 1) / PAGE_FIELDS);
}
