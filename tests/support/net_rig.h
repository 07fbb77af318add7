/* tests/support/net_rig.h: a loop with a listener on loopback, and owners for its connections that
 * record all that happens to them. A call that cannot do its job fails the running test. */
#pragma once

#include "core/base/buf.h"
#include "io/net/conn.h"

#include <check.h>

enum { RIG_PEERS_MAX = 512, RIG_PATIENCE_US = 3 * 1000 * 1000 };

struct peer {
    struct conn *conn; /* NULL once closed. */
    struct buf input;
    struct buf output;
    size_t output_sent;
    int ends;
    int end_errno;
    bool echoes;
    bool closes_when_sent;
    size_t piece; /* The most offered for each send, if not 0. */
    size_t room;  /* Offered for each read, if not 0. */
    size_t bytes_in_place;
};

struct net_rig {
    struct loop *loop;
    struct listener *listener;
    char folder[32];
    char unix_path[48];
    int port; /* 0 for a Unix socket. */
    bool echoes;
    int peer_count;
    struct peer peers[RIG_PEERS_MAX];
};

/* An even `variant` is epoll, an odd one io_uring where the machine allows it. */
struct net_rig *rig_open(int variant);
void rig_close(struct net_rig *rig);
void rig_listen(struct net_rig *rig, bool is_unix, struct tls *tls);
/* A plain, non-blocking client socket; it has not been accepted yet. */
int rig_dial(const struct net_rig *rig);
/* Also waits until it has been accepted. */
int rig_connect(struct net_rig *rig, struct peer **accepted);
/* A connection made by the loop itself. */
struct peer *rig_connect_out(struct net_rig *rig, const char *host, struct tls *tls);
/* Turns the loop while it sends all of `bytes` on a client socket. */
void rig_write(struct net_rig *rig, int fd, struct slice bytes);
/* Turns the loop until a client socket has given `size` bytes or has ended cleanly. */
void rig_read(struct net_rig *rig, int fd, struct buf *into, size_t size);

void peer_send(struct peer *peer, struct slice bytes);
void peer_close(struct peer *peer);

/* Bytes in which any loss or swap shows. */
struct buf rig_pattern(size_t size);
int64_t rig_deadline(void);
/* One turn; fails the test if the deadline has passed. */
void rig_turn_before(struct net_rig *rig, int64_t deadline_us, const char *awaited);

/* A function, so that compilers expect callbacks to change the condition. */
static inline bool rig_lacks(bool condition)
{
    return !condition;
}

#define RIG_AWAIT(rig, condition)                                                                  \
    for (int64_t deadline_us = rig_deadline(); rig_lacks(condition);)                              \
    rig_turn_before(rig, deadline_us, #condition)
