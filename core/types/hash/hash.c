#include "core/types/hash/hash.h"

#include "core/types/hash/hash_pack.h"
#include "core/types/hash/hash_table.h"

enum { TALLY_TIMED }; /* Its use of tally.other. */

static struct hash_table *table_of(const struct record *record)
{
    return CONTAINER_OF(record_object(record), struct hash_table, object);
}

static bool stays_packed(const struct store_settings *settings, size_t count, size_t size,
                         size_t longest)
{
    return pack_can_hold(count, size, settings->hash_max_listpack_entries) &&
           (int64_t)longest <= settings->hash_max_listpack_value;
}

static size_t longer_part(const struct element *element)
{
    return MAX(element->member.size, element->value.size);
}

static int copy_into_table(void *table, const struct element *element)
{
    hash_table_put(table, element, false);
    return 0;
}

static struct record *unpack(struct db *db, struct record *record)
{
    struct hash_table *table = hash_table_create();
    hash_pack_each(record_blob(record), copy_into_table, table);
    bool timed = record_has_timed_fields(record);
    return db_set_object(db, record, timed ? KIND_HASH_OBJECT_TIMED : KIND_HASH_OBJECT,
                         &table->object);
}

static struct record *schedule(struct db *db, struct record *record, int64_t deadline_ms)
{
    if (deadline_ms == NO_DEADLINE || deadline_ms == KEEP_DEADLINE)
        return record;
    if (!record_has_timed_fields(record)) {
        bool large = record_is_object(record);
        record = db_set_kind(db, record, large ? KIND_HASH_OBJECT_TIMED : KIND_HASH_PACKED_TIMED);
    }
    db_schedule_fields(db, record, deadline_ms);
    return record;
}

bool hash_get(const struct record *record, struct slice field, struct hash_value *value)
{
    if (record_is_object(record))
        return hash_table_get(table_of(record), field, value);
    struct slice pack = record_blob(record);
    struct item name = item_of(field);
    size_t at = hash_pack_find(pack, &name);
    if (at < pack.size)
        field_read_value(pack.data + at, hash_pack_name(pack.data + at), value);
    return at < pack.size;
}

enum put_mode { PUT_OVERWRITE, PUT_IF_NEW, PUT_SURELY_NEW };

static bool put_packed(struct db *db, struct record **record, const struct element *element,
                       enum put_mode mode)
{
    struct slice pack = record_blob(*record);
    struct packed_field field =
        packed_field_of(element->member, element->value, element->deadline_ms);
    size_t at = mode == PUT_SURELY_NEW ? pack.size : hash_pack_find(pack, &field.name);
    bool is_new = at == pack.size;
    if (!is_new && mode != PUT_OVERWRITE)
        return false;
    if (field.deadline_ms == KEEP_DEADLINE)
        field.deadline_ms = is_new ? NO_DEADLINE : field_deadline_ms(pack.data + at);

    if (!stays_packed(db->store->settings, pack_count(pack.data) + is_new,
                      pack.size + packed_field_size(&field), longer_part(element))) {
        *record = unpack(db, *record);
        hash_table_put(table_of(*record), element, true);
    } else if (is_new) {
        /* A builder must keep the order that it is given. */
        *record = hash_pack_insert(db, *record, &field, mode != PUT_OVERWRITE);
    } else {
        *record = hash_pack_replace(db, *record, at, &field);
    }
    return is_new;
}

static bool put(struct db *db, struct record **record, const struct element *element,
                enum put_mode mode)
{
    bool is_new = record_is_object(*record)
                      ? hash_table_put(table_of(*record), element, mode == PUT_OVERWRITE)
                      : put_packed(db, record, element, mode);
    if (is_new || mode == PUT_OVERWRITE)
        *record = schedule(db, *record, element->deadline_ms);
    return is_new;
}

bool hash_set(struct db *db, struct record **record, struct slice field, struct slice value,
              int64_t deadline_ms)
{
    struct element element = {.member = field, .value = value, .deadline_ms = deadline_ms};
    return put(db, record, &element, PUT_OVERWRITE);
}

/* Packs on the stack all that it can, so that the record is made once, at its final size. */
struct record *hash_create(struct db *db, struct slice key, const struct slice *pairs, size_t count)
{
    char pack[RECORD_INLINE_VALUE_MAX];
    size_t size = PACK_HEADER_SIZE;
    size_t done = 0;
    for (; done < count; done++, pairs += 2) {
        struct packed_field field = packed_field_of(pairs[0], pairs[1], NO_DEADLINE);
        size_t grown = size + packed_field_size(&field);
        if (grown > sizeof pack ||
            !stays_packed(db->store->settings, done + 1, grown,
                          MAX(pairs[0].size, pairs[1].size)) ||
            hash_pack_find(slice_of(pack, size), &field.name) < size)
            break;
        packed_field_write(pack + size, &field);
        size = grown;
    }
    pack_set_count(pack, done);
    struct record *record = db_put(db, key, KIND_HASH_PACKED, size, NO_DEADLINE);
    memcpy(record_blob_data(record), pack, size);
    for (; done < count; done++, pairs += 2)
        hash_set(db, &record, pairs[0], pairs[1], NO_DEADLINE);
    return record;
}

void hash_set_deadline(struct db *db, struct record **record, struct slice field,
                       int64_t deadline_ms)
{
    struct hash_value value;
    if (record_is_object(*record)) {
        hash_table_set_deadline(table_of(*record), field, deadline_ms);
        *record = schedule(db, *record, deadline_ms);
    } else if (hash_get(*record, field, &value)) {
        char *copy = mem_string(value.text);
        hash_remove(db, record, field);
        hash_set(db, record, field, slice_of(copy, value.text.size), deadline_ms);
        mem_free(NULL, copy, 0);
    }
}

bool hash_remove(struct db *db, struct record **record, struct slice field)
{
    if (record_is_object(*record))
        return hash_table_remove(table_of(*record), field);
    struct slice pack = record_blob(*record);
    struct item name = item_of(field);
    size_t at = hash_pack_find(pack, &name);
    if (at < pack.size)
        *record = hash_pack_remove(db, *record, at);
    return at < pack.size;
}

int64_t hash_first_deadline_ms(const struct record *record)
{
    if (record_is_object(record)) {
        const char *field = field_heap_first(&table_of(record)->timed);
        return field != NULL ? field_deadline_ms(field) : NO_DEADLINE;
    }
    struct slice pack = record_blob(record);
    return pack.size > PACK_HEADER_SIZE ? field_deadline_ms(pack.data + PACK_HEADER_SIZE)
                                        : NO_DEADLINE;
}

size_t hash_overdue_count(const struct store *store, const struct record *record)
{
    if (!record_has_timed_fields(record) ||
        !store_is_overdue(store, hash_first_deadline_ms(record)))
        return 0;
    if (record_is_object(record))
        return field_heap_count_before(&table_of(record)->timed, store->now_ms);
    size_t count;
    hash_pack_skip_due(record_blob(record), store->now_ms, &count);
    return count;
}

uint64_t hash_scan(const struct record *record, uint64_t cursor, element_visitor *visit,
                   void *context)
{
    if (record_is_object(record))
        return hash_table_scan(table_of(record), cursor, visit, context);
    hash_pack_each(record_blob(record), visit, context);
    return 0;
}

struct record *hash_expire_fields(struct db *db, struct record *record, size_t *most,
                                  int64_t *next_ms,
                                  void (*removing)(void *context, struct slice field),
                                  void *context)
{
    for (;; --*most) {
        int64_t first_ms = hash_first_deadline_ms(record);
        *next_ms = first_ms == NO_DEADLINE ? NEVER_MS : first_ms;
        if (*next_ms >= db->store->now_ms || *most == 0)
            return record;
        if (record_is_object(record)) {
            struct slice name = hash_table_first_due(table_of(record));
            removing(context, name);
            hash_table_remove(table_of(record), name);
        } else {
            struct item_digits digits;
            const char *first = record_blob(record).data + PACK_HEADER_SIZE;
            removing(context, item_text(hash_pack_name(first), &digits));
            record = hash_pack_remove(db, record, PACK_HEADER_SIZE);
        }
    }
}

static struct record *create(struct db *db, struct slice key, int64_t deadline_ms)
{
    return pack_create(db, key, KIND_HASH_PACKED, deadline_ms);
}

static struct object *create_object(void)
{
    return &hash_table_create()->object;
}

static size_t length(const struct record *record)
{
    return record_is_object(record) ? table_of(record)->fields.count
                                    : pack_count(record_blob(record).data);
}

static int each(const struct record *record, element_visitor *visit, void *context)
{
    return record_is_object(record) ? hash_table_each(table_of(record), visit, context)
                                    : hash_pack_each(record_blob(record), visit, context);
}

static int pick(const struct record *record, struct random *random, element_visitor *visit,
                void *context)
{
    return record_is_object(record) ? hash_table_pick(table_of(record), random, visit, context)
                                    : hash_pack_pick(record_blob(record), random, visit, context);
}

static bool add(struct db *db, struct record **record, const struct element *element,
                bool surely_new)
{
    struct element bounded = *element;
    if (bounded.deadline_ms != NO_DEADLINE)
        bounded.deadline_ms = MIN(MAX(bounded.deadline_ms, 0), HASH_DEADLINE_MAX_MS);
    return put(db, record, &bounded, surely_new ? PUT_SURELY_NEW : PUT_IF_NEW);
}

static size_t object_usage(const struct object *object)
{
    const struct hash_table *table = CONTAINER_OF(object, struct hash_table, object);
    return hash_table_usage(table->fields.count, table->timed.count, table->field_bytes);
}

static void tally_add(struct tally *tally, const struct store_settings *settings,
                      const struct element *element)
{
    (void)settings;
    struct packed_field field =
        packed_field_of(element->member, element->value, element->deadline_ms);
    tally->count++;
    tally->other[TALLY_TIMED] += element->deadline_ms != NO_DEADLINE;
    tally->longest = MAX(tally->longest, longer_part(element));
    tally->packed_size += packed_field_size(&field);
    tally->object_bytes += hash_table_field_memory(element);
}

static struct footprint tally_end(const struct tally *tally, const struct store_settings *settings)
{
    size_t size = PACK_HEADER_SIZE + tally->packed_size;
    if (stays_packed(settings, tally->count, size, tally->longest))
        return (struct footprint){false, size};
    return (struct footprint){
        true, hash_table_usage(tally->count, tally->other[TALLY_TIMED], tally->object_bytes)};
}

const struct collection_type hash_type = {
    .create = create,
    .create_object = create_object,
    .length = length,
    .each = each,
    .pick = pick,
    .add = add,
    .object_usage = object_usage,
    .tally_add = tally_add,
    .tally_end = tally_end,
};
