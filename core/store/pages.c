#include "core/store/pages.h"

#include <stdlib.h>

enum { CLASS_COUNT_MAX = 176, NO_SLOT = UINT16_MAX, NEXT_FREE_AT = 2 };

_Static_assert(sizeof(struct page) <= POOL_NOTE_SIZE, "a page's note fits");

/* Free slots are counted as spare_pages whole pages' worth, and spare_slots more. */
struct size_class {
    uint32_t first_open;
    uint32_t page_count;
    uint32_t spare_pages;
    int32_t spare_slots;
};

/* A class has the largest even slot size that gives its number of slots to a page. */
static struct {
    uint8_t class_by_half_size[RECORD_SIZE_MAX / 2 + 2];
    uint16_t slot_size[CLASS_COUNT_MAX];
    uint16_t slot_count[CLASS_COUNT_MAX];
} sizes;

__attribute__((constructor)) static void compute_size_classes(void)
{
    int last = -1;
    for (size_t half = 0; half < ARRAY_SIZE(sizes.class_by_half_size); half++) {
        size_t size = MAX(2 * half, SLOT_SIZE_MIN);
        if (last < 0 || size > sizes.slot_size[last]) {
            sizes.slot_count[++last] = (uint16_t)(POOL_PAGE_SIZE / size);
            sizes.slot_size[last] = (uint16_t)(POOL_PAGE_SIZE / sizes.slot_count[last] & ~1);
        }
        sizes.class_by_half_size[half] = (uint8_t)last;
    }
}

static unsigned class_of_size(size_t size)
{
    return sizes.class_by_half_size[(size + 1) / 2];
}

size_t pages_slot_size(size_t size)
{
    return sizes.slot_size[class_of_size(size)];
}

static struct size_class *class_of_page(const struct pages *pages, const struct page *page)
{
    return &pages->classes[page->group * CLASS_COUNT_MAX + page->size_class];
}

static void count_free_slots(struct pages *pages, const struct page *page, int change)
{
    struct size_class *class = class_of_page(pages, page);
    int per_page = sizes.slot_count[page->size_class];
    class->spare_slots += change;
    if (class->spare_slots < 0) {
        class->spare_slots += per_page;
        class->spare_pages--;
        pages->spare_pages--;
    } else if (class->spare_slots >= per_page) {
        class->spare_slots -= per_page;
        class->spare_pages++;
        pages->spare_pages++;
    }
}

static void heap_put(struct pages *pages, struct page_heap *heap, uint32_t at,
                     struct page_heap_item item)
{
    heap->items[at] = item;
    pages_page(pages, item.page)->heap_at = at;
}

/* Puts the item in the hole at `at`, or as far above or below as its bound belongs. */
static void heap_settle(struct pages *pages, struct page_heap *heap, uint32_t at,
                        struct page_heap_item item)
{
    for (; at > 0 && item.due_ms < heap->items[(at - 1) / 2].due_ms; at = (at - 1) / 2)
        heap_put(pages, heap, at, heap->items[(at - 1) / 2]);
    for (uint32_t child; (child = 2 * at + 1) < heap->count; at = child) {
        if (child + 1 < heap->count && heap->items[child + 1].due_ms < heap->items[child].due_ms)
            child++;
        if (item.due_ms <= heap->items[child].due_ms)
            break;
        heap_put(pages, heap, at, heap->items[child]);
    }
    heap_put(pages, heap, at, item);
}

static void heap_set_count(struct pages *pages, struct page_heap *heap, uint32_t count)
{
    size_t old_size = heap->count * sizeof *heap->items;
    if (count > 0) {
        heap->items =
            mem_resize(pages->account, heap->items, old_size, count * sizeof *heap->items);
    } else {
        mem_free(pages->account, heap->items, old_size);
        heap->items = NULL;
    }
    heap->count = count;
}

static void open_page(struct pages *pages, uint32_t number)
{
    struct page *page = pages_page(pages, number);
    struct size_class *class = class_of_page(pages, page);
    page->closed = false;
    page->previous_open = NO_PAGE;
    page->next_open = class->first_open;
    if (class->first_open != NO_PAGE)
        pages_page(pages, class->first_open)->previous_open = number;
    class->first_open = number;
}

void pages_close(struct pages *pages, uint32_t number)
{
    struct page *page = pages_page(pages, number);
    if (!page->closed) {
        if (page->next_open != NO_PAGE)
            pages_page(pages, page->next_open)->previous_open = page->previous_open;
        if (page->previous_open != NO_PAGE)
            pages_page(pages, page->previous_open)->next_open = page->next_open;
        else
            class_of_page(pages, page)->first_open = page->next_open;
    }
    page->closed = true;
    page->next_open = number; /* Tells it from a full page, which a free slot opens again. */
}

static void add_page(struct pages *pages, enum page_group group, unsigned size_class)
{
    uint32_t number = pool_take(pages->pool);
    struct page *page = pages_page(pages, number);
    *page = (struct page){.owner = pages,
                          .slot_size = sizes.slot_size[size_class],
                          .first_free = NO_SLOT,
                          .size_class = (uint8_t)size_class,
                          .group = (uint8_t)group,
                          .due_ms = {NEVER_MS, NEVER_MS, NEVER_MS, NEVER_MS}};
    class_of_page(pages, page)->page_count++;
    count_free_slots(pages, page, sizes.slot_count[size_class]);
    open_page(pages, number);
    struct page_heap *heap = &pages->heaps[group];
    heap_set_count(pages, heap, heap->count + 1);
    heap_put(pages, heap, heap->count - 1, (struct page_heap_item){NEVER_MS, number});
}

void pages_drop(struct pages *pages, uint32_t number)
{
    struct page *page = pages_page(pages, number);
    pages_close(pages, number);
    mem_refund(pages->account, (size_t)page->used * page->slot_size);
    count_free_slots(pages, page, page->used - sizes.slot_count[page->size_class]);
    class_of_page(pages, page)->page_count--;

    struct page_heap *heap = &pages->heaps[page->group];
    struct page_heap_item last = heap->items[heap->count - 1];
    heap_set_count(pages, heap, heap->count - 1);
    if (last.page != number)
        heap_settle(pages, heap, page->heap_at, last);
    pool_give(pages->pool, number);
}

static void create_classes(struct pages *pages)
{
    size_t count = (size_t)GROUP_COUNT * CLASS_COUNT_MAX;
    pages->classes = mem_alloc(NULL, count * sizeof *pages->classes);
    for (size_t i = 0; i < count; i++)
        pages->classes[i] = (struct size_class){.first_open = NO_PAGE};
}

void pages_release(struct pages *pages)
{
    free(pages->classes);
}

struct record *pages_allocate(struct pages *pages, enum page_group group, size_t size)
{
    if (UNLIKELY(pages->classes == NULL))
        create_classes(pages);
    unsigned size_class = class_of_size(size);
    const struct size_class *class = &pages->classes[group * CLASS_COUNT_MAX + size_class];
    if (class->first_open == NO_PAGE)
        add_page(pages, group, size_class);

    uint32_t number = class->first_open;
    struct page *page = pages_page(pages, number);
    struct record *slot;
    if (page->first_free != NO_SLOT) {
        slot = page_slot(pages->pool, number, page->first_free);
        memcpy(&page->first_free, (char *)slot + NEXT_FREE_AT, sizeof page->first_free);
    } else {
        slot = page_slot(pages->pool, number, page->end);
        page->end += page->slot_size;
    }
    if (++page->used == sizes.slot_count[size_class]) {
        pages_close(pages, number);
        page->next_open = NO_PAGE;
    }
    count_free_slots(pages, page, -1);
    mem_charge(pages->account, page->slot_size);
    return slot;
}

static size_t offset_in_page(const struct record *record)
{
    return (uintptr_t)record % POOL_PAGE_SIZE;
}

void pages_free(struct pages *pages, struct record *record)
{
    uint32_t number = pool_page_of(pages->pool, record);
    struct page *page = pages_page(pages, number);
    if (page->used == 1) {
        pages_drop(pages, number);
        return;
    }
    record->flags = KIND_FREE;
    memcpy((char *)record + NEXT_FREE_AT, &page->first_free, sizeof page->first_free);
    page->first_free = (uint16_t)offset_in_page(record);
    page->used--;
    count_free_slots(pages, page, 1);
    mem_refund(pages->account, page->slot_size);
    if (page->closed && page->next_open != number)
        open_page(pages, number);
}

int64_t pages_bound_ms(const struct pages *pages, const struct record *record)
{
    const struct page *page = pages_page(pages, pool_page_of(pages->pool, record));
    return page->due_ms[offset_in_page(record) / SPAN_SIZE];
}

void pages_set_bound(struct pages *pages, uint32_t number, unsigned span, int64_t due_ms)
{
    struct page *page = pages_page(pages, number);
    page->due_ms[span] = due_ms;
    struct page_heap_item item = {NEVER_MS, number};
    for (unsigned i = 0; i < PAGE_SPANS; i++)
        item.due_ms = MIN(item.due_ms, page->due_ms[i]);
    struct page_heap *heap = &pages->heaps[page->group];
    if (item.due_ms != heap->items[page->heap_at].due_ms)
        heap_settle(pages, heap, page->heap_at, item);
}

void pages_schedule(struct pages *pages, const struct record *record, int64_t due_ms)
{
    if (due_ms < pages_bound_ms(pages, record))
        pages_set_bound(pages, pool_page_of(pages->pool, record),
                        (unsigned)(offset_in_page(record) / SPAN_SIZE), due_ms);
}

const struct page_heap_item *pages_earliest(const struct pages *pages)
{
    const struct page_heap_item *keys = pages->heaps[GROUP_DEADLINE].items;
    const struct page_heap_item *fields = pages->heaps[GROUP_TIMED_FIELDS].items;
    return keys == NULL || (fields != NULL && fields->due_ms < keys->due_ms) ? fields : keys;
}

bool pages_is_sparse(const struct pages *pages, uint32_t number)
{
    const struct page *page = pages_page(pages, number);
    const struct size_class *class = class_of_page(pages, page);
    uint64_t per_page = sizes.slot_count[page->size_class];
    uint64_t class_free = class->spare_pages * per_page + (uint64_t) class->spare_slots;
    return class->spare_pages > 0 && (per_page - page->used) * class->page_count >= class_free;
}
