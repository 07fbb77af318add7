/* tools/kvdump/export/rdb.c: an RDB file of the lowest version that holds the entries. */
#include "persist/rdb/writer.h"
#include "tools/kvdump/export/foreign.h"
#include "tools/kvdump/export/formats.h"
#include "tools/kvdump/export/spool.h"

struct rdb_export {
    struct job *job;
    int version;
    bool has_header;
    struct rdb_writer writer;
    struct spool spool;
};

static int note_field_deadline(void *context, const struct element *element)
{
    if (element->deadline_ms != NO_DEADLINE)
        ((struct rdb_export *)context)->version = RDB_VERSION_FIELD_DEADLINES;
    return 0;
}

static int note_version(void *context, struct entry *entry, struct error *err)
{
    struct rdb_export *export = context;
    if (entry->item.type == RDB_HASH)
        return entry_each(entry, note_field_deadline, export, err);
    if (entry->item.type != RDB_STREAM)
        return 0;
    const struct rdb_opaque *opaque;
    if (foreign_read(entry, &opaque, err) < 0)
        return err->code;
    export->version = MAX(export->version, opaque->version);
    return 0;
}

/* The version comes first in the file, so an input that may need a high one is read twice. */
static int choose_version(struct rdb_export *export)
{
    struct job *job = export->job;
    struct location *location = &job->dataset.location;
    export->version = RDB_VERSION_PLAIN;
    if (location->rdb_version != 0 && location->rdb_version <= RDB_VERSION_PLAIN)
        return 0;
    if (location_allow_rereading(location, &job->err) < 0)
        return job->err.code;
    return job_scan(job, note_version, export);
}

/* It waits for the first entry, by which the input's time is known. */
static void ensure_header(struct rdb_export *export)
{
    struct rdb_info info = {
        .version = export->version,
        .created_ms = origin_time_ms(&export->job->dataset.origin),
    };
    if (!export->has_header)
        rdb_write_header(&export->writer, &info);
    export->has_header = true;
}

static int write_collection(struct rdb_export *export, struct entry *entry, struct error *err)
{
    struct spool *spool = &export->spool;
    if (entry_each(entry, spool_add, spool, err) < 0)
        return err->code;
    if (spool->count == 0)
        return 0;
    if (spool->first_deadline_ms != NO_DEADLINE && export->version < RDB_VERSION_FIELD_DEADLINES) {
        error_set(err, ERR_CORRUPT,
                  "its fields have deadlines, which the file's version cannot have");
        return rdb_item_add_context(&entry->item, err);
    }
    rdb_write_collection(&export->writer, &entry->item, spool->count, spool->first_deadline_ms);
    return spool_drain(spool, rdb_write_element, &export->writer);
}

static int write_entry(void *context, struct entry *entry, struct error *err)
{
    struct rdb_export *export = context;
    ensure_header(export);
    if (entry->item.type == RDB_STRING || entry->item.type == RDB_FUNCTION)
        return rdb_write_string(&export->writer, &entry->item);
    if (entry_is_collection(entry))
        return write_collection(export, entry, err);
    const struct rdb_opaque *opaque;
    if (foreign_read(entry, &opaque, err) < 0)
        return err->code;
    return rdb_write_opaque(&export->writer, &entry->item, opaque);
}

int export_rdb(struct job *job)
{
    struct rdb_export export = {.job = job};
    rdb_writer_init(&export.writer, &job->output.sink, &job->err);
    spool_init(&export.spool, &job->err);
    int status = choose_version(&export);
    if (status == 0)
        status = job_scan(job, write_entry, &export);
    if (status == 0) {
        ensure_header(&export);
        status = rdb_write_end(&export.writer);
    }
    spool_release(&export.spool);
    rdb_writer_release(&export.writer);
    return status;
}
