#include "core/types/set_algebra.h"

#include "core/types/item.h"
#include "core/types/set.h"

#include <stdlib.h>

void set_result_init(struct set_result *result, const struct store_settings *settings)
{
    *result = (struct set_result){.settings = settings, .table = set_table_create()};
}

void set_result_release(struct set_result *result)
{
    if (result->table != NULL)
        result->table->object.destroy(&result->table->object);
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
    bool all_integers = true;
    for (size_t i = 0; i < result->count; i++) {
        memcpy(&entries[i].entry, result->first_entries.data + i * sizeof(char *), sizeof(char *));
        all_integers =
            all_integers && number_parse_int(item_bytes(entries[i].entry), &entries[i].value);
    }
    if (all_integers)
        qsort(entries, result->count, sizeof *entries, compare_values);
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

/* Passes on the members that are in all of `sets` (or, without `wanted`, in none). */
struct filter {
    const struct record *const *sets;
    size_t count;
    bool wanted;
    struct element_walk next;
};

static int filter_member(void *context, const struct element *element)
{
    const struct filter *filter = context;
    for (size_t i = 0; i < filter->count; i++) {
        const struct record *set = filter->sets[i];
        if ((set != NULL && set_contains(set, element->member)) != filter->wanted)
            return 0;
    }
    return filter->next.visit(filter->next.context, element);
}

static int compare_sizes(const void *a, const void *b)
{
    size_t first = size_of(*(const struct record *const *)a);
    size_t second = size_of(*(const struct record *const *)b);
    return (first > second) - (first < second);
}

void set_intersect(const struct record **sets, size_t count, element_visitor *visit, void *context)
{
    qsort(sets, count, sizeof(const struct record *), compare_sizes);
    if (sets[0] != NULL)
        set_type.each(sets[0], filter_member,
                      &(struct filter){sets + 1, count - 1, true, {visit, context}});
}

void set_unite(const struct record **sets, size_t count, struct set_result *result)
{
    for (size_t i = 0; i < count; i++) {
        if (sets[i] != NULL)
            set_type.each(sets[i], set_result_add, result);
    }
}

struct subtraction {
    struct set_result unwanted;
    struct set_result *result;
};

static int add_unless_unwanted(void *context, const struct element *element)
{
    struct subtraction *subtraction = context;
    if (table_find(&subtraction->unwanted.table->members, element->member, NULL) == NULL)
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
        set_type.each(sets[0], filter_member,
                      &(struct filter){sets + 1, count - 1, false, {set_result_add, result}});
        return;
    }
    struct subtraction subtraction = {.result = result};
    set_result_init(&subtraction.unwanted, result->settings);
    set_unite(sets + 1, count - 1, &subtraction.unwanted);
    set_type.each(sets[0], add_unless_unwanted, &subtraction);
    set_result_release(&subtraction.unwanted);
}
