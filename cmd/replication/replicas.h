/* cmd/replication/replicas.h: the replicas that this server feeds, be it a primary or a replica
 * itself. Each is a client whose output comes from the payload of a full sync and then from the
 * backlog, so it has no buffer of its own: how far it lags is what the backlog keeps for it. */
#pragma once

#include "cmd/clients/clients.h"
#include "cmd/replication/history.h"
#include "cmd/replication/payload.h"

enum replica_state {
    REPLICA_INTRODUCED, /* It has sent REPLCONF, and is still an ordinary client. */
    REPLICA_WAITING,    /* For a full sync to start. */
    REPLICA_SYNCING,
    /* It has the payload. Redis finds the closing mark only at the end of what it reads, so
     * nothing may follow until it acknowledges. */
    REPLICA_LOADING,
    REPLICA_STREAMING,
};

enum { REPLICA_HOST_MAX = 255, NOT_ACKNOWLEDGED = -1 };

struct replica {
    struct replicas *replicas;
    struct client *client;
    enum replica_state state;

    /* What it said of itself. */
    char host[REPLICA_HOST_MAX + 1];
    int port;
    bool reads_marks;
    bool reads_snapshots;
    bool knows_second_id;
    bool wants_data_only; /* A backup, which no stream follows. */
    bool speaks_psync;

    bool acknowledges;     /* It has begun to, even if it could not name an offset yet. */
    int64_t acked_offset;  /* Or NOT_ACKNOWLEDGED, like the next. */
    int64_t synced_offset; /* On its disk. */
    int64_t acked_ms;      /* Steady time; until the first acknowledgement, of its request. */

    TAILQ_ENTRY(replica) link;
    struct buf lines; /* To be sent before anything else. */
    uint64_t payload_offset;
    uint64_t offset; /* Of the next byte of the stream to send. */

    /* Private. */
    struct span excused; /* The largest command that it has yet to get. */
    int64_t over_soft_limit_ms;
    int64_t kept_alive_ms;
    int64_t owing_since_ms; /* Before that, it was waiting for us. */
};

struct replica_stats {
    uint64_t full_syncs;
    uint64_t partial_syncs;
    uint64_t refused_partial_syncs;
    uint64_t output_bytes;
};

struct replicas {
    struct clients *clients;
    struct history *history;
    struct payload payload;
    TAILQ_HEAD(, replica) list; /* Those beyond REPLICA_INTRODUCED, oldest first. */
    size_t count;
    struct replica_stats stats;

    /* Private. */
    int64_t pinged_ms;
    int64_t needed_ms;     /* When the backlog was last of use. */
    uint64_t asked_offset; /* Where the latest request for acknowledgements ends. */
    bool asked_for_sync;
};

/* Set payload.persist before the first replica is attached. */
void replicas_init(struct replicas *replicas, struct clients *clients, struct history *history);
/* The client's record, made at first use. It goes when the client is closed. */
struct replica *replicas_introduce(struct replicas *replicas, struct client *client);
/* Attaches a replica that has the stream up to `offset`, or returns false if it cannot be done. */
bool replicas_continue(struct replica *replica, struct slice id, uint64_t offset);
void replicas_sync_in_full(struct replica *replica);
void replicas_note_ack(struct replica *replica, int64_t offset, int64_t synced_offset);
/* Logs why, and closes its connection. */
void replica_drop(struct replica *replica, const char *reason);
/* So that they reconnect, and learn what has become of the history. */
void replicas_drop_all(struct replicas *replicas, const char *reason);

/* At the end of every turn, before the log is flushed: sends, pings and applies the limits. */
void replicas_run(struct replicas *replicas);
/* Has a primary's replicas acknowledge the stream so far at once; `with_sync`, on disk too. Only
 * between top-level commands. */
void replicas_ask_for_acks(struct replicas *replicas, bool with_sync);
/* Sets gates.few_replicas. */
void replicas_update_gate(const struct replicas *replicas);

int64_t replica_lag_s(const struct replica *replica);
/* How many keep up, as min-replicas-max-lag defines it. */
int64_t replicas_count_good(const struct replicas *replicas);
int64_t replicas_count_acked(const struct replicas *replicas, uint64_t offset, bool on_disk);
/* Whether all that are streaming have acknowledged everything. */
bool replicas_have_caught_up(const struct replicas *replicas);
/* The oldest offset that repl-backlog-size keeps. */
uint64_t replicas_backlog_start(const struct replicas *replicas);
