/* The two ends of a connection, in words. */
#include "io/net/conn.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <sys/un.h>

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
};

static void describe(const union socket_address *address, struct address *out)
{
    *out = (struct address){.host = "?"};
    if (address->any.sa_family == AF_INET) {
        inet_ntop(AF_INET, &address->v4.sin_addr, out->host, sizeof out->host);
        out->port = ntohs(address->v4.sin_port);
        out->is_loopback = ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    } else if (address->any.sa_family == AF_INET6) {
        const struct in6_addr *host = &address->v6.sin6_addr;
        inet_ntop(AF_INET6, host, out->host, sizeof out->host);
        out->port = ntohs(address->v6.sin6_port);
        out->is_loopback = IN6_IS_ADDR_LOOPBACK(host) ||
                           (IN6_IS_ADDR_V4MAPPED(host) && host->s6_addr[12] == IN_LOOPBACKNET);
    } else if (address->any.sa_family == AF_UNIX) {
        snprintf(out->host, sizeof out->host, "%.*s", (int)sizeof out->host - 1,
                 address->local.sun_path);
        out->is_unix = true;
        out->is_loopback = true;
    }
}

void conn_local_address(const struct conn *conn, struct address *out)
{
    union socket_address address = {.local = {0}};
    getsockname(conn_fd(conn), &address.any, &(socklen_t){sizeof address});
    describe(&address, out);
}

void conn_peer_address(const struct conn *conn, struct address *out)
{
    union socket_address address = {.local = {0}};
    getpeername(conn_fd(conn), &address.any, &(socklen_t){sizeof address});
    /* The client of a Unix socket has no name of its own. */
    if (address.any.sa_family == AF_UNIX)
        conn_local_address(conn, out);
    else
        describe(&address, out);
}
