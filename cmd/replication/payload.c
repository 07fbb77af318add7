#include "cmd/replication/payload.h"

#include "io/entropy.h"
#include "persist/snapshot/writer.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

struct counting_sink {
    struct byte_sink sink;
    uint64_t size;
};

static int count_bytes(struct byte_sink *sink, struct slice bytes, struct error *err)
{
    (void)err;
    CONTAINER_OF(sink, struct counting_sink, sink)->size += bytes.size;
    return 0;
}

static int write_data(const struct payload *payload, struct byte_sink *sink, struct error *err)
{
    struct snapshot_header header = {.created_ms = payload->store->now_ms,
                                     .position = payload->changes->position};
    return payload->form == PAYLOAD_SNAPSHOT
               ? snapshot_write(payload->store, &header, true, sink, err)
               : snapshot_write_plain(payload->store, &header.position, true, sink, err);
}

/* The size comes first, so the data is encoded twice, which spares a temporary file. */
static int write_sized(const struct payload *payload, struct byte_sink *sink, struct error *err)
{
    struct counting_sink counter = {.sink.write = count_bytes};
    const struct stream_position *position = &payload->changes->position;
    if (snapshot_write_plain(payload->store, position, false, &counter.sink, err) < 0)
        return err->code;
    char line[32];
    snprintf(line, sizeof line, "$%" PRIu64 "\r\n", counter.size);
    if (sink->write(sink, slice_from_string(line), err) < 0)
        return err->code;
    return write_data(payload, sink, err);
}

static int write_marked(const struct payload *payload, struct byte_sink *sink, struct error *err)
{
    char mark[PAYLOAD_MARK_SIZE + 1];
    char line[PAYLOAD_MARK_SIZE + 8];
    entropy_hex(mark, PAYLOAD_MARK_SIZE);
    snprintf(line, sizeof line, "$EOF:%s\r\n", mark);
    if (sink->write(sink, slice_from_string(line), err) < 0 || write_data(payload, sink, err) < 0)
        return err->code;
    return sink->write(sink, slice_from_string(mark), err);
}

static int produce(struct persist_stream *stream, int fd, struct error *err)
{
    const struct payload *payload = CONTAINER_OF(stream, struct payload, stream);
    struct pipe_sink pipe;
    struct byte_sink *sink = pipe_sink_init(&pipe, fd);
    return (payload->form == PAYLOAD_SIZED_RDB ? write_sized : write_marked)(payload, sink, err);
}

static void stop_watching(struct payload *payload)
{
    if (payload->watch != NULL)
        loop_unwatch(payload->watch);
    payload->watch = NULL;
}

static void close_pipe(struct payload *payload)
{
    stop_watching(payload);
    if (payload->pipe_open)
        close(payload->fd);
    payload->pipe_open = false;
}

/* The end of the pipe alone does not tell a whole payload from a child that died. */
static void check_completion(struct payload *payload)
{
    if (payload->state == PAYLOAD_FLOWING && !payload->pipe_open && !payload->child_running)
        payload->state = PAYLOAD_COMPLETE;
}

static bool has_room(const struct payload *payload)
{
    return payload->bytes.end - payload->bytes.start < payload->window;
}

static void read_pipe(void *context)
{
    struct payload *payload = context;
    size_t size;
    char *room = backlog_room(&payload->bytes, &size);
    ssize_t got = read(payload->fd, room, size);
    if (got > 0) {
        payload->bytes.end += (size_t)got;
        if (!has_room(payload))
            stop_watching(payload);
    } else if (got == 0) {
        close_pipe(payload);
        check_completion(payload);
    } else if (errno != EAGAIN && errno != EINTR) {
        error_from_errno(&payload->failure, NULL, ERROR_NO_OFFSET, "read from the child", errno);
        payload->state = PAYLOAD_FAILED;
        close_pipe(payload);
    }
}

static void started(struct persist_stream *stream, int fd)
{
    struct payload *payload = CONTAINER_OF(stream, struct payload, stream);
    payload->state = PAYLOAD_FLOWING;
    payload->position = payload->changes->position;
    payload->fd = fd;
    payload->pipe_open = payload->child_running = true;
    /* Not every reader takes the selected database from the file, so the stream names it again. */
    if (!payload->position.following)
        payload->changes->position.db = -1;
    loop_skip_wait(payload->loop);
}

static void ended(struct persist_stream *stream, const struct error *failure)
{
    struct payload *payload = CONTAINER_OF(stream, struct payload, stream);
    payload->child_running = false;
    if (failure != NULL) {
        payload->failure = *failure;
        payload->state = PAYLOAD_FAILED;
    }
    check_completion(payload);
    loop_skip_wait(payload->loop);
}

void payload_request(struct payload *payload, enum payload_form form)
{
    payload->form = form;
    payload->state = PAYLOAD_REQUESTED;
    payload->stream = (struct persist_stream){produce, started, ended};
    persist_request_stream(payload->persist, &payload->stream);
}

void payload_consumed(struct payload *payload, uint64_t offset, uint64_t window)
{
    payload->window = window;
    backlog_trim(&payload->bytes, offset);
    if (payload->pipe_open && payload->watch == NULL && has_room(payload))
        payload->watch = loop_watch(payload->loop, payload->fd, read_pipe, payload);
}

void payload_end(struct payload *payload)
{
    if (payload->state == PAYLOAD_REQUESTED || payload->child_running)
        persist_cancel_stream(payload->persist);
    close_pipe(payload);
    backlog_reset(&payload->bytes, 0);
    payload->child_running = payload->has_readers = false;
    payload->state = PAYLOAD_IDLE;
}
