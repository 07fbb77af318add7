/* Sending. A short output is copied to the back end, which sends a whole turn's worth in one call;
 * what the socket refuses of it goes to the backlog. A long one is sent from the owner's memory.
 * Either way `sent` follows `output` at once, and nothing of the owner's is held. */
#include "io/net/conn_state.h"
#include "io/net/tls_stream.h"

#include <errno.h>

enum {
    /* Per connection and turn: a 1 MiB value with its framing. */
    SEND_MAX = (1024 + 64) * 1024,
    EAGER_SEND_MAX = 4 * 1024 * 1024,
    /* Encrypted at a time, which also bounds the backlog. */
    SEAL_MAX = 128 * 1024,
};

static void block(struct conn *conn)
{
    conn->is_blocked = true;
    conn_update_interest(conn);
}

static bool can_send(const struct conn *conn)
{
    return !conn->is_blocked && conn->socket_errno == 0;
}

static size_t send_now(struct conn *conn, struct slice bytes)
{
    ssize_t sent = send(conn->source.fd, bytes.data, bytes.size, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR)
        conn_fail_socket(conn, errno);
    else if (sent < (ssize_t)bytes.size)
        block(conn);
    return (size_t)MAX(sent, 0);
}

static size_t transmit(struct conn *conn, struct slice bytes)
{
    /* The next output of an eager connection would overtake bytes that the back end holds. */
    if (!conn->is_eager && poller_send(conn->set->poller, &conn->source, bytes))
        return bytes.size;
    return send_now(conn, bytes);
}

void conn_keep_unsent(struct conn *conn, struct slice bytes)
{
    buf_append_slice(&conn->backlog, bytes);
    block(conn);
}

bool conn_send_backlog(struct conn *conn)
{
    if (conn->backlog.size > 0 && can_send(conn)) {
        buf_drop_front(&conn->backlog, send_now(conn, buf_slice(&conn->backlog)));
        if (conn->backlog.size == 0)
            buf_release(&conn->backlog);
    }
    return conn->backlog.size == 0;
}

/* Only the last piece can be short enough for the back end to take, so the order holds. */
static size_t transmit_sealed(struct conn *conn, struct slice plain)
{
    struct buf *sealed = &conn->set->sealed;
    size_t taken = 0;
    while (taken < plain.size && can_send(conn)) {
        struct slice piece = slice_of(plain.data + taken, MIN(plain.size - taken, SEAL_MAX));
        sealed->size = 0;
        if (!tls_stream_write(conn->tls, piece, sealed)) {
            conn_fail_socket(conn, EPROTO);
            break;
        }
        taken += piece.size;
        size_t sent = transmit(conn, buf_slice(sealed));
        if (sent < sealed->size)
            conn_keep_unsent(conn, slice_after(buf_slice(sealed), sent));
    }
    return taken;
}

static size_t send_one_output(struct conn *conn)
{
    conn->wants_output = false;
    struct slice output = conn->handler->output(conn->context);
    if (output.size == 0)
        return 0;
    struct slice share = slice_of(output.data, MIN(output.size, SEND_MAX));
    size_t taken = conn->tls != NULL ? transmit_sealed(conn, share) : transmit(conn, share);
    if (taken < output.size)
        conn_want_send(conn);
    if (taken > 0)
        conn->handler->sent(conn->context, taken);
    return taken;
}

void conn_send_output(struct conn *conn)
{
    if (UNLIKELY(conn->backlog.size > 0) && !conn_send_backlog(conn))
        return;
    if (conn->is_broken || conn->handler == NULL)
        return;
    if (conn->tls != NULL && !tls_stream_is_ready(conn->tls))
        return;
    for (size_t total = 0; conn->wants_output && can_send(conn) && !conn->is_closed;) {
        size_t taken = send_one_output(conn);
        if (LIKELY(taken <= POLLER_SEND_MAX))
            return;
        /* An owner that holds work back until a long output has drained should get to it now. */
        conn->set->skips_wait = true;
        total += taken;
        if (!conn->is_eager || total >= EAGER_SEND_MAX)
            return;
    }
}
