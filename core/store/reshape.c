/* The half of core/store/db.h that makes, changes and deletes records. */
#include "core/base/digest.h"
#include "core/store/access.h"
#include "core/store/db.h"
#include "core/store/keyspace.h"

#include <assert.h>

#define SHORT_DEADLINE_END (INT64_C(1) << 48)

/* All that decides a record's size and page, apart from its key. */
struct shape {
    enum record_kind kind;
    unsigned value_code;
    int64_t deadline_ms;
};

static struct shape shape_of(const struct record *record)
{
    return (struct shape){record_kind(record), record_value_code(record),
                          record_deadline_ms(record)};
}

static unsigned blob_code(size_t size)
{
    return size <= RECORD_INLINE_VALUE_MAX ? (unsigned)size : VALUE_CODE_OUTSIDE;
}

static size_t value_field_size(unsigned code)
{
    if (code < VALUE_CODE_OUTSIDE)
        return code;
    return code == VALUE_CODE_OBJECT ? sizeof(void *) : RECORD_OUTSIDE_SIZE;
}

static size_t key_field_size(size_t size_or_code)
{
    return size_or_code <= RECORD_INLINE_KEY_MAX ? size_or_code : RECORD_OUTSIDE_SIZE;
}

static size_t deadline_size(int64_t deadline_ms)
{
    if (deadline_ms == NO_DEADLINE)
        return 0;
    return deadline_ms < SHORT_DEADLINE_END ? 6 : 8;
}

static size_t record_size(struct shape shape, size_t key_size)
{
    return RECORD_HEADER_SIZE + deadline_size(shape.deadline_ms) + key_field_size(key_size) +
           value_field_size(shape.value_code);
}

static enum page_group group_of(struct shape shape)
{
    if (shape.deadline_ms != NO_DEADLINE)
        return GROUP_DEADLINE;
    return shape.kind >= KIND_HASH_PACKED_TIMED ? GROUP_TIMED_FIELDS : GROUP_PLAIN;
}

size_t db_key_memory(size_t key_size, int64_t deadline_ms, bool is_object, size_t blob_size)
{
    struct shape shape = {.value_code = is_object ? VALUE_CODE_OBJECT : blob_code(blob_size),
                          .deadline_ms = deadline_ms};
    return INDEX_BYTES_PER_KEY + pages_slot_size(record_size(shape, key_size)) +
           (key_size > RECORD_INLINE_KEY_MAX ? mem_block_size(key_size) : 0) +
           (shape.value_code == VALUE_CODE_OUTSIDE ? mem_block_size(blob_size) : 0);
}

static void write_shape(struct record *record, struct shape shape)
{
    size_t size = deadline_size(shape.deadline_ms);
    unsigned size_code = (size > 0) + (size > 6);
    record->flags = (uint8_t)(shape.kind | size_code << 4 | (shape.value_code >> 8) << 6);
    record->value_code = (uint8_t)shape.value_code;
    if (size == 6)
        memcpy(record->body, &shape.deadline_ms, 6);
    else if (size == 8)
        memcpy(record->body, &shape.deadline_ms, 8);
}

static char *key_field(struct record *record)
{
    return record->body + record_deadline_size(record);
}

static char *value_field(struct record *record)
{
    return (char *)record_value_field(record);
}

static void write_outside(char *field, const void *data, size_t size)
{
    assert(size <= UINT32_MAX);
    uint32_t short_size = (uint32_t)size;
    memcpy(field, &data, sizeof data);
    memcpy(field + sizeof data, &short_size, sizeof short_size);
}

static void count_shape(struct keyspace *keys, struct shape shape, int change)
{
    if (shape.kind >= KIND_HASH_PACKED_TIMED)
        keys->timed_hash_count += (size_t)change;
    if (shape.deadline_ms == NO_DEADLINE)
        return;
    assert(shape.deadline_ms >= 0);
    keys->deadline_count += (size_t)change;
    keys->deadline_sum_ms += (__uint128_t)(shape.deadline_ms * change);
}

/* A listed record whose value field is still to be filled. */
static struct record *create(struct db *db, struct slice key, uint64_t digest, struct shape shape)
{
    struct keyspace *keys = db->keys;
    struct record *record =
        pages_allocate(&keys->pages, group_of(shape), record_size(shape, key.size));
    write_shape(record, shape);
    record->key_code = (uint8_t)MIN(key.size, KEY_CODE_OUTSIDE);
    char *key_bytes = key_field(record);
    if (record->key_code == KEY_CODE_OUTSIDE) {
        key_bytes = mem_alloc(&keys->memory, key.size);
        write_outside(key_field(record), key_bytes, key.size);
        keys->outside_count++;
    }
    if (key.size > 0)
        memcpy(key_bytes, key.data, key.size);
    access_init(db, record);
    index_insert(&keys->index, record, digest);
    count_shape(keys, shape, 1);
    if (shape.deadline_ms != NO_DEADLINE)
        pages_schedule(&keys->pages, record, shape.deadline_ms);

    const struct store_observer *observer = &db->store->observer;
    if (observer->added != NULL)
        observer->added(observer->context, db, key);
    return record;
}

static struct record *relocate(struct keyspace *keys, struct record *old, struct shape shape,
                               size_t kept_size)
{
    struct record *record =
        pages_allocate(&keys->pages, group_of(shape), record_size(shape, old->key_code));
    memcpy(record, old, RECORD_HEADER_SIZE);
    write_shape(record, shape);
    memcpy(key_field(record), key_field(old), key_field_size(old->key_code) + kept_size);
    index_replace(&keys->index, old, record, digest_of(record_key(record)));
    if (record_has_timed_fields(record) && record_has_timed_fields(old))
        pages_schedule(&keys->pages, record, pages_bound_ms(&keys->pages, old));
    pages_free(&keys->pages, old);
    return record;
}

/* Gives the record another shape, keeping the first kept_size bytes of its value field. */
static struct record *reshape(struct db *db, struct record *record, struct shape shape,
                              size_t kept_size)
{
    struct keyspace *keys = db->keys;
    struct shape old = shape_of(record);
    bool fits = deadline_size(shape.deadline_ms) == deadline_size(old.deadline_ms) &&
                group_of(shape) == group_of(old) &&
                (shape.value_code == old.value_code ||
                 pages_slot_size(record_size(shape, record->key_code)) ==
                     pages_slot_size(record_size(old, record->key_code)));
    if (fits)
        write_shape(record, shape);
    else
        record = relocate(keys, record, shape, kept_size);

    count_shape(keys, old, -1);
    count_shape(keys, shape, 1);
    if (shape.deadline_ms != NO_DEADLINE && (!fits || shape.deadline_ms < old.deadline_ms))
        pages_schedule(&keys->pages, record, shape.deadline_ms);
    return record;
}

static struct record *with_outside_blob(struct db *db, struct record *record, size_t size)
{
    if (size > RECORD_INLINE_VALUE_MAX) {
        write_outside(value_field(record), mem_alloc(&db->keys->memory, size), size);
        db->keys->outside_count++;
    }
    return record;
}

struct record *db_replace(struct db *db, struct record *record, enum record_kind kind, size_t size,
                          int64_t deadline_ms)
{
    struct shape shape = {kind, blob_code(size), deadline_ms};
    if (shape.value_code == VALUE_CODE_OUTSIDE && record_value_code(record) == VALUE_CODE_OUTSIDE &&
        mem_block_size(size) == mem_block_size(record_blob(record).size)) {
        write_outside(value_field(record), record_blob(record).data, size);
        return reshape(db, record, shape, RECORD_OUTSIDE_SIZE);
    }
    keyspace_release_value(db->keys, record, db->store->settings->lazyfree_lazy_server_del);
    return with_outside_blob(db, reshape(db, record, shape, 0), size);
}

struct record *db_put(struct db *db, struct slice key, enum record_kind kind, size_t size,
                      int64_t deadline_ms)
{
    uint64_t digest = digest_of(key);
    struct record *record = index_find(&db->keys->index, key, digest);
    if (record != NULL)
        return db_replace(db, record, kind, size, deadline_ms);
    record = create(db, key, digest, (struct shape){kind, blob_code(size), deadline_ms});
    return with_outside_blob(db, record, size);
}

struct record *db_resize(struct db *db, struct record *record, size_t size)
{
    struct mem_account *account = &db->keys->memory;
    struct slice old = record_blob(record);
    struct shape shape = shape_of(record);
    bool was_outside = shape.value_code == VALUE_CODE_OUTSIDE;
    shape.value_code = blob_code(size);

    if (shape.value_code == VALUE_CODE_OUTSIDE) {
        void *blob = was_outside ? mem_resize(account, (char *)old.data, old.size, size)
                                 : memcpy(mem_alloc(account, size), old.data, old.size);
        db->keys->outside_count += !was_outside;
        record = reshape(db, record, shape, 0);
        write_outside(value_field(record), blob, size);
    } else if (was_outside) {
        record = reshape(db, record, shape, 0);
        memcpy(value_field(record), old.data, size);
        mem_free(account, (char *)old.data, old.size);
        db->keys->outside_count--;
    } else {
        record = reshape(db, record, shape, MIN(size, old.size));
    }
    return record;
}

char *db_exchange_blob(struct record *record, char *block)
{
    assert(record_value_code(record) == VALUE_CODE_OUTSIDE);
    char *old = record_blob_data(record);
    write_outside(value_field(record), block, record_blob(record).size);
    return old;
}

struct record *db_set_object(struct db *db, struct record *record, enum record_kind kind,
                             struct object *object)
{
    keyspace_release_value(db->keys, record, db->store->settings->lazyfree_lazy_server_del);
    record =
        reshape(db, record, (struct shape){kind, VALUE_CODE_OBJECT, record_deadline_ms(record)}, 0);
    void *address = object;
    memcpy(value_field(record), &address, sizeof address);
    mem_reparent(&object->account, &db->keys->memory);
    db->keys->outside_count++;
    return record;
}

struct record *db_set_kind(struct db *db, struct record *record, enum record_kind kind)
{
    struct shape shape = shape_of(record);
    shape.kind = kind;
    return reshape(db, record, shape, value_field_size(shape.value_code));
}

struct record *db_set_deadline(struct db *db, struct record *record, int64_t deadline_ms)
{
    struct shape shape = shape_of(record);
    shape.deadline_ms = deadline_ms;
    return reshape(db, record, shape, value_field_size(shape.value_code));
}

void db_schedule_fields(struct db *db, struct record *record, int64_t deadline_ms)
{
    assert(record_has_timed_fields(record));
    pages_schedule(&db->keys->pages, record, deadline_ms);
}

/* Removes a record whose value has been freed or given away. */
static void unlist(struct keyspace *keys, struct record *record)
{
    index_remove(&keys->index, record, digest_of(record_key(record)));
    count_shape(keys, shape_of(record), -1);
    keyspace_release_key(keys, record);
    pages_free(&keys->pages, record);
}

void db_delete(struct db *db, struct record *record, bool lazy)
{
    keyspace_release_value(db->keys, record, lazy);
    unlist(db->keys, record);
}

struct record *db_move(struct db *db, struct record *record, struct db *to, struct slice key)
{
    struct shape shape = shape_of(record);
    struct record *moved = create(to, key, digest_of(key), shape);
    memcpy(value_field(moved), value_field(record), value_field_size(shape.value_code));
    if (access_counts_frequency(db) == access_counts_frequency(to))
        memcpy(moved->access, record->access, sizeof moved->access);
    if (record_has_timed_fields(record))
        db_schedule_fields(to, moved, pages_bound_ms(&db->keys->pages, record));

    if (shape.value_code == VALUE_CODE_OBJECT) {
        mem_reparent(&record_object(moved)->account, &to->keys->memory);
    } else if (shape.value_code == VALUE_CODE_OUTSIDE) {
        mem_refund(&db->keys->memory, mem_block_size(record_blob(moved).size));
        mem_charge(&to->keys->memory, mem_block_size(record_blob(moved).size));
    }
    db->keys->outside_count -= shape.value_code >= VALUE_CODE_OUTSIDE;
    to->keys->outside_count += shape.value_code >= VALUE_CODE_OUTSIDE;
    unlist(db->keys, record);
    return moved;
}
