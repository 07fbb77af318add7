/* The fallback. Sends block, which is safe because a server takes a whole pipeline whether or not
 * its replies are being read. */
#include "core/base/mem.h"
#include "tools/bench/generator/transport.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

struct epoll_transport {
    struct transport base;
    int epoll_fd;
    char buffer[256 * 1024];
};

static struct epoll_transport *self_of(struct transport *transport)
{
    return CONTAINER_OF(transport, struct epoll_transport, base);
}

static int blocking_send(struct transport *transport, size_t index, struct slice bytes,
                         struct error *err)
{
    while (bytes.size > 0) {
        ssize_t sent = send(transport->fds[index], bytes.data, bytes.size, MSG_NOSIGNAL);
        if (sent >= 0)
            bytes = slice_after(bytes, (size_t)sent);
        else if (errno != EINTR)
            return transport_failure(-errno, err);
    }
    return 0;
}

static int wait_and_receive(struct transport *transport, int64_t timeout_us, struct error *err)
{
    struct epoll_transport *self = self_of(transport);
    struct epoll_event events[256];
    int timeout_ms = (int)((timeout_us + 999) / 1000);
    int ready = epoll_wait(self->epoll_fd, events, ARRAY_SIZE(events), timeout_ms);
    if (ready < 0 && errno != EINTR)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "epoll_wait", errno);

    for (int i = 0; i < ready; i++) {
        size_t index = events[i].data.u64;
        ssize_t got = recv(transport->fds[index], self->buffer, sizeof self->buffer, 0);
        if (got <= 0)
            return transport_failure(got < 0 ? -errno : 0, err);
        struct slice bytes = slice_of(self->buffer, (size_t)got);
        if (transport->sink.received(transport->sink.context, index, bytes, err) < 0)
            return err->code;
    }
    return 0;
}

static void close_epoll(struct transport *transport)
{
    struct epoll_transport *self = self_of(transport);
    close(self->epoll_fd);
    mem_free(NULL, self, 0);
}

struct transport *transport_open_epoll(const int *fds, size_t count, struct transport_sink sink,
                                       struct error *err)
{
    int epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    if (epoll_fd < 0) {
        error_from_errno(err, NULL, ERROR_NO_OFFSET, "epoll_create1", errno);
        return NULL;
    }
    for (size_t index = 0; index < count; index++) {
        struct epoll_event event = {.events = EPOLLIN, .data.u64 = index};
        if (epoll_ctl(epoll_fd, EPOLL_CTL_ADD, fds[index], &event) < 0) {
            error_from_errno(err, NULL, ERROR_NO_OFFSET, "epoll_ctl", errno);
            close(epoll_fd);
            return NULL;
        }
    }
    struct epoll_transport *self = mem_alloc(NULL, sizeof *self);
    self->base =
        (struct transport){"epoll", blocking_send, wait_and_receive, close_epoll, fds, sink};
    self->epoll_fd = epoll_fd;
    return &self->base;
}
