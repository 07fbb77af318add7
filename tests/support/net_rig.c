#include "tests/support/net_rig.h"

#include "io/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>
#include <unistd.h>

static void peer_received(void *context, struct slice bytes)
{
    struct peer *peer = context;
    if (peer->echoes)
        peer_send(peer, bytes);
    if (peer->room > 0 && bytes.data == peer->input.data + peer->input.size) {
        peer->input.size += bytes.size;
        peer->bytes_in_place += bytes.size;
    } else {
        buf_append_slice(&peer->input, bytes);
    }
}

static void peer_ended(void *context, int sys_errno)
{
    struct peer *peer = context;
    peer->ends++;
    peer->end_errno = sys_errno;
}

static struct slice peer_output(void *context)
{
    struct peer *peer = context;
    struct slice rest = slice_after(buf_slice(&peer->output), peer->output_sent);
    return peer->piece > 0 ? slice_of(rest.data, MIN(rest.size, peer->piece)) : rest;
}

static void peer_sent(void *context, size_t size)
{
    struct peer *peer = context;
    peer->output_sent += size;
    if (peer->piece > 0)
        conn_want_send(peer->conn);
    if (peer->closes_when_sent && peer->output_sent == peer->output.size)
        peer_close(peer);
}

static size_t peer_room(void *context, char **where)
{
    struct peer *peer = context;
    *where = buf_reserve(&peer->input, peer->room);
    return peer->room;
}

static const struct conn_handler peer_handler = {peer_received, peer_ended, peer_output, peer_sent,
                                                 peer_room};

void peer_send(struct peer *peer, struct slice bytes)
{
    buf_append_slice(&peer->output, bytes);
    conn_want_send(peer->conn);
}

void peer_close(struct peer *peer)
{
    if (peer->conn != NULL)
        conn_close(peer->conn);
    peer->conn = NULL;
}

static struct peer *add_peer(struct net_rig *rig)
{
    ck_assert_int_lt(rig->peer_count, RIG_PEERS_MAX);
    return &rig->peers[rig->peer_count++];
}

static void accepted(void *context, struct conn *conn)
{
    struct net_rig *rig = context;
    struct peer *peer = add_peer(rig);
    peer->conn = conn;
    peer->echoes = rig->echoes;
    conn_start(conn, &peer_handler, peer);
}

struct net_rig *rig_open(int variant)
{
    struct net_rig *rig = mem_zalloc(NULL, sizeof *rig);
    struct error err;
    ck_assert_int_eq(loop_open(variant % 2 ? IO_BACKEND_AUTO : IO_BACKEND_EPOLL, &rig->loop, &err),
                     0);
    strcpy(rig->folder, "/tmp/kvd-net-XXXXXX");
    ck_assert_ptr_nonnull(mkdtemp(rig->folder));
    snprintf(rig->unix_path, sizeof rig->unix_path, "%s/socket", rig->folder);
    return rig;
}

void rig_close(struct net_rig *rig)
{
    if (rig->listener != NULL)
        listener_close(rig->listener);
    for (struct peer *peer = rig->peers; peer < rig->peers + rig->peer_count; peer++) {
        peer_close(peer);
        buf_release(&peer->input);
        buf_release(&peer->output);
    }
    loop_close(rig->loop);
    ck_assert_int_eq(rmdir(rig->folder), 0);
    mem_free(NULL, rig, 0);
}

static struct sockaddr_in loopback(int port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

void rig_listen(struct net_rig *rig, bool is_unix, struct tls *tls)
{
    /* A socket that is bound but does not listen reserves the port, and shares it with ours. */
    int holder = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in address = loopback(0);
    setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    ck_assert_int_eq(bind(holder, (struct sockaddr *)&address, sizeof address), 0);
    getsockname(holder, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    if (!is_unix && rig->port == 0)
        rig->port = ntohs(address.sin_port);
    struct listener_options options = {.host = is_unix ? NULL : "127.0.0.1",
                                       .port = rig->port,
                                       .unix_path = rig->unix_path,
                                       .backlog = RIG_PEERS_MAX,
                                       .tls = tls,
                                       .accepted = accepted,
                                       .context = rig};
    struct error err;
    ck_assert_msg(listener_open(rig->loop, &options, &rig->listener, &err) == 0, "%s", err.message);
    close(holder);
}

int rig_dial(const struct net_rig *rig)
{
    int fd = socket(rig->port != 0 ? AF_INET : AF_UNIX, SOCK_STREAM, 0);
    struct sockaddr_in inet = loopback(rig->port);
    struct sockaddr_un local = {.sun_family = AF_UNIX};
    strcpy(local.sun_path, rig->unix_path);
    int result = rig->port != 0 ? connect(fd, (struct sockaddr *)&inet, sizeof inet)
                                : connect(fd, (struct sockaddr *)&local, sizeof local);
    ck_assert_int_eq(result, 0);
    fcntl(fd, F_SETFL, O_NONBLOCK);
    return fd;
}

int rig_connect(struct net_rig *rig, struct peer **accepted_peer)
{
    int before = rig->peer_count;
    int fd = rig_dial(rig);
    RIG_AWAIT(rig, rig->peer_count > before);
    *accepted_peer = &rig->peers[before];
    return fd;
}

struct peer *rig_connect_out(struct net_rig *rig, const char *host, struct tls *tls)
{
    struct peer *peer = add_peer(rig);
    peer->conn = conn_connect(rig->loop, host, rig->port, tls, &peer_handler, peer);
    return peer;
}

int64_t rig_deadline(void)
{
    return clock_steady_us() + RIG_PATIENCE_US;
}

void rig_turn_before(struct net_rig *rig, int64_t deadline_us, const char *awaited)
{
    if (clock_steady_us() > deadline_us)
        ck_abort_msg("gave up waiting for %s", awaited);
    loop_poll(rig->loop, 200);
}

void rig_write(struct net_rig *rig, int fd, struct slice bytes)
{
    for (int64_t deadline_us = rig_deadline(); bytes.size > 0;) {
        ssize_t sent = send(fd, bytes.data, bytes.size, MSG_NOSIGNAL);
        if (sent >= 0)
            bytes = slice_after(bytes, (size_t)sent);
        else if (errno == EAGAIN)
            rig_turn_before(rig, deadline_us, "room to send");
        else
            ck_abort_msg("send: %s", strerror(errno));
    }
}

void rig_read(struct net_rig *rig, int fd, struct buf *into, size_t size)
{
    enum { PIECE = 65536 };
    for (int64_t deadline_us = rig_deadline(); into->size < size;) {
        ssize_t got = recv(fd, buf_reserve(into, PIECE), PIECE, 0);
        if (got == 0)
            return;
        if (got > 0)
            into->size += (size_t)got;
        else if (errno == EAGAIN)
            rig_turn_before(rig, deadline_us, "bytes to read");
        else
            ck_abort_msg("recv: %s", strerror(errno));
    }
}

struct buf rig_pattern(size_t size)
{
    struct buf pattern = {0};
    for (uint32_t count = 0; pattern.size < size; count++)
        buf_append(&pattern, &count, sizeof count);
    pattern.size = size;
    return pattern;
}
