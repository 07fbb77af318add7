/* persist/snapshot/zstd_source.h: any zstd file as a source of what it holds. */
#pragma once

#include "persist/rdb/bytes.h"

#include <zstd.h>

struct zstd_source {
    struct byte_source source;
    uint64_t offset; /* How much of the compressed input has been used. */

    /* Private. */
    struct byte_source *packed;
    ZSTD_DCtx *decompressor;
    ZSTD_inBuffer in;
    struct buf run;
    bool inside_frame;
    bool has_more_output;
};

bool zstd_has_magic(struct slice start);
void zstd_source_init(struct zstd_source *zstd, struct byte_source *packed);
void zstd_source_release(struct zstd_source *zstd);
