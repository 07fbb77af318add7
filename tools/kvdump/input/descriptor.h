/* tools/kvdump/input/descriptor.h: a file or a pipe as a byte source, and temporary files. */
#pragma once

#include "persist/rdb/bytes.h"

/* Reads on from wherever the descriptor stands, and does not own it. */
struct descriptor_source {
    struct byte_source source;
    int fd;
    struct buf run;
};

struct byte_source *descriptor_source_init(struct descriptor_source *source, int fd);
void descriptor_source_release(struct descriptor_source *source);

/* A file without a name in $TMPDIR or /tmp. Returns its descriptor, or an error. */
int temporary_file_open(struct error *err);
int temporary_file_write(int fd, struct slice bytes, struct error *err);
