#include "core/types/hash/hash_pack.h"

void packed_field_write(char *at, const struct packed_field *field)
{
    if (field->deadline_ms != NO_DEADLINE) {
        field_write_deadline(at, field->deadline_ms);
        at += FIELD_DEADLINE_SIZE;
    }
    item_write(item_write(at, &field->name), &field->value);
}

size_t hash_pack_find(struct slice pack, const struct item *name)
{
    size_t at = PACK_HEADER_SIZE;
    while (at < pack.size && !item_equal(hash_pack_name(pack.data + at), name))
        at = hash_pack_next(pack.data, at);
    return at;
}

size_t hash_pack_skip_due(struct slice pack, int64_t time_ms, size_t *count)
{
    size_t at = PACK_HEADER_SIZE;
    for (*count = 0; at < pack.size && field_is_timed(pack.data + at) &&
                     field_deadline_ms(pack.data + at) < time_ms;
         ++*count)
        at = hash_pack_next(pack.data, at);
    return at;
}

int hash_pack_each(struct slice pack, element_visitor *visit, void *context)
{
    int result = 0;
    for (size_t at = PACK_HEADER_SIZE; at < pack.size && result == 0;
         at = hash_pack_next(pack.data, at))
        result = field_visit(pack.data + at, hash_pack_name(pack.data + at), visit, context);
    return result;
}

int hash_pack_pick(struct slice pack, struct random *random, element_visitor *visit, void *context)
{
    size_t at = PACK_HEADER_SIZE;
    for (size_t index = random_below(random, pack_count(pack.data)); index > 0; index--)
        at = hash_pack_next(pack.data, at);
    return field_visit(pack.data + at, hash_pack_name(pack.data + at), visit, context);
}

static struct record *write_over(struct db *db, struct record *record, size_t at, size_t old_size,
                                 const struct packed_field *field)
{
    struct pack_edit edit = {at, old_size, packed_field_size(field), old_size == 0};
    record = pack_splice_record(db, record, edit);
    packed_field_write(record_blob_data(record) + at, field);
    return record;
}

struct record *hash_pack_insert(struct db *db, struct record *record,
                                const struct packed_field *field, bool last)
{
    struct slice pack = record_blob(record);
    size_t earlier;
    size_t at = field->deadline_ms == NO_DEADLINE
                    ? pack.size
                    : hash_pack_skip_due(pack, field->deadline_ms + last, &earlier);
    return write_over(db, record, at, 0, field);
}

struct record *hash_pack_replace(struct db *db, struct record *record, size_t at,
                                 const struct packed_field *field)
{
    const char *pack = record_blob(record).data;
    if (field_deadline_ms(pack + at) == field->deadline_ms)
        return write_over(db, record, at, hash_pack_next(pack, at) - at, field);
    return hash_pack_insert(db, hash_pack_remove(db, record, at), field, false);
}

struct record *hash_pack_remove(struct db *db, struct record *record, size_t at)
{
    size_t size = hash_pack_next(record_blob(record).data, at) - at;
    return pack_splice_record(db, record, (struct pack_edit){at, size, 0, -1});
}
