#include "core/types/pack.h"

size_t pack_seek(struct slice pack, size_t index)
{
    size_t count = pack_count(pack.data);
    size_t at = PACK_HEADER_SIZE;
    if (index <= count / 2) {
        for (; index > 0; index--)
            at = pack_next(pack.data, at);
        return at;
    }
    for (at = pack.size; index < count; index++)
        at = pack_previous(pack.data, at);
    return at;
}

size_t pack_find(struct slice pack, size_t at, const struct item *item, size_t stride)
{
    while (at < pack.size && !item_equal(pack.data + at, item)) {
        for (size_t i = 0; i < stride && at < pack.size; i++)
            at = pack_next(pack.data, at);
    }
    return at;
}

char *pack_write(char *at, const struct item *item)
{
    size_t size = item_size(item);
    char *end = at + pack_with_trailer(size);
    char *trailer = end;
    item_write(at, item);
    for (; size >= 128; size >>= 7)
        *--trailer = (char)(size | 128);
    *--trailer = (char)size;
    return end;
}

size_t pack_splice(char *pack, size_t size, struct pack_edit edit)
{
    size_t tail = size - edit.at - edit.old_size;
    if (tail > 0 && edit.old_size != edit.new_size)
        memmove(pack + edit.at + edit.new_size, pack + edit.at + edit.old_size, tail);
    pack_set_count(pack, pack_count(pack) + (size_t)edit.count_change);
    return size - edit.old_size + edit.new_size;
}

struct record *pack_create(struct db *db, struct slice key, enum record_kind kind,
                           int64_t deadline_ms)
{
    struct record *record = db_put(db, key, kind, PACK_HEADER_SIZE, deadline_ms);
    pack_set_count(record_blob_data(record), 0);
    return record;
}

struct record *pack_splice_record(struct db *db, struct record *record, struct pack_edit edit)
{
    size_t size = record_blob(record).size;
    if (edit.new_size > edit.old_size)
        record = db_resize(db, record, size - edit.old_size + edit.new_size);
    size = pack_splice(record_blob_data(record), size, edit);
    return edit.new_size < edit.old_size ? db_resize(db, record, size) : record;
}

struct record *pack_replace(struct db *db, struct record *record, size_t at, size_t removed,
                            const struct item *items, size_t added)
{
    const char *pack = record_blob(record).data;
    size_t end = at;
    for (size_t i = 0; i < removed; i++)
        end = pack_next(pack, end);
    struct pack_edit edit = {at, end - at, 0, (int)added - (int)removed};
    for (size_t i = 0; i < added; i++)
        edit.new_size += pack_entry_size(&items[i]);

    record = pack_splice_record(db, record, edit);
    char *out = record_blob_data(record) + at;
    for (size_t i = 0; i < added; i++)
        out = pack_write(out, &items[i]);
    return record;
}
