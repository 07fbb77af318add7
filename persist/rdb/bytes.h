/* persist/rdb/bytes.h: where the codecs get bytes from and put them, be it a file, a pipe, memory
 * or another codec. Errors carry no file name; whoever opened the file adds it. */
#pragma once

#include "core/base/buf.h"
#include "core/base/error.h"

struct byte_source {
    /* Gives the next run of bytes, which lasts until the next call. From the end on it is empty. */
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

/* Shows the first bytes of a source, to tell its format, and still gives all of it. */
struct peeked_source {
    struct byte_source source;
    char start[12];
    size_t start_size; /* Less than all of `start` only if the input is that short. */
    bool start_given;
    struct memory_source after;
};

int peeked_source_init(struct peeked_source *peeked, struct byte_source *source, struct error *err);

static inline struct slice peeked_start(const struct peeked_source *peeked)
{
    return slice_of(peeked->start, peeked->start_size);
}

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
