/* Every setting, in the order of the reference in docs/settings.md. */
#include "cmd/config/setting.h"

#include "cmd/config/types.h"
#include "io/logger.h"
#include "io/net/loop.h"

static const char *const backend_names[] = {[IO_BACKEND_AUTO] = "auto",
                                            [IO_BACKEND_URING] = "io_uring",
                                            [IO_BACKEND_EPOLL] = "epoll",
                                            NULL};
static const char *const fsync_names[] = {
    [FSYNC_ALWAYS] = "always", [FSYNC_EVERYSEC] = "everysec", [FSYNC_NO] = "no", NULL};
static const char *const tls_auth_names[] = {
    [TLS_AUTH_NO] = "no", [TLS_AUTH_YES] = "yes", [TLS_AUTH_OPTIONAL] = "optional", NULL};
static const char *const level_names[] = {
    [LEVEL_DEBUG] = "debug",     [LEVEL_VERBOSE] = "verbose", [LEVEL_NOTICE] = "notice",
    [LEVEL_WARNING] = "warning", [LEVEL_NOTHING] = "nothing", NULL};

// clang-format off
/* A field of the wrong C type does not compile. NOLINTBEGIN(bugprone-macro-parentheses) */
#define FIELD(member, c_type, setting_type) \
    .type = &(setting_type), \
    .offset = _Generic(((struct config *)0)->member, c_type: offsetof(struct config, member))
/* NOLINTEND(bugprone-macro-parentheses) */
#define BOOL(member) FIELD(member, bool, bool_type)
#define NUMBER(member, low, high) FIELD(member, int64_t, integer_type), .min = (low), .max = (high)
#define BYTES(member, low, high) FIELD(member, int64_t, bytes_type), .min = (low), .max = (high)
#define CHOICE(member, names) FIELD(member, int, choice_type), .choices = (names)
#define STRING(member) FIELD(member, char *, string_type)
#define LIVE .flags = SETTING_LIVE
#define PATH .flags = SETTING_PATH

const struct setting settings[] = {
    /* Network */
    {"bind", FIELD(bind, struct string_list, addresses_type), .initial = "127.0.0.1 -::1",
     .summary = "The addresses to listen on; `*` and `::*` mean all, and one that starts with `-` "
                "may be unavailable."},
    {"port", NUMBER(port, 0, UINT16_MAX), .initial = "6379",
     .summary = "The TCP port, or 0 for none."},
    {"unixsocket", STRING(unixsocket), PATH,
     .summary = "A Unix socket to listen on as well."},
    {"unixsocketperm", FIELD(unixsocketperm, int64_t, mode_type), .initial = "0",
     .summary = "The permissions of the Unix socket; 0 leaves them to the umask."},
    {"tcp-backlog", NUMBER(tcp_backlog, 0, INT32_MAX), .initial = "511",
     .summary = "How many connections may wait to be accepted."},
    {"tcp-keepalive", NUMBER(tcp_keepalive, 0, INT32_MAX), .initial = "300", LIVE,
     .summary = "Seconds of silence before the kernel probes a new connection's peer, or 0 for "
                "never."},
    {"io-backend", CHOICE(io_backend, backend_names), .initial = "auto",
     .summary = "How sockets and files are driven; `auto` takes io_uring where the kernel allows "
                "it."},

    /* Access */
    {"protected-mode", BOOL(protected_mode), .initial = "yes", LIVE,
     .summary = "Turns away clients from other machines while there is no password."},
    {"requirepass", STRING(requirepass), .flags = SETTING_LIVE | SETTING_SECRET,
     .summary = "The password that clients must give with AUTH or HELLO."},
    {"rename-command", FIELD(rename_command, struct string_list, renames_type),
     .flags = SETTING_UNLISTED | SETTING_SECRET,
     .summary = "Offers a command to clients under another name only, or not at all if that is "
                "`\"\"`."},
    {"tls-port", NUMBER(tls_port, 0, UINT16_MAX), .initial = "0",
     .summary = "The TCP port for TLS, or 0 for none."},
    {"tls-cert-file", STRING(tls.cert_file), PATH,
     .summary = "The server's certificate chain, in PEM."},
    {"tls-key-file", STRING(tls.key_file), PATH,
     .summary = "The server's private key, in PEM."},
    {"tls-key-file-pass", STRING(tls.key_file_pass), .flags = SETTING_SECRET,
     .summary = "The passphrase of an encrypted private key."},
    {"tls-client-cert-file", STRING(tls.client_cert_file), PATH,
     .summary = "The certificate to show to a primary, if not the server's own."},
    {"tls-client-key-file", STRING(tls.client_key_file), PATH,
     .summary = "The private key of `tls-client-cert-file`."},
    {"tls-ca-cert-file", STRING(tls.ca_cert_file), PATH,
     .summary = "The authorities whose certificates are trusted, in PEM."},
    {"tls-ca-cert-dir", STRING(tls.ca_cert_dir), PATH,
     .summary = "A folder of trusted authorities, prepared with `openssl rehash`."},
    {"tls-auth-clients", CHOICE(tls.auth_clients, tls_auth_names), .initial = "yes",
     .summary = "Whether TLS clients must show a trusted certificate."},
    {"tls-protocols", STRING(tls.protocols),
     .summary = "The TLS versions to speak, out of the default `\"TLSv1.2 TLSv1.3\"`."},
    {"tls-ciphers", STRING(tls.ciphers),
     .summary = "The ciphers for TLS 1.2, in OpenSSL's notation."},
    {"tls-ciphersuites", STRING(tls.ciphersuites),
     .summary = "The cipher suites for TLS 1.3, in OpenSSL's notation."},

    /* Durability */
    {"dir", STRING(persist.dir), .initial = "./kvd-data", .flags = SETTING_PROTECTED,
     .summary = "The data folder, which is created if it is missing."},
    {"appendonly", BOOL(persist.appendonly), .initial = "yes", LIVE,
     .summary = "Whether every write is logged before it is acknowledged."},
    {"appendfsync", CHOICE(persist.appendfsync, fsync_names), .initial = "everysec", LIVE,
     .summary = "When the log is synced: before each acknowledgement, once a second, or when the "
                "kernel likes."},
    {"auto-aof-rewrite-percentage", NUMBER(persist.auto_aof_rewrite_percentage, 0, INT32_MAX),
     .initial = "100", LIVE,
     .summary = "How far the log may grow, in percent of the data at the last checkpoint, before "
                "the next one starts; 0 turns that off."},
    {"auto-aof-rewrite-min-size", BYTES(persist.auto_aof_rewrite_min_size, 0, INT64_MAX),
     .initial = "64mb", LIVE,
     .summary = "The size below which the log's growth starts no checkpoint."},
    {"save", FIELD(persist.save, struct save_points, save_type),
     .initial = "3600 1 300 100 60 10000", LIVE,
     .summary = "Starts a checkpoint after so many seconds with so many changes; the default "
                "applies only while `appendonly` is off."},
    {"stop-writes-on-bgsave-error", BOOL(persist.stop_writes_on_bgsave_error),
     .initial = "yes", LIVE,
     .summary = "Refuses writes while `save` points are in force and the latest checkpoint has "
                "failed."},
    {"dbfilename", FIELD(persist.dbfilename, char *, file_name_type), .initial = "dump.rdb",
     .flags = SETTING_PROTECTED,
     .summary = "The Redis snapshot to import from a data folder that has none of kvd's files."},
    {"appendfilename", FIELD(persist.appendfilename, char *, file_name_type),
     .initial = "appendonly.aof",
     .summary = "The Redis AOF file to import, or the stem of the files in `appenddirname`."},
    {"appenddirname", FIELD(persist.appenddirname, char *, file_name_type),
     .initial = "appendonlydir",
     .summary = "The Redis AOF folder to import."},

    /* Memory */
    {"databases", NUMBER(store.databases, 1, DATABASES_MAX),
     .summary = "How many databases SELECT can choose from."},
    {"maxmemory", BYTES(store.maxmemory, 0, INT64_MAX), LIVE,
     .summary = "The limit on the memory that data takes, or 0 for none."},
    {"maxmemory-policy", CHOICE(store.maxmemory_policy, eviction_policy_names), LIVE,
     .summary = "Which keys are evicted at the limit."},
    {"maxmemory-samples", NUMBER(store.maxmemory_samples, 1, INT32_MAX), LIVE,
     .summary = "How many keys are looked at for each eviction."},
    {"db-maxmemory", FIELD(store.db_maxmemory, struct db_values, db_bytes_type), LIVE,
     .summary = "Reserves a part of `maxmemory` for each database named, which then evicts only "
                "its own keys; a size of 0 reserves nothing."},
    {"db-maxmemory-policy", FIELD(store.db_maxmemory_policy, struct db_values, db_policy_type),
     LIVE,
     .summary = "Replaces `maxmemory-policy` for each database named."},
    {"lfu-log-factor", NUMBER(store.lfu_log_factor, 0, INT32_MAX), LIVE,
     .summary = "How slowly a key's frequency counter rises with use."},
    {"lfu-decay-time", NUMBER(store.lfu_decay_time, 0, INT32_MAX), LIVE,
     .summary = "Minutes without use that take one off a frequency counter, or 0 for no decay."},
    {"hz", NUMBER(hz, 1, 500), .initial = "10", .flags = SETTING_LIVE | SETTING_CLAMPED,
     .summary = "How often a second background work such as active expiry runs."},
    {"lazyfree-lazy-eviction", BOOL(store.lazyfree_lazy_eviction), LIVE,
     .summary = "Frees large evicted values on a worker thread, and logs UNLINK for them."},
    {"lazyfree-lazy-expire", BOOL(store.lazyfree_lazy_expire), LIVE,
     .summary = "Frees large expired values on a worker thread, and logs UNLINK for them."},
    {"lazyfree-lazy-server-del", BOOL(store.lazyfree_lazy_server_del), LIVE,
     .summary = "Frees large values that a command replaces on a worker thread."},
    {"lazyfree-lazy-user-del", BOOL(store.lazyfree_lazy_user_del), LIVE,
     .summary = "Makes DEL work like UNLINK."},
    {"lazyfree-lazy-user-flush", BOOL(store.lazyfree_lazy_user_flush), LIVE,
     .summary = "Makes ASYNC the default of FLUSHDB and FLUSHALL."},
    {"hash-max-listpack-entries", {"hash-max-ziplist-entries"},
     NUMBER(store.hash_max_listpack_entries, 0, INT64_MAX), LIVE,
     .summary = "The most fields that a packed hash has."},
    {"hash-max-listpack-value", {"hash-max-ziplist-value"},
     BYTES(store.hash_max_listpack_value, 0, INT64_MAX), LIVE,
     .summary = "The longest name or value in a packed hash."},
    {"list-max-listpack-size", {"list-max-ziplist-size"},
     NUMBER(store.list_max_listpack_size, INT32_MIN, INT32_MAX), LIVE,
     .summary = "The most elements in a packed piece of a list; -1 to -5 mean 4 to 64 KiB "
                "instead."},
    {"set-max-intset-entries", NUMBER(store.set_max_intset_entries, 0, INT64_MAX), LIVE,
     .summary = "The most members that a set of integers keeps in a sorted array."},
    {"set-max-listpack-entries", NUMBER(store.set_max_listpack_entries, 0, INT64_MAX), LIVE,
     .summary = "The most members that a packed set has."},
    {"set-max-listpack-value", BYTES(store.set_max_listpack_value, 0, INT64_MAX), LIVE,
     .summary = "The longest member of a packed set."},
    {"zset-max-listpack-entries", {"zset-max-ziplist-entries"},
     NUMBER(store.zset_max_listpack_entries, 0, INT64_MAX), LIVE,
     .summary = "The most members that a packed sorted set has."},
    {"zset-max-listpack-value", {"zset-max-ziplist-value"},
     BYTES(store.zset_max_listpack_value, 0, INT64_MAX), LIVE,
     .summary = "The longest member of a packed sorted set."},

    /* Clients */
    {"maxclients", NUMBER(maxclients, 1, UINT32_MAX), .initial = "10000", LIVE,
     .summary = "The most clients that may be connected at once."},
    {"timeout", NUMBER(timeout, 0, INT32_MAX), .initial = "0", LIVE,
     .summary = "Seconds after which an idle client is disconnected, or 0 for never."},
    {"proto-max-bulk-len", BYTES(proto_max_bulk_len, 1 << 20, INT64_MAX), .initial = "512mb", LIVE,
     .summary = "The longest argument, and the longest string that a command may build."},
    {"client-query-buffer-limit", BYTES(client_query_buffer_limit, 1 << 20, INT64_MAX),
     .initial = "1gb", LIVE,
     .summary = "The most input that one client may have waiting."},
    {"client-output-buffer-limit",
     FIELD(client_output_buffer_limit, struct output_limit *, output_limit_type),
     .initial = "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60", LIVE,
     .summary = "Disconnects a client whose unread replies pass the hard limit, or stay above the "
                "soft one for so many seconds; 0 is no limit."},
    {"maxmemory-clients", FIELD(maxmemory_clients, int64_t, client_memory_type),
     .initial = "auto", LIVE,
     .summary = "The limit on all clients' buffers together, past which the largest are "
                "disconnected; 0 is no limit, and `auto` is half of any `maxmemory` but at "
                "least 256mb."},
    {"notify-keyspace-events", FIELD(notify_keyspace_events, int, events_type), LIVE,
     .summary = "Which changes are published to the keyspace and keyevent channels."},
    {"busy-reply-threshold", {"lua-time-limit"}, NUMBER(busy_reply_threshold, 0, INT64_MAX),
     .initial = "5000", LIVE,
     .summary = "Milliseconds that a script may run before other clients get BUSY and can kill it, "
                "or 0 for no limit."},
    {"script-max-memory", BYTES(script_max_memory, 1 << 20, INT64_MAX), .initial = "256mb", LIVE,
     .summary = "The limit on the Lua interpreter's memory."},

    /* Replication */
    {"replicaof", {"slaveof"}, FIELD(replicaof, struct string_list, primary_type),
     .summary = "The primary to follow; the REPLICAOF command changes it."},
    {"masterauth", {"primaryauth"}, STRING(masterauth), .flags = SETTING_LIVE | SETTING_SECRET,
     .summary = "The password to give to the primary."},
    {"masteruser", {"primaryuser"}, STRING(masteruser), LIVE,
     .summary = "The user to log in as on a Redis primary that has ACL users."},
    {"tls-replication", BOOL(tls_replication), .initial = "no",
     .summary = "Whether the link to the primary uses TLS."},
    {"replica-read-only", {"slave-read-only"}, BOOL(replica_read_only), .initial = "yes", LIVE,
     .summary = "Whether a replica refuses its clients' writes."},
    {"replica-serve-stale-data", {"slave-serve-stale-data"}, BOOL(replica_serve_stale_data),
     .initial = "yes", LIVE,
     .summary = "Whether a replica answers reads while its link is down."},
    {"replica-lazy-flush", {"slave-lazy-flush"}, BOOL(replica_lazy_flush), .initial = "no", LIVE,
     .summary = "Frees the old data in the background at a full sync."},
    {"replica-announced", BOOL(replica_announced), .initial = "yes", LIVE,
     .summary = "Whether Sentinel lists this replica to its clients."},
    {"replica-priority", {"slave-priority"}, NUMBER(replica_priority, 0, INT32_MAX),
     .initial = "100", LIVE,
     .summary = "Sentinel promotes the replica with the lowest number, but never one with 0."},
    {"replica-announce-ip", {"slave-announce-ip"}, FIELD(replica_announce_ip, char *, host_type),
     LIVE,
     .summary = "The address that a replica reports to its primary, if not the one it connects "
                "from."},
    {"replica-announce-port", {"slave-announce-port"},
     NUMBER(replica_announce_port, 0, UINT16_MAX), .initial = "0", LIVE,
     .summary = "The port that a replica reports to its primary, or 0 for the one it listens on."},
    {"repl-backlog-size", BYTES(repl_backlog_size, 16 << 10, INT64_MAX), .initial = "1mb",
     .flags = SETTING_LIVE | SETTING_CLAMPED,
     .summary = "How much of the latest writes is kept, so that a replica can resume without a "
                "full sync."},
    {"repl-backlog-ttl", NUMBER(repl_backlog_ttl, 0, INT32_MAX), .initial = "3600", LIVE,
     .summary = "Seconds without a replica after which a primary frees its backlog, or 0 for "
                "never."},
    {"repl-timeout", NUMBER(repl_timeout, 1, INT32_MAX), .initial = "60", LIVE,
     .summary = "Seconds of silence after which either side drops a replication link."},
    {"repl-ping-replica-period", {"repl-ping-slave-period"},
     NUMBER(repl_ping_replica_period, 1, INT32_MAX), .initial = "10", LIVE,
     .summary = "Seconds between a primary's pings to its replicas."},
    {"repl-diskless-sync-delay", NUMBER(repl_diskless_sync_delay, 0, INT32_MAX),
     .initial = "5", LIVE,
     .summary = "Seconds that a full sync waits for more replicas to share it."},
    {"min-replicas-to-write", {"min-slaves-to-write"}, NUMBER(min_replicas_to_write, 0, INT32_MAX),
     .initial = "0", LIVE,
     .summary = "Refuses writes while fewer replicas than this are keeping up."},
    {"min-replicas-max-lag", {"min-slaves-max-lag"}, NUMBER(min_replicas_max_lag, 0, INT32_MAX),
     .initial = "10", LIVE,
     .summary = "Seconds since its last acknowledgement for which a replica counts as keeping up."},
    {"shutdown-timeout", NUMBER(shutdown_timeout, 0, INT32_MAX), .initial = "10", LIVE,
     .summary = "Seconds that a shutdown waits for replicas to catch up."},

    /* Operation */
    {"daemonize", BOOL(daemonize), .initial = "no",
     .summary = "Detaches from the terminal and runs in the background."},
    {"pidfile", STRING(pidfile), PATH,
     .summary = "A file that holds the process id while the server runs."},
    {"logfile", STRING(logfile), PATH,
     .summary = "The file for the server's messages, reopened on SIGHUP; standard output if "
                "empty."},
    {"loglevel", CHOICE(loglevel, level_names), .initial = "notice", LIVE,
     .summary = "The least important kind of message that is written."},
    {"slowlog-log-slower-than", NUMBER(slowlog_log_slower_than, -1, INT64_MAX),
     .initial = "10000", LIVE,
     .summary = "Microseconds from which a command enters SLOWLOG, or -1 for never."},
    {"slowlog-max-len", NUMBER(slowlog_max_len, 0, INT64_MAX), .initial = "128", LIVE,
     .summary = "How many commands SLOWLOG keeps."},
    {"latency-monitor-threshold", NUMBER(latency_monitor_threshold, 0, INT64_MAX),
     .initial = "0", LIVE,
     .summary = "Milliseconds from which LATENCY records an event, or 0 for never."},
};
// clang-format on

const size_t setting_count = ARRAY_SIZE(settings);
