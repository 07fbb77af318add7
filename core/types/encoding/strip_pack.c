#include "core/types/encoding/strip_pack.h"

struct record *strip_pack_create(struct db *db, struct slice key, enum record_kind kind,
                                 int64_t deadline_ms)
{
    struct record *record = db_put(db, key, kind, STRIP_PACK_EMPTY_SIZE, deadline_ms);
    memset(record_blob_data(record), 0, STRIP_PACK_EMPTY_SIZE);
    return record;
}

struct record *strip_pack_edit(struct db *db, struct record *record, const struct strip_edit *edit,
                               int count_change)
{
    size_t at = PACK_HEADER_SIZE + edit->offset;
    record = pack_splice_record(
        db, record, (struct pack_edit){at, edit->old_size, edit->new_size, count_change});
    strip_write(record_blob_data(record) + at, edit);
    return record;
}
