#include "cmd/config/foreign.h"

#include <stdlib.h>

#define NO_USERS "kvd has no ACL users; remove this and use requirepass and rename-command"

const struct foreign_setting foreign_settings[] = {
    {"user", NO_USERS, NULL},
    {"aclfile", NO_USERS, ""},
    {"tls-auth-clients-user", NO_USERS, "off"},
    {"tls-client-key-file-pass", "kvd has one passphrase for both keys, tls-key-file-pass", ""},
    {"unixsocketgroup", "kvd leaves the socket in the group that it runs as", ""},
    {"cluster-enabled", "kvd has no cluster mode", "no"},
    {"loadmodule", "kvd cannot load modules", NULL},
    {"sentinel", "kvd is not a Sentinel; give this file to redis-sentinel", NULL},

    {.name = "acl-pubsub-default"},
    {.name = "acllog-max-len"},
    {.name = "active-defrag-cycle-max"},
    {.name = "active-defrag-cycle-min"},
    {.name = "active-defrag-cycle-us"},
    {.name = "active-defrag-ignore-bytes"},
    {.name = "active-defrag-max-scan-fields"},
    {.name = "active-defrag-threshold-lower"},
    {.name = "active-defrag-threshold-upper"},
    {.name = "active-expire-effort"},
    {.name = "activedefrag"},
    {.name = "activerehashing"},
    {.name = "always-show-logo"},
    {.name = "aof-disable-auto-gc"},
    {.name = "aof-load-truncated"},
    {.name = "aof-rewrite-cpulist"},
    {.name = "aof-rewrite-incremental-fsync"},
    {.name = "aof-timestamp-enabled"},
    {.name = "aof-use-rdb-preamble"},
    {.name = "aof_rewrite_cpulist"},
    {.name = "availability-zone"},
    {.name = "bgsave-cpulist"},
    {.name = "bgsave_cpulist"},
    {.name = "bind-source-addr"},
    {.name = "bio-cpulist"},
    {.name = "bio_cpulist"},
    {.name = "cluster-allow-pubsubshard-when-down"},
    {.name = "cluster-allow-reads-when-down"},
    {.name = "cluster-allow-replica-migration"},
    {.name = "cluster-announce-bus-port"},
    {.name = "cluster-announce-hostname"},
    {.name = "cluster-announce-human-nodename"},
    {.name = "cluster-announce-ip"},
    {.name = "cluster-announce-port"},
    {.name = "cluster-announce-tls-port"},
    {.name = "cluster-config-file"},
    {.name = "cluster-link-sendbuf-limit"},
    {.name = "cluster-migration-barrier"},
    {.name = "cluster-node-timeout"},
    {.name = "cluster-port"},
    {.name = "cluster-preferred-endpoint-type"},
    {.name = "cluster-replica-no-failover"},
    {.name = "cluster-replica-validity-factor"},
    {.name = "cluster-require-full-coverage"},
    {.name = "cluster-slave-no-failover"},
    {.name = "cluster-slave-validity-factor"},
    {.name = "crash-log-enabled"},
    {.name = "crash-memcheck-enabled"},
    {.name = "disable-thp"},
    {.name = "dual-channel-replication-enabled"},
    {.name = "dynamic-hz"},
    {.name = "enable-debug-command"},
    {.name = "enable-module-command"},
    {.name = "enable-protected-configs"},
    {.name = "extended-redis-compatibility"},
    {.name = "hide-user-data-from-log"},
    {.name = "hll-sparse-max-bytes"},
    {.name = "ignore-warnings"},
    {.name = "io-threads"},
    {.name = "io-threads-do-reads"},
    {.name = "jemalloc-bg-thread"},
    {.name = "latency-tracking"},
    {.name = "latency-tracking-info-percentiles"},
    {.name = "list-compress-depth"},
    {.name = "list-max-ziplist-entries"},
    {.name = "list-max-ziplist-value"},
    {.name = "locale-collate"},
    {.name = "lua-replicate-commands"},
    {.name = "max-new-connections-per-cycle"},
    {.name = "max-new-tls-connections-per-cycle"},
    {.name = "maxmemory-eviction-tenacity"},
    {.name = "no-appendfsync-on-rewrite"},
    {.name = "oom-score-adj"},
    {.name = "oom-score-adj-values"},
    {.name = "proc-title-template"},
    {.name = "propagation-error-behavior"},
    {.name = "rdb-del-sync-files"},
    {.name = "rdb-save-incremental-fsync"},
    {.name = "rdbchecksum"},
    {.name = "rdbcompression"},
    {.name = "repl-disable-tcp-nodelay"},
    {.name = "repl-diskless-load"},
    {.name = "repl-diskless-sync"},
    {.name = "repl-diskless-sync-max-replicas"},
    {.name = "replica-full-sync-buffer-limit"},
    {.name = "replica-ignore-disk-write-errors"},
    {.name = "replica-ignore-maxmemory"},
    {.name = "sanitize-dump-payload"},
    {.name = "server-cpulist"},
    {.name = "server_cpulist"},
    {.name = "set-proc-title"},
    {.name = "shutdown-on-sigint"},
    {.name = "shutdown-on-sigterm"},
    {.name = "slave-ignore-maxmemory"},
    {.name = "socket-mark-id"},
    {.name = "stream-node-max-bytes"},
    {.name = "stream-node-max-entries"},
    {.name = "supervised"},
    {.name = "syslog-enabled"},
    {.name = "syslog-facility"},
    {.name = "syslog-ident"},
    {.name = "tls-cluster"},
    {.name = "tls-dh-params-file"},
    {.name = "tls-prefer-server-ciphers"},
    {.name = "tls-session-cache-size"},
    {.name = "tls-session-cache-timeout"},
    {.name = "tls-session-caching"},
    {.name = "tracking-table-max-keys"},
};

const size_t foreign_setting_count = ARRAY_SIZE(foreign_settings);

const struct foreign_setting *foreign_find(struct slice name)
{
    for (size_t i = 0; i < foreign_setting_count; i++) {
        if (slice_is(name, foreign_settings[i].name))
            return &foreign_settings[i];
    }
    return NULL;
}

int foreign_check(const struct foreign_setting *setting, struct slice value, struct error *err)
{
    if (setting->refusal == NULL ||
        (setting->harmless != NULL && slice_is(value, setting->harmless)))
        return 0;
    return error_set(err, ERR_UNSUPPORTED, "%s", setting->refusal);
}

void foreign_remember(const struct foreign_setting *setting, struct config *config,
                      struct slice value)
{
    struct string_list *inert = &config->inert;
    for (size_t i = 0; i < inert->count; i += 2) {
        if (strcmp(inert->items[i], setting->name) == 0) {
            free(inert->items[i + 1]);
            inert->items[i + 1] = mem_string(value);
            return;
        }
    }
    string_list_add(inert, slice_from_string(setting->name));
    string_list_add(inert, value);
}
