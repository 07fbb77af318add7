/* Outgoing connections: a worker resolves the name, then each of its addresses is tried in turn. */
#include "io/net/conn_state.h"
#include "io/net/tls_stream.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>

/* How long an address may stay silent while there is another to try. */
enum { ATTEMPT_US = 3 * 1000 * 1000 };

struct dial {
    struct conn *conn; /* NULL once abandoned. */
    bool is_resolving; /* Then the worker owns the fields below. */
    char *host;
    char port[16];
    int resolver_code;
    struct addrinfo *addresses;
    struct addrinfo *next;
};

static void dial_free(struct dial *dial)
{
    if (dial->addresses != NULL)
        freeaddrinfo(dial->addresses);
    free(dial->host);
    mem_free(NULL, dial, 0);
}

void dial_abandon(struct dial *dial)
{
    if (dial->is_resolving)
        dial->conn = NULL;
    else
        dial_free(dial);
}

static void stop_dialling(struct conn *conn)
{
    dial_free(conn->dial);
    conn->dial = NULL;
}

/* Returns 0 or an errno. */
static int start_attempt(struct conn *conn, const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return errno;
    conn_attach(conn, fd);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    conn_set_keepalive(conn, conn->keepalive_seconds);
    if (connect(fd, address->ai_addr, address->ai_addrlen) < 0 && errno != EINPROGRESS)
        return errno;
    poller_want(conn->set->poller, &conn->source, WANT_WRITE);
    if (address->ai_next != NULL)
        poller_set_alarm(conn->set->poller, &conn->source, ATTEMPT_US);
    return 0;
}

static void try_next_address(struct conn *conn, int failure)
{
    struct dial *dial = conn->dial;
    conn_detach(conn);
    while (dial->next != NULL) {
        const struct addrinfo *address = dial->next;
        dial->next = address->ai_next;
        failure = start_attempt(conn, address);
        if (failure == 0)
            return;
        conn_detach(conn);
    }
    stop_dialling(conn);
    conn_break(conn, failure, NULL);
}

void dial_continue(struct conn *conn, bool timed_out)
{
    int failure = ETIMEDOUT;
    if (!timed_out)
        getsockopt(conn->source.fd, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure});
    if (failure != 0) {
        try_next_address(conn, failure);
        return;
    }
    stop_dialling(conn);
    conn_update_interest(conn);
    conn_schedule(conn);
    struct error err;
    if (conn->tls != NULL && tls_stream_greet(conn->tls, &conn->backlog, &err) == TLS_FAILED)
        conn_break(conn, EPROTO, err.message);
}

static void resolve(void *argument)
{
    struct dial *dial = argument;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    dial->resolver_code = getaddrinfo(dial->host, dial->port, &hints, &dial->addresses);
}

static void resolved(void *argument)
{
    struct dial *dial = argument;
    struct conn *conn = dial->conn;
    dial->is_resolving = false;
    if (conn == NULL) {
        dial_free(dial);
    } else if (dial->resolver_code != 0) {
        const char *cause = gai_strerror(dial->resolver_code);
        stop_dialling(conn);
        conn_break(conn, EHOSTUNREACH, cause);
    } else {
        dial->next = dial->addresses;
        try_next_address(conn, EHOSTUNREACH);
    }
}

struct conn *conn_connect(struct loop *loop, const char *host, int port, struct tls *tls,
                          const struct conn_handler *handler, void *context)
{
    struct conn *conn = conn_create(loop_conns(loop));
    conn_set_handler(conn, handler, context);
    if (tls != NULL)
        conn->tls = tls_stream_connect(tls, host);
    struct dial *dial = mem_zalloc(NULL, sizeof *dial);
    dial->conn = conn;
    dial->is_resolving = true;
    dial->host = mem_string(slice_from_string(host));
    snprintf(dial->port, sizeof dial->port, "%d", port);
    conn->dial = dial;
    loop_run_job(loop, LANE_NAMES, resolve, resolved, dial);
    return conn;
}
