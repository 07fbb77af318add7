#include "core/types/set/set_table.h"

#include "core/types/encoding/item.h"

static struct slice member_of(const void *entry)
{
    return item_bytes(entry);
}

static void destroy(struct object *object)
{
    struct set_table *set = CONTAINER_OF(object, struct set_table, object);
    table_release_with_entries(&set->members);
    mem_free(NULL, set, sizeof *set);
}

struct set_table *set_table_create(void)
{
    struct set_table *set = object_create(sizeof *set, destroy);
    table_init(&set->members, member_of, &set->object.account);
    return set;
}

void set_table_destroy(struct set_table *set)
{
    if (set != NULL)
        destroy(&set->object);
}

bool set_table_contains(const struct set_table *set, struct slice member)
{
    return table_find(&set->members, member, NULL) != NULL;
}

int set_table_add_element(void *set, const struct element *element)
{
    set_table_add(set, element->member);
    return 0;
}

const char *set_table_add(struct set_table *set, struct slice member)
{
    struct table_place place;
    if (table_find(&set->members, member, &place) != NULL)
        return NULL;
    struct item item = item_of_bytes(member);
    char *entry = mem_alloc(&set->object.account, item_size(&item));
    item_write(entry, &item);
    set->member_bytes += mem_block_size(item_size(&item));
    table_insert(&set->members, &place, entry);
    return entry;
}

void set_table_remove(struct set_table *set, const struct table_place *place, char *entry)
{
    size_t size = (size_t)(item_end(entry) - entry);
    table_remove(&set->members, place);
    set->member_bytes -= mem_block_size(size);
    mem_free(&set->object.account, entry, size);
}

int set_table_visit(void *walk, void *entry)
{
    const struct element_walk *outer = walk;
    struct element element = {.member = item_bytes(entry), .deadline_ms = NO_DEADLINE};
    return outer->visit(outer->context, &element);
}

size_t set_table_member_memory(struct slice member)
{
    struct item item = item_of_bytes(member);
    return mem_block_size(item_size(&item));
}

size_t set_table_usage(size_t count, size_t member_bytes)
{
    return mem_block_size(sizeof(struct set_table)) + table_typical_memory(count) + member_bytes;
}
