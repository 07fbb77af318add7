#include "persist/snapshot/reader.h"

#include "persist/rdb/file_source.h"
#include "persist/snapshot/frames.h"
#include "persist/snapshot/zstd_source.h"

struct snapshot_reader {
    struct byte_source *source;
    struct peeked_source peeked;
    enum snapshot_form form;
    struct frames frames;
    struct zstd_source zstd;
    struct byte_source *plain;
    struct rdb_reader *rdb; /* NULL until the form is known. */
    struct memory_source rest;
    const struct load_options *options;
};

bool snapshot_has_magic(struct slice start)
{
    return rdb_has_magic(start) || zstd_has_magic(start) || snapshot_is_container(start);
}

struct snapshot_reader *snapshot_reader_create(struct byte_source *source)
{
    struct snapshot_reader *reader = mem_zalloc(NULL, sizeof *reader);
    reader->source = source;
    return reader;
}

void snapshot_reader_destroy(struct snapshot_reader *reader)
{
    if (reader == NULL)
        return;
    if (reader->plain == &reader->frames.source)
        frames_release(&reader->frames);
    else if (reader->plain == &reader->zstd.source)
        zstd_source_release(&reader->zstd);
    rdb_reader_destroy(reader->rdb);
    mem_free(NULL, reader, sizeof *reader);
}

int snapshot_open(struct snapshot_reader *reader, struct error *err)
{
    if (peeked_source_init(&reader->peeked, reader->source, err) < 0)
        return err->code;
    struct slice start = peeked_start(&reader->peeked);
    if (rdb_has_magic(start)) {
        reader->form = SNAPSHOT_PLAIN_RDB;
        reader->plain = &reader->peeked.source;
    } else if (zstd_has_magic(start) && !snapshot_is_container(start)) {
        reader->form = SNAPSHOT_ZSTD_RDB;
        zstd_source_init(&reader->zstd, &reader->peeked.source);
        reader->plain = &reader->zstd.source;
    } else { /* Also for an unknown start, since frames may be found after it. */
        reader->form = SNAPSHOT_CONTAINER;
        frames_init(&reader->frames, &reader->peeked.source);
        reader->plain = &reader->frames.source;
    }
    reader->rdb = rdb_reader_create(reader->plain);
    if (!snapshot_has_magic(start)) {
        error_set(err, ERR_CORRUPT, "%s",
                  start.size == 0 ? "the file is empty"
                                  : "it does not start as a snapshot or an RDB file does");
        return error_add_place(err, NULL, 0);
    }
    return reader->form == SNAPSHOT_CONTAINER ? frames_read_header(&reader->frames, err) : 0;
}

enum snapshot_form snapshot_form(const struct snapshot_reader *reader)
{
    return reader->form;
}

const struct snapshot_header *snapshot_header(const struct snapshot_reader *reader)
{
    return reader->frames.has_header ? &reader->frames.header : NULL;
}

struct rdb_reader *snapshot_rdb(struct snapshot_reader *reader)
{
    return reader->rdb;
}

uint64_t snapshot_offset(const struct snapshot_reader *reader)
{
    if (reader->form == SNAPSHOT_PLAIN_RDB)
        return rdb_reader_offset(reader->rdb);
    return reader->form == SNAPSHOT_CONTAINER ? reader->frames.offset : reader->zstd.offset;
}

int snapshot_finish(struct snapshot_reader *reader, struct error *err)
{
    if (reader->form == SNAPSHOT_PLAIN_RDB)
        return 0;
    struct slice rest = rdb_reader_rest(reader->rdb);
    if (rest.size == 0 && reader->plain->next(reader->plain, &rest, err) < 0)
        return err->code;
    if (rest.size == 0)
        return 0;
    error_set(err, ERR_CORRUPT, "the compressed data goes on after the end of the RDB file in it");
    return error_add_place(err, NULL, snapshot_offset(reader));
}

struct byte_source *snapshot_rest(struct snapshot_reader *reader)
{
    return memory_source_init(&reader->rest, rdb_reader_rest(reader->rdb), reader->plain);
}

static bool report_progress(void *context, const struct load_progress *progress)
{
    const struct snapshot_reader *reader = context;
    struct load_progress in_file = {progress->keys, snapshot_offset(reader), reader->source->size};
    return reader->options->progress(reader->options->context, &in_file);
}

static int pass_foreign(void *context, struct rdb_reader *rdb, const struct rdb_item *item,
                        struct error *err)
{
    const struct snapshot_reader *reader = context;
    return reader->options->foreign(reader->options->context, rdb, item, err);
}

int snapshot_load(struct snapshot_reader *reader, struct store *store,
                  const struct load_options *options, struct error *err)
{
    struct load_options inner = {
        .context = reader,
        .progress = options->progress != NULL ? report_progress : NULL,
        .foreign = options->foreign != NULL ? pass_foreign : NULL,
    };
    reader->options = options;
    if (rdb_load(reader->rdb, store, &inner, err) < 0)
        return err->code;
    return snapshot_finish(reader, err);
}

int snapshot_skip_damage(struct snapshot_reader *reader, struct snapshot_gap *gap,
                         struct error *err)
{
    if (reader->form != SNAPSHOT_CONTAINER) {
        *gap = (struct snapshot_gap){.from = snapshot_offset(reader)};
        return 0;
    }
    uint64_t run_offset;
    int status = frames_skip_damage(&reader->frames, gap, &run_offset, err);
    if (status > 0)
        rdb_reader_resume(reader->rdb, run_offset);
    return status;
}

int snapshot_read_file(const struct file *file, struct snapshot_header *header, struct store *store,
                       const struct load_options *options, struct error *err)
{
    struct file_source source;
    struct snapshot_reader *reader = snapshot_reader_create(&source.source);
    int status = file_source_init(&source, file, err);
    if (status == 0)
        status = snapshot_open(reader, err);
    if (status == 0 && snapshot_header(reader) == NULL) {
        error_set(err, ERR_CORRUPT, "it has no kvd snapshot header");
        status = error_add_place(err, NULL, 0);
    }
    if (status == 0)
        *header = reader->frames.header;
    if (status == 0 && store != NULL)
        status = snapshot_load(reader, store, options, err);
    snapshot_reader_destroy(reader);
    file_source_release(&source);
    return status < 0 ? error_add_place(err, file->path, ERROR_NO_OFFSET) : 0;
}
