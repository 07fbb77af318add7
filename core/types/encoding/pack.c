#include "core/types/encoding/pack.h"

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
