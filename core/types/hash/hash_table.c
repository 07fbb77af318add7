#include "core/types/hash/hash_table.h"

#include "core/types/hash/field.h"

enum { TIMED_PREFIX_SIZE = FIELD_DEADLINE_SIZE + FIELD_HEAP_PLACE_SIZE };

static size_t prefix_size(int64_t deadline_ms)
{
    return deadline_ms != NO_DEADLINE ? TIMED_PREFIX_SIZE : 0;
}

static const char *name_in(const char *field)
{
    return field_is_timed(field) ? field + TIMED_PREFIX_SIZE : field;
}

static struct slice name_of(const void *field)
{
    return item_bytes(name_in(field));
}

static size_t size_of(const char *field)
{
    return (size_t)(item_end(item_end(name_in(field))) - field);
}

static void destroy(struct object *object)
{
    struct hash_table *hash = CONTAINER_OF(object, struct hash_table, object);
    field_heap_release(&hash->timed);
    table_release_with_entries(&hash->fields);
    mem_free(NULL, hash, sizeof *hash);
}

struct hash_table *hash_table_create(void)
{
    struct hash_table *hash = object_create(sizeof *hash, destroy);
    table_init(&hash->fields, name_of, &hash->object.account);
    return hash;
}

bool hash_table_get(const struct hash_table *hash, struct slice name, struct hash_value *value)
{
    const char *field = table_find(&hash->fields, name, NULL);
    if (field != NULL)
        field_read_value(field, name_in(field), value);
    return field != NULL;
}

/* The caller writes the items, which take `items_size` bytes at the end of the field. */
static char *field_create(struct hash_table *hash, int64_t deadline_ms, size_t items_size)
{
    size_t size = prefix_size(deadline_ms) + items_size;
    char *field = mem_alloc(&hash->object.account, size);
    hash->field_bytes += mem_block_size(size);
    if (deadline_ms != NO_DEADLINE) {
        field_write_deadline(field, deadline_ms);
        memset(field + FIELD_DEADLINE_SIZE, 0, FIELD_HEAP_PLACE_SIZE);
        field_heap_add(&hash->timed, &hash->object.account, field);
    }
    return field;
}

static void field_destroy(struct hash_table *hash, char *field)
{
    size_t size = size_of(field);
    if (field_is_timed(field))
        field_heap_remove(&hash->timed, &hash->object.account, field);
    hash->field_bytes -= mem_block_size(size);
    mem_free(&hash->object.account, field, size);
}

bool hash_table_put(struct hash_table *hash, const struct element *element, bool overwrite)
{
    struct table_place place;
    char *old = table_find(&hash->fields, element->member, &place);
    if (old != NULL && !overwrite)
        return false;
    int64_t old_ms = old != NULL ? field_deadline_ms(old) : NO_DEADLINE;
    int64_t deadline_ms = element->deadline_ms == KEEP_DEADLINE ? old_ms : element->deadline_ms;
    struct item name = item_of_bytes(element->member);
    struct item value = item_of(element->value);
    size_t prefix = prefix_size(deadline_ms);
    size_t items_size = item_size(&name) + item_size(&value);

    if (old != NULL && deadline_ms == old_ms &&
        mem_block_size(prefix + items_size) == mem_block_size(size_of(old))) {
        item_write(old + prefix + item_size(&name), &value);
        return false;
    }
    char *field = field_create(hash, deadline_ms, items_size);
    item_write(item_write(field + prefix, &name), &value);
    if (old == NULL) {
        table_insert(&hash->fields, &place, field);
        return true;
    }
    table_replace(&place, field);
    field_destroy(hash, old);
    return false;
}

void hash_table_set_deadline(struct hash_table *hash, struct slice name, int64_t deadline_ms)
{
    struct table_place place;
    char *old = table_find(&hash->fields, name, &place);
    if (field_is_timed(old) && deadline_ms != NO_DEADLINE) {
        field_write_deadline(old, deadline_ms);
        field_heap_reorder(&hash->timed, old);
        return;
    }
    size_t items_size = size_of(old) - (size_t)(name_in(old) - old);
    char *field = field_create(hash, deadline_ms, items_size);
    memcpy(field + prefix_size(deadline_ms), name_in(old), items_size);
    table_replace(&place, field);
    field_destroy(hash, old);
}

bool hash_table_remove(struct hash_table *hash, struct slice name)
{
    struct table_place place;
    char *field = table_find(&hash->fields, name, &place);
    if (field == NULL)
        return false;
    table_remove(&hash->fields, &place);
    field_destroy(hash, field);
    return true;
}

struct slice hash_table_first_due(const struct hash_table *hash)
{
    return name_of(field_heap_first(&hash->timed));
}

static int visit_field(void *context, void *field)
{
    const struct element_walk *walk = context;
    return field_visit(field, name_in(field), walk->visit, walk->context);
}

int hash_table_each(const struct hash_table *hash, element_visitor *visit, void *context)
{
    return table_each(&hash->fields, visit_field, &(struct element_walk){visit, context});
}

int hash_table_pick(const struct hash_table *hash, struct random *random, element_visitor *visit,
                    void *context)
{
    const char *field = table_random(&hash->fields, random, NULL);
    return field_visit(field, name_in(field), visit, context);
}

uint64_t hash_table_scan(const struct hash_table *hash, uint64_t cursor, element_visitor *visit,
                         void *context)
{
    return table_scan(&hash->fields, cursor, visit_field, &(struct element_walk){visit, context});
}

size_t hash_table_field_memory(const struct element *element)
{
    struct item name = item_of_bytes(element->member);
    struct item value = item_of(element->value);
    return mem_block_size(prefix_size(element->deadline_ms) + item_size(&name) + item_size(&value));
}

size_t hash_table_usage(size_t count, size_t timed_count, size_t field_bytes)
{
    return mem_block_size(sizeof(struct hash_table)) + table_typical_memory(count) +
           field_heap_memory(timed_count) + field_bytes;
}
