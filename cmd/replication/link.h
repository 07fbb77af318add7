/* cmd/replication/link.h: a replica's link to the primary that config->replicaof names. It
 * connects, syncs, applies the stream, and starts over when the connection breaks.
 * The connection's callbacks only gather bytes and note its end. All else happens in link_run(),
 * between top-level commands, since they also run in the turns that a script or a load lends. */
#pragma once

#include "cmd/replication/acks.h"
#include "cmd/replication/handshake.h"
#include "cmd/replication/host.h"
#include "cmd/replication/replicas.h"

enum link_state {
    LINK_NONE, /* A primary. */
    LINK_DOWN, /* Until the next attempt. */
    LINK_HANDSHAKE,
    LINK_RECEIVING, /* The data of a full sync. */
    LINK_LOADING,
    LINK_UP,
    LINK_STOPPED, /* The primary sent what we cannot hold or apply. Only an operator restarts it. */
};

/* Set the first three fields and the account of `input` and `late_input`, and zero the rest. */
struct link {
    struct engine *engine;
    struct replicas *replicas;
    const struct replication_host *host;

    enum link_state state;
    struct error failure; /* The latest, if its code is not 0. Cleared when the link is up. */
    struct handshake handshake;
    int64_t heard_ms;      /* Steady time, like the next. */
    int64_t down_since_ms; /* Or 0 if it has never been up. */
    uint64_t sync_bytes;   /* Received of the present full sync. */
    uint64_t input_bytes;  /* Of all time. */

    /* Private. */
    struct conn *conn; /* NULL once it has ended; what it brought may still be worked on. */
    struct error ending;
    struct buf input;
    size_t input_used;
    bool input_lent;       /* To the applier, so it must not move, */
    struct buf late_input; /* and what arrives waits here. */
    bool receiving_paused;
    struct buf output;
    struct spool *spool;
    bool spool_complete;
    struct applier *applier;
    struct acks acks;
    bool needs_full_sync;
    int64_t retry_ms;
    int64_t retry_delay_ms;
    int64_t kept_alive_ms;
};

/* Each drops the present connection, if any. Not from a lent turn. */
void link_start(struct link *link);
void link_end(struct link *link);
/* Closes the connection, to be made again, and says whether there was one. */
bool link_cut(struct link *link);

/* In every turn, unless the state is LINK_NONE. Returns the steady time to be called at. */
int64_t link_run(struct link *link);
/* The bytes of the stream that have arrived and are not applied yet. */
size_t link_unapplied(const struct link *link);
