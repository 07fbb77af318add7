/* tools/bench/generator/transport.h: moves bytes over many connected sockets, by io_uring or epoll.
 * Sockets are known by their index in the array given at the start, and stay the caller's.
 * The caller sends on a socket again only after the peer has answered all of the last send. */
#pragma once

#include "core/base/error.h"
#include "core/base/slice.h"

struct transport;

struct transport_sink {
    /* `bytes` last only for the call. A negative result ends the wait with that result. */
    int (*received)(void *context, size_t index, struct slice bytes, struct error *err);
    void *context;
};

struct transport {
    const char *name;
    /* `bytes` must stay as they are until they have been answered. */
    int (*send)(struct transport *transport, size_t index, struct slice bytes, struct error *err);
    /* Delivers what has arrived, waiting for it up to the time-out or a signal. */
    int (*wait)(struct transport *transport, int64_t timeout_us, struct error *err);
    void (*close)(struct transport *transport);
    const int *fds;
    struct transport_sink sink;
};

/* NULL if the kernel lacks or forbids the parts of io_uring that it needs. */
struct transport *transport_open_uring(const int *fds, size_t count, struct transport_sink sink);
struct transport *transport_open_epoll(const int *fds, size_t count, struct transport_sink sink,
                                       struct error *err);

/* Reports a transfer that gave 0 or a negative errno value. */
static inline int transport_failure(ptrdiff_t result, struct error *err)
{
    if (result == 0)
        return error_set(err, ERR_IO, "the server closed a connection");
    return error_from_errno(err, NULL, ERROR_NO_OFFSET, "connection", (int)-result);
}
