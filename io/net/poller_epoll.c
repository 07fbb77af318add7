/* The back end for kernels and containers without a usable io_uring. It only reports readiness. */
#include "io/net/poller.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sys/epoll.h>
#include <unistd.h>

enum { EVENTS_PER_WAIT = 256 };

struct epoll_poller {
    struct poller base;
    int fd;
};

static struct epoll_poller *epoll_of(struct poller *poller)
{
    return CONTAINER_OF(poller, struct epoll_poller, base);
}

static void epoll_poller_close(struct poller *poller)
{
    close(epoll_of(poller)->fd);
    mem_free(NULL, epoll_of(poller), 0);
}

static void queue_for(struct poller *poller, const struct source *source, enum event_kind kind,
                      int result)
{
    poller_queue(
        poller,
        (struct event){.fd = source->fd, .serial = source->serial, .kind = kind, .result = result});
}

/* A source that wants nothing leaves the set, or a hang-up would be reported in every turn. */
static void epoll_poller_arm(struct poller *poller, struct source *source)
{
    uint8_t mask = (source->wanted & WANT_ANY_INPUT ? EPOLLIN : 0) |
                   (source->wanted & WANT_WRITE ? EPOLLOUT : 0);
    if (mask == source->armed)
        return;
    int operation = mask == 0 ? EPOLL_CTL_DEL : source->armed == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
    struct epoll_event request = {.events = mask, .data.fd = source->fd};
    if (epoll_ctl(epoll_of(poller)->fd, operation, source->fd, &request) == 0)
        source->armed = mask;
    else
        queue_for(poller, source, EVENT_FAILED, -errno);
}

static void queue_ready(struct poller *poller, const struct epoll_event *ready)
{
    if (ready->data.fd == poller->wake_fd) {
        poller->is_woken = true;
        return;
    }
    const struct source *source = poller->sources[ready->data.fd];
    if (source == NULL)
        return;
    uint32_t mask = ready->events & (EPOLLERR | EPOLLHUP) ? source->armed : ready->events;
    if (mask & EPOLLIN)
        queue_for(poller, source, EVENT_READABLE, 0);
    if (mask & EPOLLOUT)
        queue_for(poller, source, EVENT_WRITABLE, 0);
}

static void epoll_poller_wait(struct poller *poller, int64_t timeout_us, bool files_only)
{
    int timeout_ms = (int)MIN(timeout_us / 1000 + (timeout_us % 1000 != 0), INT_MAX);
    /* Asking for more while events are queued would report the same descriptors twice. */
    if (files_only || poller_has_events(poller)) {
        struct pollfd wake = {.fd = poller->wake_fd, .events = POLLIN};
        poller->is_woken |= poll(&wake, 1, timeout_ms) > 0;
        return;
    }
    struct epoll_event ready[EVENTS_PER_WAIT];
    int count = epoll_wait(epoll_of(poller)->fd, ready, EVENTS_PER_WAIT, timeout_ms);
    for (int i = 0; i < count; i++)
        queue_ready(poller, &ready[i]);
}

static const struct poller_backend epoll_backend = {
    .name = "epoll",
    .close = epoll_poller_close,
    .arm = epoll_poller_arm,
    .wait = epoll_poller_wait,
};

int poller_open_epoll(int wake_fd, struct poller **out, struct error *err)
{
    int fd = epoll_create1(EPOLL_CLOEXEC);
    if (fd < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "epoll_create1", errno);
    struct epoll_event request = {.events = EPOLLIN, .data.fd = wake_fd};
    if (epoll_ctl(fd, EPOLL_CTL_ADD, wake_fd, &request) < 0) {
        error_from_errno(err, NULL, ERROR_NO_OFFSET, "epoll_ctl", errno);
        close(fd);
        return err->code;
    }
    struct epoll_poller *epoll = mem_alloc(NULL, sizeof *epoll);
    poller_init(&epoll->base, &epoll_backend, wake_fd);
    epoll->fd = fd;
    *out = &epoll->base;
    return 0;
}
