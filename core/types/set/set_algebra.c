#include "core/types/set/set_algebra.h"

#include "core/base/digest.h"
#include "core/types/set/integers.h"
#include "core/types/set/set.h"

#include <stdlib.h>

enum { PACK_SEARCHES_MAX = 8 }; /* More than this cost more than indexing the pack. */

void set_result_init(struct set_result *result, const struct store_settings *settings)
{
    *result = (struct set_result){.settings = settings, .table = set_table_create()};
}

void set_result_release(struct set_result *result)
{
    set_table_destroy(result->table);
    buf_release(&result->first_entries);
}

static bool may_be_small(const struct set_result *result)
{
    return (int64_t)result->count <= MAX(result->settings->set_max_intset_entries,
                                         result->settings->set_max_listpack_entries);
}

int set_result_add(void *context, const struct element *element)
{
    struct set_result *result = context;
    const char *entry = set_table_add(result->table, element->member);
    result->count += entry != NULL;
    if (entry != NULL && may_be_small(result))
        buf_append(&result->first_entries, &entry, sizeof entry);
    return 0;
}

struct numbered_entry {
    int64_t value;
    char *entry;
};

static int compare_values(const void *a, const void *b)
{
    int64_t first = ((const struct numbered_entry *)a)->value;
    int64_t second = ((const struct numbered_entry *)b)->value;
    return (first > second) - (first < second);
}

void set_result_each(const struct set_result *result, element_visitor *visit, void *context)
{
    struct element_walk walk = {visit, context};
    if (!may_be_small(result)) {
        table_each(&result->table->members, set_table_visit, &walk);
        return;
    }
    struct numbered_entry *entries = mem_alloc(NULL, result->count * sizeof *entries);
    size_t integers = 0;
    for (size_t i = 0; i < result->count; i++) {
        memcpy(&entries[i].entry, result->first_entries.data + i * sizeof(char *), sizeof(char *));
        integers +=
            integers == i && number_parse_int(item_bytes(entries[i].entry), &entries[i].value);
    }
    qsort(entries, integers, sizeof *entries, compare_values);
    for (size_t i = 0; i < result->count; i++)
        set_table_visit(&walk, entries[i].entry);
    mem_free(NULL, entries, 0);
}

struct destination {
    struct db *db;
    struct record *record;
};

static int add_to_destination(void *context, const struct element *element)
{
    struct destination *to = context;
    set_type.add(to->db, &to->record, element, true);
    return 0;
}

void set_result_store(struct set_result *result, struct db *db, struct slice key)
{
    struct destination to = {db, set_type.create(db, key, NO_DEADLINE)};
    if (may_be_small(result)) {
        set_result_each(result, add_to_destination, &to);
    } else {
        db_set_object(db, to.record, KIND_SET_OBJECT, &result->table->object);
        result->table = NULL;
    }
}

static size_t size_of(const struct record *set)
{
    return set != NULL ? set_type.length(set) : 0;
}

/* One set, and what speeds up asking it about the members of another. */
struct probe {
    const struct record *set;
    uint32_t *index; /* Of a pack that is searched often: open-addressed positions, or 0. */
    size_t index_mask;
    size_t searches;
    struct integers integers; /* Those not yet passed, when both sets are sorted integers. */
    bool merges;
};

/* The slot that has the member, or the empty one where it would go. */
static uint32_t *index_slot(const struct probe *probe, const char *pack, struct slice member)
{
    struct item_digits digits;
    size_t slot = digest_of(member) & probe->index_mask;
    while (probe->index[slot] != 0 &&
           !slice_equal(item_text(pack + probe->index[slot], &digits), member))
        slot = (slot + 1) & probe->index_mask;
    return &probe->index[slot];
}

static void index_pack(struct probe *probe, struct slice pack)
{
    probe->index_mask = SIZE_MAX >> __builtin_clzll(4 * pack_count(pack.data) + 1);
    probe->index = mem_zalloc(NULL, (probe->index_mask + 1) * sizeof *probe->index);
    for (const char *at = pack.data + PACK_HEADER_SIZE; at < pack.data + pack.size;
         at = item_end(at)) {
        struct item_digits digits;
        *index_slot(probe, pack.data, item_text(at, &digits)) = (uint32_t)(at - pack.data);
    }
}

static bool probe_has_text(struct probe *probe, struct slice member)
{
    if (record_kind(probe->set) != KIND_SET_PACKED || ++probe->searches <= PACK_SEARCHES_MAX)
        return set_contains(probe->set, member);
    struct slice pack = record_blob(probe->set);
    if (probe->index == NULL)
        index_pack(probe, pack);
    return *index_slot(probe, pack.data, member) != 0;
}

/* Values must come in ascending order. */
static bool probe_has_integer(struct probe *probe, int64_t value)
{
    struct integers *left = &probe->integers;
    for (; left->count > 0; left->count--, left->data += left->width) {
        int64_t first = integers_get(*left, 0);
        if (first >= value)
            return first == value;
    }
    return false;
}

struct filter {
    struct probe *probes;
    size_t count;
    bool wanted;     /* Whether a member must be in all the other sets, or in none. */
    bool needs_text; /* Otherwise integers are visited without being spelt out. */
    struct element_walk next;
};

static int filter_text(void *context, const struct element *element)
{
    const struct filter *filter = context;
    for (size_t i = 0; i < filter->count; i++) {
        struct probe *probe = &filter->probes[i];
        if (!probe->merges && probe_has_text(probe, element->member) != filter->wanted)
            return 0;
    }
    return filter->next.visit(filter->next.context, element);
}

static int filter_integer(struct filter *filter, int64_t value)
{
    for (size_t i = 0; i < filter->count; i++) {
        struct probe *probe = &filter->probes[i];
        if (probe->merges && probe_has_integer(probe, value) != filter->wanted)
            return 0;
    }
    if (filter->needs_text)
        return integers_visit(value, filter_text, filter);
    return filter->next.visit(filter->next.context, NULL);
}

/* Filters the first set by the others, passing over missing ones. */
static void filter_first(const struct record **sets, size_t count, struct filter filter)
{
    filter.probes = mem_alloc(NULL, count * sizeof *filter.probes);
    bool ascends = record_kind(sets[0]) == KIND_SET_INTEGERS;
    for (size_t i = 1; i < count; i++) {
        if (sets[i] == NULL || (filter.wanted && sets[i] == sets[0]))
            continue;
        struct probe *probe = &filter.probes[filter.count++];
        *probe = (struct probe){.set = sets[i],
                                .merges = ascends && record_kind(sets[i]) == KIND_SET_INTEGERS &&
                                          size_of(sets[i]) / 8 <= size_of(sets[0])};
        if (probe->merges)
            probe->integers = integers_of(sets[i]);
        else
            filter.needs_text = true;
    }
    if (ascends) {
        struct integers first = integers_of(sets[0]);
        for (size_t i = 0; i < first.count; i++) {
            if (filter_integer(&filter, integers_get(first, i)) != 0)
                break;
        }
    } else {
        set_type.each(sets[0], filter_text, &filter);
    }
    for (size_t i = 0; i < filter.count; i++)
        mem_free(NULL, filter.probes[i].index, 0);
    mem_free(NULL, filter.probes, 0);
}

static int compare_sizes(const void *a, const void *b)
{
    size_t first = size_of(*(const struct record *const *)a);
    size_t second = size_of(*(const struct record *const *)b);
    return (first > second) - (first < second);
}

void set_intersect(const struct record **sets, size_t count, bool counts_only,
                   element_visitor *visit, void *context)
{
    qsort(sets, count, sizeof(const struct record *), compare_sizes);
    struct filter filter = {.wanted = true, .needs_text = !counts_only, .next = {visit, context}};
    if (sets[0] != NULL)
        filter_first(sets, count, filter);
}

static void each_of_all(const struct record **sets, size_t count, element_visitor *visit,
                        void *context)
{
    for (size_t i = 0; i < count; i++) {
        if (sets[i] != NULL)
            set_type.each(sets[i], visit, context);
    }
}

void set_unite(const struct record **sets, size_t count, struct set_result *result)
{
    each_of_all(sets, count, set_result_add, result);
}

struct subtraction {
    struct set_table *unwanted;
    struct set_result *result;
};

static int add_unless_unwanted(void *context, const struct element *element)
{
    struct subtraction *subtraction = context;
    if (!set_table_contains(subtraction->unwanted, element->member))
        set_result_add(subtraction->result, element);
    return 0;
}

void set_subtract(const struct record **sets, size_t count, struct set_result *result)
{
    if (sets[0] == NULL)
        return;
    size_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += size_of(sets[i]);
    /* Asking every set about every member is quadratic when there are many small ones. */
    if (size_of(sets[0]) * (count - 1) <= 2 * total) {
        filter_first(sets, count,
                     (struct filter){.needs_text = true, .next = {set_result_add, result}});
        return;
    }
    struct subtraction subtraction = {set_table_create(), result};
    each_of_all(sets + 1, count - 1, set_table_add_element, subtraction.unwanted);
    set_type.each(sets[0], add_unless_unwanted, &subtraction);
    set_table_destroy(subtraction.unwanted);
}
