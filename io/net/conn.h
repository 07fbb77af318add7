/* io/net/conn.h: stream connections (TCP, Unix, TLS) and the listeners that accept them.
 * The owner keeps its own buffers: input is lent to it, and output is pulled from it. */
#pragma once

#include "core/base/slice.h"
#include "io/net/loop.h"

#include <sys/socket.h>

struct conn;
struct listener;
struct tls;

/* Any of these may call any conn_* function on any connection, except that `output` calls none. */
struct conn_handler {
    /* Plain bytes, in order, perhaps several times in a turn. They stay valid until the next
     * loop_poll() begins, even if the connection is closed before that. */
    void (*received)(void *context, struct slice bytes);
    /* No more input will come; called once. With sys_errno 0 the peer only finished sending and
     * output still flows. Otherwise, or when it follows such a call, the connection is broken. */
    void (*ended)(void *context, int sys_errno);
    /* The bytes to send next, or none. They are used before any other callback runs. */
    struct slice (*output)(void *context);
    /* That many of them were taken. While some are left, `output` is asked again when possible. */
    void (*sent)(void *context, size_t size);
    /* Optional; calls no conn_* function. Offers the owner's own memory for the next bytes, to
     * spare a large value a copy, or returns 0. If the offer is taken, `received` follows at once
     * with bytes that start at *where. */
    size_t (*room)(void *context, char **where);
};

/* Starts receiving. Until then an accepted connection does nothing. */
void conn_start(struct conn *conn, const struct conn_handler *handler, void *context);
/* Hands a started connection to another owner. */
void conn_set_handler(struct conn *conn, const struct conn_handler *handler, void *context);
/* Has `output` asked at the start of the next loop_poll(). Cheap to repeat; `sent` may call it. */
void conn_want_send(struct conn *conn);
/* For a link that must keep up with all clients together: while `sent` wants more after a long
 * output, `output` is asked again in the same turn, up to about 4 MiB. After a turn that
 * left input unread, conn_want_send() tries even a socket that was full. */
void conn_set_eager(struct conn *conn);
/* Bytes that were already on their way may still be delivered after a pause. */
void conn_pause_receiving(struct conn *conn, bool paused);
/* Frees it; no callback follows. Bytes reported as sent are still delivered if they can be. */
void conn_close(struct conn *conn);

/* Connects in the background, resolving `host` off the loop; a failure arrives as `ended`, and
 * output waits until the connection stands. `tls` may be NULL. */
struct conn *conn_connect(struct loop *loop, const char *host, int port, struct tls *tls,
                          const struct conn_handler *handler, void *context);
/* The cause of a broken connection in words, TLS faults included. */
const char *conn_failure(const struct conn *conn);

int conn_fd(const struct conn *conn);
bool conn_is_tls(const struct conn *conn);
void conn_set_keepalive(struct conn *conn, int seconds);

struct address {
    char host[108]; /* Numeric, or the path of a Unix socket. */
    int port;
    bool is_unix;
    bool is_loopback; /* True for Unix sockets too. */
};

void conn_peer_address(const struct conn *conn, struct address *out);
void conn_local_address(const struct conn *conn, struct address *out);

struct listener_options {
    const char *host; /* An address, "*" or "::*"; NULL for a Unix socket. */
    int port;
    const char *unix_path; /* A stale socket file is replaced, and removed again on close. */
    unsigned unix_mode;    /* 0 leaves it to the umask. */
    int backlog;
    struct tls *tls; /* Or NULL. */
    /* The callee owns `conn`, and starts or closes it. */
    void (*accepted)(void *context, struct conn *conn);
    void *context;
};

/* Waits briefly for an address that a killed server's ring still holds. When descriptors run out,
 * a listener turns new connections away with an error reply and does not spin. */
int listener_open(struct loop *loop, const struct listener_options *options, struct listener **out,
                  struct error *err);
void listener_close(struct listener *listener);
