#include "core/types/set/integers.h"

struct integers integers_of(const struct record *record)
{
    struct slice pack = record_blob(record);
    uint32_t count = (uint32_t)pack_count(pack.data);
    uint32_t width = count > 0 ? (uint32_t)(pack.size - PACK_HEADER_SIZE) / count : 1;
    return (struct integers){pack.data + PACK_HEADER_SIZE, count, width};
}

size_t integers_width_for(int64_t value)
{
    if (value == (int16_t)value)
        return value == (int8_t)value ? 1 : 2;
    return value == (int32_t)value ? 4 : 8;
}

static void put(struct record *record, size_t width, size_t index, int64_t value)
{
    memcpy(record_blob_data(record) + PACK_HEADER_SIZE + index * width, &value, width);
}

bool integers_find(struct integers set, int64_t value, size_t *index)
{
    *index = set.count;
    /* Files and counters give members in ascending order. */
    if (set.count == 0 || integers_get(set, set.count - 1) < value)
        return false;
    size_t low = 0;
    for (size_t span = set.count; span > 1; span -= span / 2)
        low += integers_get(set, low + span / 2 - 1) < value ? span / 2 : 0;
    *index = low;
    return integers_get(set, low) == value;
}

static struct record *widen(struct db *db, struct record *record, struct integers set, size_t width)
{
    record = db_resize(db, record, PACK_HEADER_SIZE + set.count * width);
    set.data = record_blob(record).data + PACK_HEADER_SIZE;
    for (size_t i = set.count; i-- > 0;)
        put(record, width, i, integers_get(set, i));
    return record;
}

static struct record *narrow(struct db *db, struct record *record)
{
    struct integers set = integers_of(record);
    if (set.count == 0)
        return record;
    size_t width = MAX(integers_width_for(integers_get(set, 0)),
                       integers_width_for(integers_get(set, set.count - 1)));
    if (width == set.width)
        return record;
    for (size_t i = 0; i < set.count; i++)
        put(record, width, i, integers_get(set, i));
    return db_resize(db, record, PACK_HEADER_SIZE + set.count * width);
}

struct record *integers_insert(struct db *db, struct record *record, size_t index, int64_t value)
{
    struct integers set = integers_of(record);
    size_t width = MAX(set.width, integers_width_for(value));
    if (width > set.width && set.count > 0)
        record = widen(db, record, set, width);
    struct pack_edit edit = {PACK_HEADER_SIZE + index * width, 0, width, 1};
    record = pack_splice_record(db, record, edit);
    put(record, width, index, value);
    return record;
}

struct record *integers_remove(struct db *db, struct record *record, size_t index)
{
    size_t width = integers_of(record).width;
    struct pack_edit edit = {PACK_HEADER_SIZE + index * width, width, 0, -1};
    return narrow(db, pack_splice_record(db, record, edit));
}

int integers_visit(int64_t value, element_visitor *visit, void *context)
{
    char text[NUMBER_INT_CHARS];
    struct element element = {.member = slice_of(text, number_format_int(text, value)),
                              .deadline_ms = NO_DEADLINE};
    return visit(context, &element);
}
