/* cmd/clients/client.h: one connected client: its session, its unread input and its socket.
 * Input stays in the loop's receive buffer for as long as it can, and is copied to the client's own
 * stash only if some is left at the end of a turn. A closed client is freed at the end of the turn,
 * so pointers to it last until then. */
#pragma once

#include "cmd/clients/large_argument.h"
#include "cmd/engine/session.h"
#include "io/net/conn.h"
#include "io/resp/request.h"

struct client;
struct clients;

/* Takes over a client's output, as the link to a replica does. Replies that were written before
 * still leave first; later ones are dropped. The feed enforces its own output limit. */
struct client_feed {
    struct slice (*output)(struct client *client);
    void (*sent)(struct client *client, size_t size);
    size_t (*unsent)(const struct client *client);
    void (*closed)(struct client *client); /* The last call. */
};

enum client_queue {
    QUEUE_READY,     /* Has input that may run. */
    QUEUE_POSTPONED, /* Its next request waits for a pause or for the log. */
    QUEUE_TOUCHED,   /* Needs a look at the end of this turn. */
    QUEUE_HELD,      /* Has output that waits for the log. */
    QUEUE_ALL,       /* Is open. */
    QUEUE_COUNT,
};

struct client {
    struct session session;
    struct slice input; /* What has not run yet. */
    struct request_progress progress;
    struct conn *conn; /* NULL once closed. */
    struct clients *clients;
    int64_t active_ms; /* Steady time, like the next two. */
    int64_t created_ms;
    int64_t over_soft_limit_ms; /* Since when, or 0. */
    uint64_t id;
    bool has_spoken;
    bool input_ended;
    bool receiving_paused;
    bool no_evict;
    char *library_name; /* Each may be NULL. */
    char *library_version;
    const struct client_feed *feed; /* Or NULL. */
    void *feed_context;             /* Replication's; it may be set before `feed` is. */

    /* Private to cmd/clients. */
    struct buf stash;            /* When it is not empty, it ends with `input`. */
    struct large_argument large; /* Of the first request in `input`. */
    unsigned queued;             /* A bit for each enum client_queue. */
    TAILQ_ENTRY(client) links[QUEUE_COUNT];
};

TAILQ_HEAD(client_list, client);

struct client_stats {
    uint64_t accepted;
    uint64_t rejected;
    uint64_t evicted;
    uint64_t input_limit_closes;
    uint64_t output_limit_closes;
    uint64_t input_bytes;
    uint64_t output_bytes;
    uint64_t reads;
    uint64_t writes;
};

/* All the clients of a server. cmd/clients/clients.h looks after them as a whole. */
struct clients {
    struct engine *engine;
    struct loop *loop;
    struct client_list queues[QUEUE_COUNT];
    size_t lengths[QUEUE_COUNT];
    uint64_t last_id;
    struct client_stats stats;
    int64_t pause_end_ms;
    /* Each hears of every client that is being closed, if it is set. */
    struct client_close_hook {
        void (*closing)(void *context, struct client *client);
        void *context;
    } monitor_hook, replication_hook;
    /* CLIENT KILL TYPE master: closes the link to the primary and says whether there was one. */
    bool (*kill_primary_link)(void *context);
    void *primary_link_context;
};

struct client *client_create(struct clients *clients, struct conn *conn);
/* At once, with unsent replies dropped. Not from a wake callback. */
void client_close(struct client *client);
/* Once its replies have been sent. */
void client_quit(struct client *client);
void client_destroy(struct client *client);

/* NULL if the session is a script's or a replay's. */
struct client *client_of(const struct session *session);
void client_append_address(const struct client *client, bool local, struct buf *out);

static inline bool client_is_in(const struct client *client, enum client_queue queue)
{
    return (client->queued & 1U << queue) != 0;
}

/* Each does nothing if it is so already. */
static inline void client_enqueue(struct client *client, enum client_queue queue)
{
    if (client_is_in(client, queue))
        return;
    client->queued |= 1U << queue;
    client->clients->lengths[queue]++;
    TAILQ_INSERT_TAIL(&client->clients->queues[queue], client, links[queue]);
}

static inline void client_dequeue(struct client *client, enum client_queue queue)
{
    if (!client_is_in(client, queue))
        return;
    client->queued &= ~(1U << queue);
    client->clients->lengths[queue]--;
    TAILQ_REMOVE(&client->clients->queues[queue], client, links[queue]);
}

static inline bool client_can_run(const struct client *client)
{
    return client->conn != NULL && client->session.waiter == NULL &&
           !(client->session.flags & (SESSION_QUITTING | SESSION_RUNNING)) &&
           !client->session.reply.overflowed && !client_is_in(client, QUEUE_POSTPONED);
}

/* Makes `input` independent of the loop's buffers. */
void client_stash_input(struct client *client);
/* The first request in `input` is incomplete. */
void client_await_rest(struct client *client);
/* Frees the buffers that are empty. */
void client_trim(struct client *client);
