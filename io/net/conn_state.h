/* io/net/conn_state.h: what the files that implement connections share. Private to io/net.
 * A connection is freed only at the start of a turn, never by conn_close(), so
 * code that has run an owner's callback may still look at it. */
#pragma once

#include "io/net/conn.h"
#include "io/net/poller.h"

enum {
    /* What one connection may have read in a turn: the measure of a quiet neighbour's wait. */
    CONN_READ_MAX = 64 * 1024,
    /* A turn takes no more events once it has read this much. */
    TURN_INPUT_MAX = 512 * 1024,
    /* The last read may add its bytes, their plain text, and a TLS record begun earlier. */
    TURN_INPUT_CAPACITY = TURN_INPUT_MAX + 3 * CONN_READ_MAX,
};

struct dial;
struct tls_stream;

/* The connections of one loop. */
struct conn_set {
    struct poller *poller;
    STAILQ_HEAD(conn_queue, conn) due; /* To be visited at the start of the next turn. */
    TAILQ_HEAD(, conn) lingering;      /* The oldest first. */
    size_t lingering_count;
    bool skips_wait;
    char *input; /* The bytes lent in this turn, other than the back end's own. */
    size_t input_used;
    size_t input_read; /* Also counts what went straight into owners' memory. */
    struct buf sealed; /* TLS records on their way to a socket. */
};

struct conn {
    struct source source; /* Its fd is -1 while there is no socket. */
    struct conn_set *set;
    const struct conn_handler *handler;
    void *context;
    struct tls_stream *tls;
    STAILQ_ENTRY(conn) due_link;
    bool is_due;
    bool wants_output;
    bool is_blocked; /* The socket is full. */
    bool is_paused;
    bool is_eager;
    bool is_bulk; /* Input comes in amounts that are better read whole and rationed. */
    bool has_used_room;
    uint8_t streak;  /* Reads in a row that speak for changing is_bulk. */
    bool has_ended;  /* No more input will be delivered. */
    bool is_drained; /* The socket has no more input. */
    bool is_broken;  /* The owner has been told, and is asked for nothing more. */
    bool is_closed;
    bool is_lingering;
    bool is_shut_down;
    int socket_errno;   /* Once set, nothing can be sent. */
    struct buf backlog; /* Taken from the owner, or made by TLS, and not yet in the socket. */
    struct dial *dial;  /* While connecting. */
    int keepalive_seconds;
    char *failure;
    TAILQ_ENTRY(conn) linger_link;
};

/* loop.c */
struct conn_set *loop_conns(struct loop *loop);

/* conn.c */
void conn_set_init(struct conn_set *set, struct poller *poller);
/* Ends the lingering of closed connections. */
void conn_set_release(struct conn_set *set);
/* Sends output and finishes closes. Returns whether the turn may wait. */
bool conn_set_begin_turn(struct conn_set *set);
/* Whether closed connections have bytes that are not yet in their sockets. */
bool conn_set_has_unsent(const struct conn_set *set);
struct conn *conn_create(struct conn_set *set);
void conn_attach(struct conn *conn, int fd);
/* Closes the socket, if there is one. */
void conn_detach(struct conn *conn);
void conn_schedule(struct conn *conn);
void conn_update_interest(struct conn *conn);
/* Tells the owner, once. `cause` may be NULL if the errno says it all. */
void conn_break(struct conn *conn, int sys_errno, const char *cause);
/* Notes that the socket has failed; the owner is told at the start of the next turn. */
void conn_fail_socket(struct conn *conn, int sys_errno);

/* conn_input.c */
void conn_read(struct conn *conn);
/* `result` is a count of bytes, 0 for the end of input, or a negative errno. */
void conn_take_input(struct conn *conn, const char *bytes, ssize_t result);

/* conn_output.c */
/* Returns whether the backlog is now empty. */
bool conn_send_backlog(struct conn *conn);
void conn_send_output(struct conn *conn);
void conn_keep_unsent(struct conn *conn, struct slice bytes);

/* dial.c */
/* The attempt under way has ended, or timed out. */
void dial_continue(struct conn *conn, bool timed_out);
void dial_abandon(struct dial *dial);
