#include "persist/rdb/payload.h"

#include "core/base/digest.h"
#include "persist/rdb/format.h"
#include "persist/rdb/load.h"
#include "persist/rdb/seen.h"
#include "persist/rdb/writer.h"

enum { VERSION_SIZE = 2, CHECKSUM_SIZE = 8, TRAILER_SIZE = VERSION_SIZE + CHECKSUM_SIZE };

static void append_trailer(struct buf *out, size_t start, int version)
{
    uint16_t stored_version = (uint16_t)version;
    buf_append(out, &stored_version, VERSION_SIZE);
    uint64_t checksum = rdb_checksum(0, slice_after(buf_slice(out), start));
    buf_append(out, &checksum, CHECKSUM_SIZE);
}

void payload_dump(struct buf *out, const struct record *record)
{
    size_t start = out->size;
    struct error never;
    struct buf_sink sink;
    struct rdb_writer writer;
    rdb_writer_init(&writer, buf_sink_init(&sink, out), &never);
    append_trailer(out, start, rdb_write_lone_value(&writer, record));
    rdb_writer_release(&writer);
}

void payload_dump_opaque(struct buf *out, const struct rdb_opaque *opaque)
{
    size_t start = out->size;
    buf_append_byte(out, opaque->code);
    buf_append_slice(out, buf_slice(&opaque->bytes));
    append_trailer(out, start, opaque->version);
}

struct opened_payload {
    struct memory_source source;
    struct rdb_reader *reader;
    struct rdb_item item;
};

static int open_payload(struct opened_payload *opened, struct slice payload, struct error *err)
{
    struct slice value = slice_of(payload.data, payload.size - TRAILER_SIZE);
    int version = (int)field_get(value.data + value.size, VERSION_SIZE);
    opened->reader = rdb_reader_create(memory_source_init(&opened->source, value, NULL));
    return rdb_read_lone_value(opened->reader, version, &opened->item, err);
}

static bool checksum_matches(struct slice payload)
{
    if (payload.size < TRAILER_SIZE)
        return false;
    struct slice covered = slice_of(payload.data, payload.size - CHECKSUM_SIZE);
    return rdb_checksum(0, covered) == field_get(covered.data + covered.size, CHECKSUM_SIZE);
}

static int stop_at_repeat(void *context, const struct element *element)
{
    return !seen_add(context, digest_of(element->member));
}

static bool value_is_sound(struct opened_payload *opened, struct error *err)
{
    if (opened->item.type == RDB_STRING)
        return true;
    uint64_t length = 0;
    if (opened->item.type == RDB_LIST)
        return rdb_skip_value(opened->reader, &length, err) == 0 && length > 0;
    struct seen members = {.limit = SIZE_MAX};
    bool sound =
        rdb_each_element(opened->reader, stop_at_repeat, &members, err) == 0 && members.count > 0;
    seen_release(&members);
    return sound;
}

int payload_check(struct slice payload, struct error *err)
{
    static const char wrong_trailer[] = "DUMP payload version or checksum are wrong";
    if (!checksum_matches(payload))
        return error_set(err, ERR_CORRUPT, "%s", wrong_trailer);
    struct opened_payload opened;
    int status = open_payload(&opened, payload, err);
    if (status == ERR_UNSUPPORTED) {
        error_set(err, status, "%s", wrong_trailer);
    } else if (status == 0 && !rdb_type_is_held(opened.item.type)) {
        status = error_set(err, ERR_UNSUPPORTED, "kvd cannot hold the type %s",
                           rdb_type_name(opened.item.type));
    } else if (status < 0 || !value_is_sound(&opened, err)) {
        status = error_set(err, ERR_CORRUPT, "Bad data format");
    }
    rdb_reader_destroy(opened.reader);
    return status;
}

int payload_restore(struct db *db, struct slice key, int64_t deadline_ms, struct slice payload,
                    struct record **record, struct error *err)
{
    /* Building replaces the old value, so every fault has to be found before it starts. */
    if (payload_check(payload, err) < 0)
        return err->code;
    struct opened_payload opened;
    int status = open_payload(&opened, payload, err);
    opened.item.key = key;
    opened.item.deadline_ms = deadline_ms;
    if (status == 0)
        status = rdb_load_value(opened.reader, &opened.item, db, record, err);
    rdb_reader_destroy(opened.reader);
    return status;
}
