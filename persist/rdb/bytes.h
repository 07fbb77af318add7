/* persist/rdb/bytes.h: where the codecs get bytes from and put them, be it a file, a pipe, memory
 * or another codec. Errors carry no file name; whoever opened the file adds it. */
#pragma once

#include "core/base/buf.h"
#include "core/base/error.h"

struct byte_source {
    /* Gives the next run of bytes, which lasts until the next call, or an empty one at the end. */
    int (*next)(struct byte_source *source, struct slice *bytes, struct error *err);
    /* The size of the whole input, or 0 if unknown. It bounds what counts in it may reserve. */
    uint64_t size;
};

struct byte_sink {
    /* Takes all of the bytes, or fails. */
    int (*write)(struct byte_sink *sink, struct slice bytes, struct error *err);
};

/* Gives `bytes`, and then whatever `rest` gives unless that is NULL. */
struct memory_source {
    struct byte_source source;
    struct slice bytes;
    struct byte_source *rest;
};

struct byte_source *memory_source_init(struct memory_source *memory, struct slice bytes,
                                       struct byte_source *rest);

struct buf_sink {
    struct byte_sink sink;
    struct buf *buf;
};

struct byte_sink *buf_sink_init(struct buf_sink *sink, struct buf *buf);

/* Writes to a blocking pipe or socket, which it does not own. */
struct pipe_sink {
    struct byte_sink sink;
    int fd;
};

struct byte_sink *pipe_sink_init(struct pipe_sink *sink, int fd);
