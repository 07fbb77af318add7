#include "persist/snapshot/writer.h"

#include "persist/fields.h"
#include "persist/rdb/writer.h"
#include "persist/snapshot/format.h"

#include <zstd.h>

enum { COMPRESSION_LEVEL = 1 };

_Static_assert((int)RDB_RUN_MAX <= (int)SNAPSHOT_RUN_MAX, "a run must fit a frame");

struct container {
    struct byte_sink runs;
    struct rdb_writer rdb;
    struct byte_sink *sink;
    ZSTD_CCtx *compressor;
    struct snapshot_mark mark; /* The next one, as far as it is known. */
    struct buf out;
};

static int flush(struct container *container, struct error *err)
{
    int status = container->sink->write(container->sink, buf_slice(&container->out), err);
    container->out.size = 0;
    return status;
}

static int write_frame(struct byte_sink *runs, struct slice run, struct error *err)
{
    struct container *container = CONTAINER_OF(runs, struct container, runs);
    struct snapshot_mark *mark = &container->mark;
    size_t room = ZSTD_compressBound(run.size);
    char *start = buf_reserve(&container->out, SNAPSHOT_MARK_SIZE + room);
    char *frame = start + SNAPSHOT_MARK_SIZE;
    size_t size = ZSTD_compress2(container->compressor, frame, room, run.data, run.size);
    if (ZSTD_isError(size))
        return error_set(err, ERR_IO, "compress: %s", ZSTD_getErrorName(size));

    mark->frame_size = size;
    mark->run_size = run.size;
    mark->frame_checksum = crc32c(0, frame, size);
    snapshot_mark_encode(mark, start);
    container->out.size += SNAPSHOT_MARK_SIZE + size;
    *mark = (struct snapshot_mark){
        .tag = mark->tag,
        .between_keys = !container->rdb.run_splits_item,
        .run_offset = mark->run_offset + run.size,
        .keys_before = container->rdb.key_count,
    };
    return flush(container, err);
}

static int write_last_mark(struct container *container, struct error *err)
{
    container->mark.last = true;
    snapshot_mark_encode(&container->mark, buf_reserve(&container->out, SNAPSHOT_MARK_SIZE));
    container->out.size += SNAPSHOT_MARK_SIZE;
    return flush(container, err);
}

int snapshot_write(struct store *store, const struct snapshot_header *header, bool give_back,
                   struct byte_sink *sink, struct error *err)
{
    struct container container = {
        .runs.write = write_frame,
        .sink = sink,
        .compressor = ZSTD_createCCtx(),
        .mark.between_keys = true,
    };
    if (container.compressor == NULL)
        mem_exhausted(RDB_RUN_SIZE);
    ZSTD_CCtx_setParameter(container.compressor, ZSTD_c_compressionLevel, COMPRESSION_LEVEL);
    ZSTD_CCtx_setParameter(container.compressor, ZSTD_c_checksumFlag, 1);
    container.mark.tag =
        snapshot_header_encode(header, buf_reserve(&container.out, SNAPSHOT_HEADER_SIZE));
    container.out.size = SNAPSHOT_HEADER_SIZE;

    rdb_writer_init(&container.rdb, &container.runs, err);
    int status = rdb_write_store(&container.rdb, store, &header->position, give_back);
    if (status == 0)
        status = write_last_mark(&container, err);
    rdb_writer_release(&container.rdb);
    buf_release(&container.out);
    ZSTD_freeCCtx(container.compressor);
    return status;
}

int snapshot_write_plain(struct store *store, const struct stream_position *position,
                         bool give_back, struct byte_sink *sink, struct error *err)
{
    struct rdb_writer writer;
    rdb_writer_init(&writer, sink, err);
    int status = rdb_write_store(&writer, store, position, give_back);
    rdb_writer_release(&writer);
    return status;
}
