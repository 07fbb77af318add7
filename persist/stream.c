#include "persist/stream.h"

#include "persist/state.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { STREAM_PIPE_SIZE = 1 << 20 };

void stream_end(struct persist *persist, const struct error *failure)
{
    struct persist_stream *stream = persist->stream;
    persist->stream = NULL;
    persist->streaming = false;
    stream->ended(stream, failure);
}

static int produce_stream(void *context, struct error *err)
{
    struct persist *persist = context;
    return persist->stream->produce(persist->stream, persist->stream_fd, err);
}

void stream_start(struct persist *persist)
{
    struct error err;
    int ends[2];
    persist->stream_goes_first = false;
    if (pipe2(ends, O_CLOEXEC) < 0) {
        error_from_errno(&err, NULL, ERROR_NO_OFFSET, "pipe", errno);
        stream_end(persist, &err);
        return;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    fcntl(ends[0], F_SETPIPE_SZ, STREAM_PIPE_SIZE); /* If refused, it is only slower. */
    persist->stream_fd = ends[1];
    int result = child_start(&persist->child, produce_stream, persist, ends[1], &err);
    close(ends[1]);
    if (result < 0) {
        close(ends[0]);
        stream_end(persist, &err);
        return;
    }
    state_report_latency(persist, "fork", persist->child.fork_us);
    persist->streaming = true;
    persist->stream->started(persist->stream, ends[0]);
}

void persist_request_stream(struct persist *persist, struct persist_stream *stream)
{
    persist->stream = stream;
}

void persist_cancel_stream(struct persist *persist)
{
    if (persist->streaming)
        child_kill(&persist->child);
    persist->stream = NULL;
    persist->streaming = false;
}
