/* cmd/config/config.h: the value of every setting. A field has its setting's name; sizes are in
 * bytes, and a string is never NULL. Modules borrow the struct and read it when they need a value,
 * so most follow CONFIG SET without being told.
 * Ownership: the struct owns its strings and lists. Those of a setting that CONFIG SET may change
 * last only until the next command; the others until config_release(). */
#pragma once

#include "cmd/config/string_list.h"
#include "core/store/settings.h"
#include "io/net/tls.h"
#include "persist/settings.h"

/* The letters of notify-keyspace-events. */
enum event_class {
    EVENT_KEYSPACE = 1 << 0,
    EVENT_KEYEVENT = 1 << 1,
    EVENT_GENERIC = 1 << 2,
    EVENT_STRING = 1 << 3,
    EVENT_LIST = 1 << 4,
    EVENT_SET = 1 << 5,
    EVENT_HASH = 1 << 6,
    EVENT_ZSET = 1 << 7,
    EVENT_EXPIRED = 1 << 8,
    EVENT_EVICTED = 1 << 9,
    EVENT_STREAM = 1 << 10, /* Accepted for clients that ask for it; never raised. */
    EVENT_MODULE = 1 << 11, /* Likewise. */
    EVENT_KEY_MISS = 1 << 12,
    EVENT_NEW = 1 << 13,
};

enum client_class { CLASS_NORMAL, CLASS_REPLICA, CLASS_PUBSUB, CLASS_COUNT };

struct output_limit {
    int64_t hard;
    int64_t soft;
    int64_t soft_seconds;
};

enum { MAXMEMORY_CLIENTS_AUTO = INT32_MIN };

struct config {
    struct store_settings store;
    struct persist_settings persist;
    struct tls_settings tls;

    struct string_list bind; /* An address that starts with '-' may be unavailable. */
    int64_t port;
    int64_t tls_port;
    char *unixsocket;
    int64_t unixsocketperm;
    int64_t tcp_backlog;
    int64_t tcp_keepalive;
    int io_backend; /* enum io_backend */
    bool protected_mode;
    char *requirepass;
    struct string_list rename_command; /* Pairs of old and new name; an empty name disables. */
    struct string_list rename_places;  /* Where each pair was given, as in "kvd.conf:7". */

    int64_t maxclients;
    int64_t timeout;
    int64_t proto_max_bulk_len;
    int64_t client_query_buffer_limit;
    struct output_limit client_output_buffer_limit[CLASS_COUNT];
    int64_t maxmemory_clients; /* Bytes, minus a percentage, or MAXMEMORY_CLIENTS_AUTO. */

    int64_t hz;
    int notify_keyspace_events; /* enum event_class bits */
    int64_t slowlog_log_slower_than;
    int64_t slowlog_max_len;
    int64_t latency_monitor_threshold;
    int64_t busy_reply_threshold;
    int64_t script_max_memory;

    struct string_list replicaof; /* Empty, or host and port. */
    char *masterauth;
    char *masteruser;
    bool tls_replication;
    bool replica_read_only;
    bool replica_serve_stale_data;
    bool replica_lazy_flush;
    bool replica_announced;
    int64_t replica_priority;
    char *replica_announce_ip;
    int64_t replica_announce_port;
    int64_t repl_backlog_size;
    int64_t repl_backlog_ttl;
    int64_t repl_timeout;
    int64_t repl_ping_replica_period;
    int64_t repl_diskless_sync_delay;
    int64_t min_replicas_to_write;
    int64_t min_replicas_max_lag;
    int64_t shutdown_timeout;

    bool daemonize;
    char *pidfile;
    char *logfile;
    int loglevel; /* enum log_level */

    char *file;               /* The absolute path of the config file, or empty. */
    struct string_list inert; /* Pairs of name and value: Redis's settings that do nothing here. */
};

/* Every setting at its default. cmd/config/load.h fills in the operator's wishes. */
void config_init(struct config *config);
void config_release(struct config *config);

/* The rules that span several settings. */
int config_check(const struct config *config, struct error *err);

/* Records REPLICAOF for CONFIG GET and CONFIG REWRITE. `host` is NULL for a primary. */
void config_set_replicaof(struct config *config, const char *host, int port);
