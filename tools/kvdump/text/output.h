/* tools/kvdump/text/output.h: buffered output, to standard output or a file. A regular file takes
 * its name only once it is whole, and is private to the user, since keys may be secrets.
 * A reader that has gone away is ERR_STOPPED. */
#pragma once

#include "persist/rdb/bytes.h"
#include "tools/kvdump/text/progress.h"

struct output {
    struct buf buf;        /* Append here, and call output_drain() now and then. */
    struct byte_sink sink; /* Or write here. */
    bool is_terminal;

    /* Private. */
    struct pipe_sink file;
    const char *path;
    char *target;
    struct progress *progress;
};

/* `path` is NULL or "-" for standard output. Close it whatever the result. */
int output_open(struct output *output, const char *path, struct progress *progress,
                struct error *err);
int output_flush(struct output *output, struct error *err);

static inline int output_drain(struct output *output, struct error *err)
{
    enum { DRAIN_SIZE = 64 * 1024 };
    return output->buf.size < DRAIN_SIZE ? 0 : output_flush(output, err);
}

/* Without `keep`, a file that was being made is removed. */
int output_close(struct output *output, bool keep, struct error *err);
