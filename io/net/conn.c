/* The life of a connection. Closing a socket that has unread input resets it, which can destroy
 * the last reply on its way. So a closed connection lingers: it sends what is left, shuts its side
 * down, and discards input until the peer closes too or the time is up. */
#include "io/net/conn_state.h"
#include "io/net/tls_stream.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    BACKLOG_PATIENCE_US = 60 * 1000 * 1000, /* For the peer to make room for the last bytes. */
    LINGER_US = 2 * 1000 * 1000,            /* From then on, for the peer to stop sending. */
    LINGERING_MAX = 128,
};

void conn_set_init(struct conn_set *set, struct poller *poller)
{
    *set = (struct conn_set){.poller = poller, .input = mem_alloc(NULL, TURN_INPUT_CAPACITY)};
    STAILQ_INIT(&set->due);
    TAILQ_INIT(&set->lingering);
}

struct conn *conn_create(struct conn_set *set)
{
    struct conn *conn = mem_zalloc(NULL, sizeof *conn);
    conn->set = set;
    conn->source.fd = -1;
    return conn;
}

void conn_detach(struct conn *conn)
{
    if (conn->source.fd < 0)
        return;
    poller_remove(conn->set->poller, &conn->source);
    close(conn->source.fd);
    conn->source.fd = -1;
}

static void stop_lingering(struct conn *conn)
{
    if (!conn->is_lingering)
        return;
    TAILQ_REMOVE(&conn->set->lingering, conn, linger_link);
    conn->set->lingering_count--;
    conn->is_lingering = false;
}

static void destroy(struct conn *conn)
{
    stop_lingering(conn);
    conn_detach(conn);
    if (conn->tls != NULL)
        tls_stream_close(conn->tls);
    buf_release(&conn->backlog);
    free(conn->failure);
    mem_free(NULL, conn, 0);
}

void conn_schedule(struct conn *conn)
{
    if (conn->is_due)
        return;
    conn->is_due = true;
    STAILQ_INSERT_TAIL(&conn->set->due, conn, due_link);
}

void conn_update_interest(struct conn *conn)
{
    if (conn->source.fd < 0 || conn->dial != NULL)
        return;
    unsigned wanted = conn->is_blocked && conn->socket_errno == 0 ? WANT_WRITE : 0;
    bool listens = conn->handler != NULL && !conn->is_paused && !conn->has_ended;
    if (!conn->is_drained && (listens || conn->is_closed))
        wanted |= conn->is_bulk ? WANT_READ : WANT_BYTES;
    poller_want(conn->set->poller, &conn->source, wanted);
}

void conn_break(struct conn *conn, int sys_errno, const char *cause)
{
    if (conn->is_broken || conn->is_closed)
        return;
    conn->is_broken = true;
    conn->has_ended = true;
    conn->failure = mem_string(slice_from_string(cause != NULL ? cause : strerror(sys_errno)));
    conn->set->skips_wait = true;
    conn_update_interest(conn);
    conn->handler->ended(conn->context, sys_errno);
}

void conn_fail_socket(struct conn *conn, int sys_errno)
{
    if (conn->socket_errno == 0)
        conn->socket_errno = sys_errno;
    conn_schedule(conn);
}

static void notify(struct source *source, const struct event *event)
{
    struct conn *conn = CONTAINER_OF(source, struct conn, source);
    if (LIKELY(event->kind == EVENT_BYTES)) {
        conn_take_input(conn, event->bytes, event->result);
    } else if (event->kind == EVENT_READABLE) {
        if (source->wanted & WANT_ANY_INPUT)
            conn_read(conn);
    } else if (conn->dial != NULL) {
        dial_continue(conn, event->kind != EVENT_WRITABLE);
    } else if (event->kind == EVENT_WRITABLE) {
        conn->is_blocked = false;
        conn_update_interest(conn);
        conn_schedule(conn);
    } else if (event->kind == EVENT_ALARM) {
        if (conn->is_lingering)
            conn_fail_socket(conn, ETIMEDOUT);
    } else if (event->result < 0) {
        conn_fail_socket(conn, -event->result);
    } else {
        conn_keep_unsent(conn, slice_of(event->bytes, (size_t)event->result));
    }
}

void conn_attach(struct conn *conn, int fd)
{
    poller_add(conn->set->poller, &conn->source, fd, notify);
}

static void start_lingering(struct conn *conn)
{
    struct conn_set *set = conn->set;
    if (set->lingering_count >= LINGERING_MAX) {
        /* Descriptors are scarce: the server counts only its open connections. */
        struct conn *oldest = TAILQ_FIRST(&set->lingering);
        stop_lingering(oldest);
        conn_fail_socket(oldest, ETIMEDOUT);
    }
    conn->is_lingering = true;
    TAILQ_INSERT_TAIL(&set->lingering, conn, linger_link);
    set->lingering_count++;
    poller_set_alarm(set->poller, &conn->source, BACKLOG_PATIENCE_US);
    if (conn->tls != NULL)
        tls_stream_say_goodbye(conn->tls, &conn->backlog);
}

static void continue_closing(struct conn *conn)
{
    bool is_plainly_over = conn->is_drained && conn->backlog.size == 0 && conn->tls == NULL;
    if (conn->source.fd < 0 || conn->socket_errno != 0 || is_plainly_over) {
        destroy(conn);
        return;
    }
    if (!conn->is_lingering)
        start_lingering(conn);
    if (conn_send_backlog(conn)) {
        if (conn->is_drained) {
            destroy(conn);
            return;
        }
        if (!conn->is_shut_down) {
            conn->is_shut_down = true;
            shutdown(conn->source.fd, SHUT_WR);
            poller_set_alarm(conn->set->poller, &conn->source, LINGER_US);
        }
    }
    conn_update_interest(conn);
}

static void visit(struct conn *conn)
{
    if (UNLIKELY(conn->is_closed))
        continue_closing(conn);
    else if (UNLIKELY(conn->socket_errno != 0))
        conn_break(conn, conn->socket_errno, NULL);
    else if (conn->dial == NULL && conn->source.fd >= 0)
        conn_send_output(conn);
}

bool conn_set_begin_turn(struct conn_set *set)
{
    set->input_used = 0;
    set->input_read = 0;
    set->skips_wait = false;
    /* Each is visited once; one that is scheduled again waits for the next turn. */
    struct conn *next = STAILQ_FIRST(&set->due);
    STAILQ_INIT(&set->due);
    while (next != NULL) {
        struct conn *conn = next;
        next = STAILQ_NEXT(conn, due_link);
        conn->is_due = false;
        visit(conn);
    }
    return !set->skips_wait && STAILQ_EMPTY(&set->due);
}

bool conn_set_has_unsent(const struct conn_set *set)
{
    const struct conn *conn;
    TAILQ_FOREACH (conn, &set->lingering, linger_link) {
        if (conn->backlog.size > 0)
            return true;
    }
    return !STAILQ_EMPTY(&set->due);
}

void conn_set_release(struct conn_set *set)
{
    struct conn *conn;
    TAILQ_FOREACH (conn, &set->lingering, linger_link) {
        recv(conn->source.fd, set->input, TURN_INPUT_CAPACITY, MSG_DONTWAIT);
        conn_fail_socket(conn, ECANCELED);
    }
    conn_set_begin_turn(set);
    mem_free(NULL, set->input, 0);
    buf_release(&set->sealed);
}

void conn_start(struct conn *conn, const struct conn_handler *handler, void *context)
{
    conn_set_handler(conn, handler, context);
    conn_update_interest(conn);
}

void conn_set_handler(struct conn *conn, const struct conn_handler *handler, void *context)
{
    conn->handler = handler;
    conn->context = context;
}

void conn_want_send(struct conn *conn)
{
    conn->wants_output = true;
    /* The news that its socket has room may be many turns away, behind other connections' input. */
    if (UNLIKELY(conn->is_eager) && conn->is_blocked && conn->set->input_read >= TURN_INPUT_MAX) {
        conn->is_blocked = false;
        conn_update_interest(conn);
    }
    if (!conn->is_blocked)
        conn_schedule(conn);
}

void conn_set_eager(struct conn *conn)
{
    conn->is_eager = true;
}

void conn_pause_receiving(struct conn *conn, bool paused)
{
    if (conn->is_paused && !paused)
        conn->set->skips_wait = true;
    conn->is_paused = paused;
    conn_update_interest(conn);
}

void conn_close(struct conn *conn)
{
    conn->is_closed = true;
    conn->has_ended = true;
    if (conn->dial != NULL) {
        dial_abandon(conn->dial);
        conn->dial = NULL;
        conn_detach(conn);
    }
    conn_schedule(conn);
}

const char *conn_failure(const struct conn *conn)
{
    return conn->failure != NULL ? conn->failure : "Connection closed by peer";
}

int conn_fd(const struct conn *conn)
{
    return conn->source.fd;
}

bool conn_is_tls(const struct conn *conn)
{
    return conn->tls != NULL;
}

void conn_set_keepalive(struct conn *conn, int seconds)
{
    enum { PROBES = 3, KERNEL_MAX_SECONDS = 32767 };
    int fd = conn->source.fd;
    conn->keepalive_seconds = seconds;
    if (fd < 0)
        return;
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){seconds > 0}, sizeof(int));
    if (seconds <= 0)
        return;
    int idle = MIN(seconds, KERNEL_MAX_SECONDS);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &idle, sizeof idle);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &(int){MAX(idle / PROBES, 1)}, sizeof(int));
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPCNT, &(int){PROBES}, sizeof(int));
}
