#include "persist/rdb/bytes.h"

#include <errno.h>
#include <unistd.h>

static int memory_next(struct byte_source *source, struct slice *bytes, struct error *err)
{
    struct memory_source *memory = CONTAINER_OF(source, struct memory_source, source);
    if (memory->bytes.size == 0 && memory->rest != NULL)
        return memory->rest->next(memory->rest, bytes, err);
    *bytes = memory->bytes;
    memory->bytes = SLICE("");
    return 0;
}

struct byte_source *memory_source_init(struct memory_source *memory, struct slice bytes,
                                       struct byte_source *rest)
{
    *memory = (struct memory_source){
        .source = {.next = memory_next, .size = rest != NULL ? rest->size : bytes.size},
        .bytes = bytes,
        .rest = rest,
    };
    return &memory->source;
}

static int peeked_next(struct byte_source *source, struct slice *bytes, struct error *err)
{
    struct peeked_source *peeked = CONTAINER_OF(source, struct peeked_source, source);
    if (!peeked->start_given && peeked->start_size > 0) {
        peeked->start_given = true;
        *bytes = slice_of(peeked->start, peeked->start_size);
        return 0;
    }
    return memory_next(&peeked->after.source, bytes, err);
}

int peeked_source_init(struct peeked_source *peeked, struct byte_source *source, struct error *err)
{
    *peeked = (struct peeked_source){.source = {.next = peeked_next, .size = source->size}};
    struct slice run = SLICE("");
    while (peeked->start_size < sizeof peeked->start) {
        if (source->next(source, &run, err) < 0)
            return err->code;
        if (run.size == 0)
            break;
        size_t taken = MIN(run.size, sizeof peeked->start - peeked->start_size);
        memcpy(peeked->start + peeked->start_size, run.data, taken);
        peeked->start_size += taken;
        run = slice_after(run, taken);
    }
    memory_source_init(&peeked->after, run, source);
    return 0;
}

static int buf_write(struct byte_sink *sink, struct slice bytes, struct error *err)
{
    (void)err;
    buf_append_slice(CONTAINER_OF(sink, struct buf_sink, sink)->buf, bytes);
    return 0;
}

struct byte_sink *buf_sink_init(struct buf_sink *sink, struct buf *buf)
{
    *sink = (struct buf_sink){.sink.write = buf_write, .buf = buf};
    return &sink->sink;
}

static int pipe_write(struct byte_sink *sink, struct slice bytes, struct error *err)
{
    int fd = CONTAINER_OF(sink, struct pipe_sink, sink)->fd;
    while (bytes.size > 0) {
        ssize_t written = write(fd, bytes.data, bytes.size);
        if (written >= 0)
            bytes = slice_after(bytes, (size_t)written);
        else if (errno != EINTR)
            return error_from_errno(err, NULL, ERROR_NO_OFFSET, "write", errno);
    }
    return 0;
}

struct byte_sink *pipe_sink_init(struct pipe_sink *sink, int fd)
{
    *sink = (struct pipe_sink){.sink.write = pipe_write, .fd = fd};
    return &sink->sink;
}
