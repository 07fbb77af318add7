/* Listening sockets. */
#include "io/net/conn_state.h"
#include "io/net/tls_stream.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    BIND_ATTEMPTS = 200,
    BIND_PAUSE_US = 5000,
    ACCEPTS_PER_TURN = 64,
};

struct listener {
    struct source source;
    struct conn_set *set;
    struct tls *tls;
    void (*accepted)(void *context, struct conn *conn);
    void *context;
    char *unix_path;
    int spare_fd;     /* Given up for a moment to turn a client away when descriptors run out. */
    bool *was_closed; /* Set while `accepted` may run, which may close the listener. */
};

static void adopt(struct listener *listener, int fd)
{
    struct conn *conn = conn_create(listener->set);
    conn_attach(conn, fd);
    if (listener->tls != NULL)
        conn->tls = tls_stream_accept(listener->tls);
    listener->accepted(listener->context, conn);
}

static void take_spare(struct listener *listener)
{
    if (listener->spare_fd < 0)
        listener->spare_fd = eventfd(0, EFD_CLOEXEC);
}

/* Returns 0 or the errno of accept(). */
static int turn_one_away(struct listener *listener)
{
    static const char reply[] = "-ERR max number of clients reached\r\n";
    close(listener->spare_fd);
    listener->spare_fd = -1;
    int fd = accept4(listener->source.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    int failure = fd < 0 ? errno : 0;
    if (fd >= 0) {
        char unread[4096];
        if (listener->tls == NULL)
            send(fd, reply, sizeof reply - 1, MSG_NOSIGNAL);
        recv(fd, unread, sizeof unread, 0);
        close(fd);
    }
    take_spare(listener);
    return failure;
}

/* Returns whether there may be more to accept. */
static bool accept_one(struct listener *listener)
{
    take_spare(listener);
    int fd = accept4(listener->source.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    int failure = fd < 0 ? errno : 0;
    /* Without descriptors the back end's accept fails at once, whether or not a client waits. */
    bool has_descriptors = fd >= 0 || failure == EAGAIN;
    poller_want(listener->set->poller, &listener->source, has_descriptors ? WANT_PEERS : WANT_READ);
    if (fd >= 0) {
        adopt(listener, fd);
        return true;
    }
    if ((failure == EMFILE || failure == ENFILE) && listener->spare_fd >= 0)
        failure = turn_one_away(listener);
    if (failure == 0 || failure == ECONNABORTED || failure == EINTR)
        return true;
    if (failure != EAGAIN)
        poller_rest(listener->set->poller, &listener->source);
    return false;
}

static void accept_waiting(struct listener *listener)
{
    bool was_closed = false;
    listener->was_closed = &was_closed;
    for (int i = 0; i < ACCEPTS_PER_TURN && accept_one(listener); i++) {
        if (was_closed)
            return;
    }
    listener->was_closed = NULL;
}

static void notify(struct source *source, const struct event *event)
{
    struct listener *listener = CONTAINER_OF(source, struct listener, source);
    if (event->kind == EVENT_PEER)
        adopt(listener, event->result);
    else if (event->kind == EVENT_FAILED)
        poller_rest(listener->set->poller, &listener->source);
    else
        accept_waiting(listener);
}

/* Removes a socket file that nobody listens on. */
static void remove_if_stale(const struct sockaddr_un *address)
{
    struct stat status;
    if (lstat(address->sun_path, &status) < 0 || !S_ISSOCK(status.st_mode))
        return;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    if (connect(fd, (const struct sockaddr *)address, sizeof *address) < 0 && errno == ECONNREFUSED)
        unlink(address->sun_path);
    close(fd);
}

static int bind_patiently(int fd, const struct sockaddr *address, socklen_t size)
{
    for (int attempt = 1;; attempt++) {
        if (address->sa_family == AF_UNIX)
            remove_if_stale((const struct sockaddr_un *)(const void *)address);
        int result = bind(fd, address, size);
        if (result == 0 || errno != EADDRINUSE || attempt == BIND_ATTEMPTS)
            return result;
        usleep(BIND_PAUSE_US);
    }
}

/* Returns the descriptor or an error. */
static int listen_at(const struct sockaddr *address, socklen_t size, const char *name,
                     const struct listener_options *options, struct error *err)
{
    int fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return error_from_errno(err, name, ERROR_NO_OFFSET, "socket", errno);
    bool is_unix = address->sa_family == AF_UNIX;
    if (!is_unix) {
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
        /* Accepted sockets inherit it. */
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    }
    if (address->sa_family == AF_INET6)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){1}, sizeof(int));

    const char *failed = NULL;
    if (bind_patiently(fd, address, size) < 0)
        failed = "bind";
    else if (is_unix && options->unix_mode != 0 && chmod(name, options->unix_mode) < 0)
        failed = "chmod";
    else if (listen(fd, options->backlog) < 0)
        failed = "listen";
    if (failed == NULL)
        return fd;
    error_from_errno(err, name, ERROR_NO_OFFSET, failed, errno);
    close(fd);
    return err->code;
}

static int listen_unix(const struct listener_options *options, struct error *err)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t size = strlen(options->unix_path);
    if (size >= sizeof address.sun_path)
        return error_set(err, ERR_INVALID, "%s: the path of a Unix socket has at most %zu bytes",
                         options->unix_path, sizeof address.sun_path - 1);
    memcpy(address.sun_path, options->unix_path, size);
    return listen_at((struct sockaddr *)&address, sizeof address, options->unix_path, options, err);
}

static int listen_tcp(const struct listener_options *options, struct error *err)
{
    const char *host = options->host;
    if (strcmp(host, "*") == 0)
        host = "0.0.0.0";
    else if (strcmp(host, "::*") == 0)
        host = "::";
    char port[16];
    char name[NI_MAXHOST];
    snprintf(port, sizeof port, "%d", options->port);
    snprintf(name, sizeof name, "%s:%s", options->host, port);
    struct addrinfo hints = {.ai_family = strchr(host, ':') != NULL ? AF_INET6 : AF_INET,
                             .ai_socktype = SOCK_STREAM,
                             .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    int code = getaddrinfo(host, port, &hints, &found);
    if (code != 0)
        return error_set(err, ERR_INVALID, "%s: %s", name, gai_strerror(code));
    int fd = listen_at(found->ai_addr, found->ai_addrlen, name, options, err);
    freeaddrinfo(found);
    return fd;
}

int listener_open(struct loop *loop, const struct listener_options *options, struct listener **out,
                  struct error *err)
{
    int fd = options->host != NULL ? listen_tcp(options, err) : listen_unix(options, err);
    if (fd < 0)
        return fd;
    struct listener *listener = mem_alloc(NULL, sizeof *listener);
    *listener = (struct listener){.set = loop_conns(loop),
                                  .tls = options->tls,
                                  .accepted = options->accepted,
                                  .context = options->context,
                                  .spare_fd = -1};
    if (options->host == NULL)
        listener->unix_path = mem_string(slice_from_string(options->unix_path));
    take_spare(listener);
    poller_add(listener->set->poller, &listener->source, fd, notify);
    poller_want(listener->set->poller, &listener->source, WANT_PEERS);
    *out = listener;
    return 0;
}

void listener_close(struct listener *listener)
{
    if (listener->was_closed != NULL)
        *listener->was_closed = true;
    poller_remove(listener->set->poller, &listener->source);
    /* The ring or a forked child may hold the socket a little longer; this frees the port now. */
    shutdown(listener->source.fd, SHUT_RDWR);
    close(listener->source.fd);
    if (listener->spare_fd >= 0)
        close(listener->spare_fd);
    if (listener->unix_path != NULL)
        unlink(listener->unix_path);
    free(listener->unix_path);
    mem_free(NULL, listener, 0);
}
