#include "persist/rdb/writer.h"

#include "core/base/number.h"
#include "core/store/access.h"
#include "core/types/value.h"
#include "persist/rdb/aux_fields.h"
#include "persist/rdb/format.h"

#include <assert.h>
#include <stdio.h>

enum { INT32_CHARS = 11 };

void rdb_writer_init(struct rdb_writer *writer, struct byte_sink *sink, struct error *err)
{
    *writer = (struct rdb_writer){.sink = sink, .err = err, .db = RDB_NO_DB};
}

void rdb_writer_release(struct rdb_writer *writer)
{
    buf_release(&writer->run);
}

static void end_run(struct rdb_writer *writer, bool splits_item)
{
    writer->run_splits_item = writer->item_was_split = splits_item;
    if (writer->status == 0) {
        writer->checksum = rdb_checksum(writer->checksum, buf_slice(&writer->run));
        writer->status = writer->sink->write(writer->sink, buf_slice(&writer->run), writer->err);
    }
    writer->run.size = 0;
    if (!splits_item)
        writer->db = RDB_NO_DB;
}

static void put_across_runs(struct rdb_writer *writer, struct slice bytes)
{
    while (bytes.size > 0) {
        if (writer->run.size == RDB_RUN_MAX)
            end_run(writer, true);
        size_t piece = MIN(bytes.size, RDB_RUN_MAX - writer->run.size);
        buf_append(&writer->run, bytes.data, piece);
        bytes = slice_after(bytes, piece);
    }
}

static inline void put(struct rdb_writer *writer, const void *bytes, size_t size)
{
    if (UNLIKELY(writer->run.size + size > RDB_RUN_MAX))
        put_across_runs(writer, slice_of(bytes, size));
    else
        buf_append(&writer->run, bytes, size);
}

/* Little-endian. */
static inline void put_fixed(struct rdb_writer *writer, uint64_t value, size_t size)
{
    put(writer, &value, size);
}

static inline void put_byte(struct rdb_writer *writer, unsigned byte)
{
    put_fixed(writer, byte, 1);
}

static inline void put_length(struct rdb_writer *writer, uint64_t length)
{
    if (length < 1 << 6) {
        put_byte(writer, (unsigned)length);
    } else if (length < 1 << 14) {
        put_fixed(writer, __builtin_bswap16((uint16_t)(LENGTH_14_BITS << 8 | length)), 2);
    } else if (length <= UINT32_MAX) {
        put_byte(writer, LENGTH_32_BITS);
        put_fixed(writer, __builtin_bswap32((uint32_t)length), 4);
    } else {
        put_byte(writer, LENGTH_64_BITS);
        put_fixed(writer, __builtin_bswap64(length), 8);
    }
}

static bool put_as_integer(struct rdb_writer *writer, struct slice text)
{
    int64_t value;
    if (!number_parse_int(text, &value) || value != (int32_t)value)
        return false;
    unsigned code = value == (int8_t)value    ? STRING_INT8
                    : value == (int16_t)value ? STRING_INT16
                                              : STRING_INT32;
    put_byte(writer, code);
    put_fixed(writer, (uint64_t)value, (size_t)1 << (code - STRING_INT8));
    return true;
}

static inline void put_string(struct rdb_writer *writer, struct slice text)
{
    if (text.size > 0 && text.size <= INT32_CHARS && text.data[0] <= '9' &&
        put_as_integer(writer, text))
        return;
    put_length(writer, text.size);
    put(writer, text.data, text.size);
}

static void put_select(struct rdb_writer *writer, int db)
{
    put_byte(writer, OP_SELECT);
    put_length(writer, (uint64_t)db);
    writer->db = db;
}

/* All that comes before the value. */
static inline void begin_item(struct rdb_writer *writer, const struct rdb_item *item, unsigned code)
{
    assert(writer->elements_left == 0);
    if (item->db == RDB_NO_DB) {
        put_byte(writer, code);
        return;
    }
    if (item->db != writer->db)
        put_select(writer, item->db);
    if (item->deadline_ms != NO_DEADLINE) {
        put_byte(writer, OP_DEADLINE_MS);
        put_fixed(writer, (uint64_t)item->deadline_ms, 8);
    }
    if (item->idle_s > 0) {
        put_byte(writer, OP_IDLE);
        put_length(writer, (uint64_t)item->idle_s);
    }
    if (item->frequency != RDB_UNKNOWN) {
        put_byte(writer, OP_FREQUENCY);
        put_byte(writer, (unsigned)item->frequency);
    }
    put_byte(writer, code);
    put_string(writer, item->key);
}

/* A run that starts inside an item cannot be read alone, so it holds nothing else. */
static inline int end_item(struct rdb_writer *writer)
{
    writer->key_count++;
    if (UNLIKELY(writer->run.size >= RDB_RUN_SIZE || writer->item_was_split))
        end_run(writer, false);
    return writer->status;
}

static void put_aux(void *context, struct slice name, struct slice value)
{
    put_byte(context, OP_AUX);
    put_string(context, name);
    put_string(context, value);
}

void rdb_write_header(struct rdb_writer *writer, const struct rdb_info *info)
{
    buf_printf(&writer->run, "REDIS%04d", info->version);
    aux_each(info, put_aux, writer);
}

int rdb_write_string(struct rdb_writer *writer, const struct rdb_item *item)
{
    begin_item(writer, item, item->type == RDB_FUNCTION ? OP_FUNCTION : CODE_STRING);
    put_string(writer, item->string);
    return end_item(writer);
}

int rdb_write_collection(struct rdb_writer *writer, const struct rdb_item *item, uint64_t length,
                         int64_t first_deadline_ms)
{
    static const uint8_t codes[] = {[RDB_LIST] = CODE_LIST,
                                    [RDB_SET] = CODE_SET,
                                    [RDB_ZSET] = CODE_ZSET,
                                    [RDB_HASH] = CODE_HASH};
    assert(length > 0);
    begin_item(writer, item,
               first_deadline_ms != NO_DEADLINE ? CODE_HASH_TIMED : codes[item->type]);
    if (first_deadline_ms != NO_DEADLINE)
        put_fixed(writer, (uint64_t)first_deadline_ms, 8);
    put_length(writer, length);
    writer->type = item->type;
    writer->first_deadline_ms = first_deadline_ms;
    writer->elements_left = length;
    return writer->status;
}

int rdb_write_element(void *context, const struct element *element)
{
    struct rdb_writer *writer = context;
    if (writer->first_deadline_ms != NO_DEADLINE) {
        uint64_t later_by = (uint64_t)element->deadline_ms - (uint64_t)writer->first_deadline_ms;
        put_length(writer, element->deadline_ms != NO_DEADLINE ? later_by + 1 : 0);
    }
    put_string(writer, element->member);
    if (writer->type == RDB_HASH)
        put_string(writer, element->value);
    else if (writer->type == RDB_ZSET)
        put(writer, &element->score, sizeof element->score);
    return --writer->elements_left == 0 ? end_item(writer) : writer->status;
}

int rdb_write_opaque(struct rdb_writer *writer, const struct rdb_item *item,
                     const struct rdb_opaque *opaque)
{
    begin_item(writer, item, opaque->code);
    put(writer, opaque->bytes.data, opaque->bytes.size);
    return end_item(writer);
}

int rdb_write_end(struct rdb_writer *writer)
{
    assert(writer->elements_left == 0);
    put_byte(writer, OP_END);
    put_fixed(writer, rdb_checksum(writer->checksum, buf_slice(&writer->run)), 8);
    end_run(writer, false);
    return writer->status;
}

static void describe_value(struct rdb_item *item, const struct record *record)
{
    *item = (struct rdb_item){
        .type = (enum rdb_type)record_type(record),
        .db = RDB_NO_DB,
        .string = record_type(record) == TYPE_STRING ? record_blob(record) : SLICE(""),
        .idle_s = RDB_UNKNOWN,
        .frequency = RDB_UNKNOWN,
    };
}

void rdb_item_from_record(struct rdb_item *item, const struct db *db, const struct record *record)
{
    describe_value(item, record);
    item->db = db->number;
    item->key = record_key(record);
    item->deadline_ms = record_deadline_ms(record);
    if (access_counts_frequency(db))
        item->frequency = (int)access_frequency(db, record);
    else
        item->idle_s = access_idle_ms(db, record) / 1000;
}

static int64_t first_field_deadline_ms(const struct record *record)
{
    return record_has_timed_fields(record) ? value_first_field_deadline_ms(record) : NO_DEADLINE;
}

static int write_value(struct rdb_writer *writer, const struct rdb_item *item,
                       const struct record *record)
{
    if (LIKELY(item->type == RDB_STRING))
        return rdb_write_string(writer, item);
    rdb_write_collection(writer, item, value_length(record), first_field_deadline_ms(record));
    return value_each(record, rdb_write_element, writer);
}

int rdb_write_lone_value(struct rdb_writer *writer, const struct record *record)
{
    struct rdb_item item;
    describe_value(&item, record);
    writer->first_deadline_ms = NO_DEADLINE;
    if (write_value(writer, &item, record) == 0 && writer->run.size > 0)
        end_run(writer, false);
    if (writer->status < 0)
        return writer->status;
    return writer->first_deadline_ms != NO_DEADLINE ? RDB_VERSION_FIELD_DEADLINES
                                                    : RDB_VERSION_PLAIN;
}

static int write_record(void *context, const struct db *db, const struct record *record)
{
    struct rdb_item item;
    rdb_item_from_record(&item, db, record);
    return write_value(context, &item, record);
}

static int has_field_deadline(void *context, const struct db *db, const struct record *record)
{
    (void)context;
    (void)db;
    return first_field_deadline_ms(record) != NO_DEADLINE;
}

/* Databases interleave in the walk, so all their sizes come first. */
static void put_db_sizes(struct rdb_writer *writer, const struct store *store)
{
    for (int number = 0; number < store->db_count; number++) {
        const struct db *db = &store->dbs[number];
        if (db_key_count(db) == 0)
            continue;
        put_select(writer, number);
        put_byte(writer, OP_DB_SIZE);
        put_length(writer, db_key_count(db));
        put_length(writer, db_deadline_count(db));
    }
}

int rdb_write_store(struct rdb_writer *writer, struct store *store,
                    const struct stream_position *position, bool give_back)
{
    bool timed = store_may_have_timed_fields(store) &&
                 store_walk(store, false, has_field_deadline, NULL) != 0;
    struct rdb_info info = {
        .version = timed ? RDB_VERSION_FIELD_DEADLINES : RDB_VERSION_PLAIN,
        .created_ms = store->now_ms,
        .used_memory = store->memory.bytes,
    };
    if (position != NULL)
        info.position = *position;
    rdb_write_header(writer, &info);
    put_db_sizes(writer, store);
    if (store_walk(store, give_back, write_record, writer) != 0)
        return writer->status;
    return rdb_write_end(writer);
}
