#include "persist/snapshot/zstd_source.h"

#include "persist/fields.h"

bool zstd_has_magic(struct slice start)
{
    uint64_t magic = start.size >= 4 ? field_get(start.data, 4) : 0;
    return magic == ZSTD_MAGICNUMBER ||
           (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;
}

static int damaged(const struct zstd_source *zstd, const char *cause, struct error *err)
{
    error_set(err, ERR_CORRUPT, "zstd: %s", cause);
    return error_add_place(err, NULL, zstd->offset);
}

static int next_run(struct byte_source *source, struct slice *bytes, struct error *err)
{
    struct zstd_source *zstd = CONTAINER_OF(source, struct zstd_source, source);
    size_t room = ZSTD_DStreamOutSize();
    ZSTD_outBuffer out = {buf_reserve(&zstd->run, room), room, 0};
    *bytes = SLICE("");
    while (out.pos == 0) {
        if (zstd->in.pos == zstd->in.size && !zstd->has_more_output) {
            struct slice run;
            if (zstd->packed->next(zstd->packed, &run, err) < 0)
                return err->code;
            if (run.size == 0)
                return zstd->inside_frame ? damaged(zstd, "the file has been cut short", err) : 0;
            zstd->in = (ZSTD_inBuffer){run.data, run.size, 0};
        }
        size_t used = zstd->in.pos;
        size_t result = ZSTD_decompressStream(zstd->decompressor, &out, &zstd->in);
        if (ZSTD_isError(result))
            return damaged(zstd, ZSTD_getErrorName(result), err);
        zstd->offset += zstd->in.pos - used;
        zstd->inside_frame = result != 0;
        zstd->has_more_output = zstd->inside_frame && out.pos == out.size;
    }
    *bytes = slice_of(out.dst, out.pos);
    return 0;
}

void zstd_source_init(struct zstd_source *zstd, struct byte_source *packed)
{
    *zstd = (struct zstd_source){
        .source = {.next = next_run, .size = packed->size},
        .packed = packed,
        .decompressor = ZSTD_createDCtx(),
    };
    if (zstd->decompressor == NULL)
        mem_exhausted(ZSTD_DStreamOutSize());
}

void zstd_source_release(struct zstd_source *zstd)
{
    ZSTD_freeDCtx(zstd->decompressor);
    buf_release(&zstd->run);
}
