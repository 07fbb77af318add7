/* persist/rdb/file_source.h: an open file as a byte source, from its start. */
#pragma once

#include "io/file/fs.h"
#include "persist/rdb/bytes.h"

struct file_source {
    struct byte_source source;
    const struct file *file;
    uint64_t offset; /* How much it has given. */
    struct buf run;
};

/* Borrows the file. Release the source whatever the result. */
int file_source_init(struct file_source *source, const struct file *file, struct error *err);
void file_source_release(struct file_source *source);
