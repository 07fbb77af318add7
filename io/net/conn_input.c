/* Receiving. Most connections send a little at a time, and the back end receives for them. One that
 * keeps filling the back end's buffers turns "bulk": it is read once a turn, in a large piece, so
 * that it neither takes the buffers from the others nor makes a turn long. */
#include "io/net/conn_state.h"
#include "io/net/tls_stream.h"

#include <errno.h>

enum { STREAK_TO_SWITCH = 4, OWNER_READ_MAX = 1024 * 1024, READ_AFTER_ROOM = 8 * 1024 };

static void judge_pace(struct conn *conn, size_t size)
{
    if (LIKELY((size >= POLLER_RECEIVE_MAX) == conn->is_bulk)) {
        conn->streak = 0;
    } else if (++conn->streak == STREAK_TO_SWITCH) {
        conn->streak = 0;
        conn->is_bulk = !conn->is_bulk;
        conn_update_interest(conn);
    }
}

static void use_input(struct conn_set *set, size_t size)
{
    set->input_used += size;
    set->input_read += size;
}

static void end_input(struct conn *conn)
{
    bool is_news = !conn->has_ended;
    conn->has_ended = true;
    conn_update_interest(conn);
    if (is_news)
        conn->handler->ended(conn->context, 0);
}

static void decrypt(struct conn *conn, struct slice records)
{
    struct conn_set *set = conn->set;
    char *plain = set->input + set->input_used;
    size_t size = TURN_INPUT_CAPACITY - set->input_used;
    bool was_ready = tls_stream_is_ready(conn->tls);
    struct error err;
    enum tls_status status =
        tls_stream_read(conn->tls, records, plain, &size, &conn->backlog, &err);
    use_input(set, size);
    if (conn->backlog.size > 0 || !was_ready)
        conn_schedule(conn);
    if (size > 0)
        conn->handler->received(conn->context, slice_of(plain, size));
    if (status == TLS_ENDED)
        end_input(conn);
    else if (status == TLS_FAILED)
        conn_break(conn, EPROTO, err.message);
    else if (conn->backlog.size > TURN_INPUT_MAX)
        conn_break(conn, ENOBUFS, "TLS: the peer asks for answers that it does not read");
}

static void take_end(struct conn *conn, int sys_errno)
{
    conn->is_drained = true;
    if (conn->is_closed)
        conn_schedule(conn);
    if (sys_errno != 0) {
        conn->socket_errno = sys_errno;
        conn_break(conn, sys_errno, NULL);
    } else if (conn->tls != NULL && !tls_stream_is_ready(conn->tls)) {
        conn_break(conn, ECONNRESET, "TLS: the peer left during the handshake");
    }
    end_input(conn);
}

void conn_take_input(struct conn *conn, const char *bytes, ssize_t result)
{
    if (UNLIKELY(result <= 0)) {
        take_end(conn, (int)-result);
        return;
    }
    judge_pace(conn, (size_t)result);
    if (UNLIKELY(conn->has_ended))
        return;
    if (conn->tls != NULL)
        decrypt(conn, slice_of(bytes, (size_t)result));
    else
        conn->handler->received(conn->context, slice_of(bytes, (size_t)result));
}

void conn_read(struct conn *conn)
{
    struct conn_set *set = conn->set;
    char *owners = NULL;
    size_t room = 0;
    if (conn->tls == NULL && !conn->has_ended && conn->handler->room != NULL)
        room = conn->handler->room(conn->context, &owners);
    char *where = room > 0 ? owners : set->input + set->input_used;
    size_t most = room > 0 ? MIN(room, OWNER_READ_MAX) : CONN_READ_MAX;
    /* One large value tends to follow another, and what is read before its owner knows is copied.
     */
    if (room == 0 && conn->has_used_room)
        most = READ_AFTER_ROOM;
    ssize_t got = recv(conn->source.fd, where, most, MSG_DONTWAIT);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (room > 0 || got == (ssize_t)most)
        conn->has_used_room = room > 0;
    if (got > 0 && room > 0)
        set->input_read += (size_t)got;
    else if (got > 0)
        use_input(set, (size_t)got);
    conn_take_input(conn, where, got < 0 ? -errno : got);
}
