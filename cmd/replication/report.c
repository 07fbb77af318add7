#include "cmd/replication/report.h"

#include "cmd/engine/call.h"
#include "cmd/replication/role.h"

#include <inttypes.h>
#include <stdlib.h>

static bool is_online(const struct replica *replica)
{
    return replica->state >= REPLICA_LOADING && !replica->wants_data_only;
}

static void reply_as_primary(const struct replication *replication, struct reply *reply)
{
    reply_array(reply, 3);
    reply_bulk_string(reply, "master");
    reply_integer(reply, (int64_t)replication->engine->changes.position.offset);
    size_t mark = reply_mark(reply);
    size_t count = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replication->replicas.list, link) {
        if (!is_online(replica))
            continue;
        count++;
        reply_array(reply, 3);
        reply_bulk_string(reply, replica->host);
        reply_bulk_integer(reply, replica->port);
        reply_bulk_integer(reply, MAX(replica->acked_offset, 0));
    }
    reply_insert_header(reply, mark, reply_array, count);
}

static void reply_as_replica(const struct replication *replication, struct reply *reply)
{
    static const char *const states[] = {
        [LINK_DOWN] = "connect", [LINK_HANDSHAKE] = "handshake", [LINK_RECEIVING] = "sync",
        [LINK_LOADING] = "sync", [LINK_UP] = "connected",        [LINK_STOPPED] = "none",
    };
    const struct string_list *primary = &replication->config->replicaof;
    enum link_state state = replication->link.state;
    reply_array(reply, 5);
    reply_bulk_string(reply, "slave");
    reply_bulk_string(reply, primary->items[0]);
    reply_integer(reply, strtol(primary->items[1], NULL, 10));
    reply_bulk_string(reply, states[state]);
    reply_integer(reply,
                  state == LINK_UP ? (int64_t)replication->engine->changes.position.offset : -1);
}

static void cmd_role(struct call *call)
{
    (call->engine->gates.replica ? reply_as_replica : reply_as_primary)(call->context, call->reply);
}

static int64_t seconds_since(const struct link *link, int64_t steady_ms)
{
    return MAX(link->engine->steady_ms - steady_ms, 0) / 1000;
}

static void write_full_sync(const struct link *link, struct buf *out)
{
    int64_t total = link->handshake.size;
    int64_t read = (int64_t)link->sync_bytes;
    info_number(out, "master_sync_total_bytes", total);
    info_number(out, "master_sync_read_bytes", read);
    info_number(out, "master_sync_left_bytes", total >= 0 ? total - read : -1);
    info_ratio(out, "master_sync_perc", total > 0 ? (double)read * 100 / (double)total : 0);
    info_number(out, "master_sync_last_io_seconds_ago", seconds_since(link, link->heard_ms));
}

static void write_link(const struct link *link, struct buf *out)
{
    const struct config *config = link->engine->config;
    int64_t offset = (int64_t)link->engine->changes.position.offset;
    bool up = link->state == LINK_UP;
    bool syncing = link->state == LINK_RECEIVING || link->state == LINK_LOADING;
    bool stopped = link->state == LINK_STOPPED;
    info_text(out, "master_host", config->replicaof.items[0]);
    info_text(out, "master_port", config->replicaof.items[1]);
    info_text(out, "master_link_status", up ? "up" : "down");
    info_number(out, "master_last_io_seconds_ago", up ? seconds_since(link, link->heard_ms) : -1);
    info_number(out, "master_sync_in_progress", syncing);
    info_number(out, "slave_read_repl_offset", offset + (int64_t)link_unapplied(link));
    info_number(out, "slave_repl_offset", offset);
    if (syncing)
        write_full_sync(link, out);
    if (!up)
        info_number(out, "master_link_down_since_seconds",
                    link->down_since_ms != 0 ? seconds_since(link, link->down_since_ms) : -1);
    info_number(out, "master_link_stopped", stopped);
    if (link->failure.code != 0)
        info_text(out, "master_link_error", link->failure.message);
    /* Sentinel must not promote a replica that is known to lack data. */
    info_number(out, "slave_priority", stopped ? 0 : config->replica_priority);
    info_number(out, "slave_read_only", config->replica_read_only);
    info_number(out, "replica_announced", config->replica_announced);
}

static void write_replicas(const struct replicas *replicas, struct buf *out)
{
    const struct config *config = replicas->clients->engine->config;
    info_number(out, "connected_slaves", (int64_t)replicas->count);
    if (config->min_replicas_to_write > 0 && config->min_replicas_max_lag > 0)
        info_number(out, "min_slaves_good_slaves", replicas_count_good(replicas));
    int number = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &replicas->list, link) {
        const char *before = replica->state == REPLICA_WAITING ? "wait_bgsave" : "send_bulk";
        buf_printf(out, "slave%d:ip=%s,port=%d,state=%s,offset=%" PRId64 ",lag=%" PRId64 "\r\n",
                   number++, replica->host, replica->port, is_online(replica) ? "online" : before,
                   MAX(replica->acked_offset, 0), is_online(replica) ? replica_lag_s(replica) : 0);
    }
}

/* Where Redis names a byte, it counts from 1. */
static void write_history(const struct replication *replication, struct buf *out)
{
    const struct history *history = &replication->history;
    const struct stream_position *position = &history->changes->position;
    bool named = history_is_named(history);
    bool continues = position->previous_id[0] != '\0';
    uint64_t start = replicas_backlog_start(&replication->replicas);
    info_text(out, "master_replid", history_shown_id(history));
    info_text(out, "master_replid2",
              continues ? position->previous_id : "0000000000000000000000000000000000000000");
    info_number(out, "master_repl_offset", (int64_t)position->offset);
    info_number(out, "second_repl_offset", continues ? (int64_t)position->previous_end + 1 : -1);
    info_number(out, "repl_backlog_active", named);
    info_number(out, "repl_backlog_size", replication->config->repl_backlog_size);
    info_number(out, "repl_backlog_first_byte_offset", named ? (int64_t)start + 1 : 0);
    info_number(out, "repl_backlog_histlen", (int64_t)(history->backlog.end - start));
}

static void write_replication(void *context, struct buf *out)
{
    const struct replication *replication = context;
    bool is_replica = replication->engine->gates.replica;
    info_text(out, "role", is_replica ? "slave" : "master");
    if (is_replica)
        write_link(&replication->link, out);
    write_replicas(&replication->replicas, out);
    info_text(out, "master_failover_state", "no-failover");
    write_history(replication, out);
}

static void write_memory(void *context, struct buf *out)
{
    const struct replication *replication = context;
    const struct backlog *backlog = &replication->history.backlog;
    uint64_t start = replicas_backlog_start(&replication->replicas);
    info_number(out, "mem_replication_backlog", (int64_t)(backlog->end - start));
    info_number(out, "mem_clients_slaves", (int64_t)(start - backlog->start));
}

static void write_stats(void *context, struct buf *out)
{
    const struct replication *replication = context;
    const struct replica_stats *stats = &replication->replicas.stats;
    info_number(out, "total_net_repl_input_bytes", (int64_t)replication->link.input_bytes);
    info_number(out, "total_net_repl_output_bytes", (int64_t)stats->output_bytes);
    info_number(out, "sync_full", (int64_t)stats->full_syncs);
    info_number(out, "sync_partial_ok", (int64_t)stats->partial_syncs);
    info_number(out, "sync_partial_err", (int64_t)stats->refused_partial_syncs);
}

static void reset_stats(void *context)
{
    struct replication *replication = context;
    replication->replicas.stats = (struct replica_stats){0};
    replication->link.input_bytes = 0;
}

static const struct command rows[] = {
    {"role", cmd_role, 1, CMD_FAST | CMD_NO_SCRIPT | CMD_OK_LOADING | CMD_OK_STALE,
     .summary = "Says whether this is a primary or a replica, and how far replication has got."},
};

void report_register(struct replication *replication)
{
    static const struct command_group group = COMMAND_GROUP("server", rows);
    struct info *info = &replication->engine->info;
    engine_add_commands(replication->engine, &group, replication);
    info_add(info, (struct info_source){"replication", write_replication, NULL, replication});
    info_add(info, (struct info_source){"memory", write_memory, NULL, replication});
    info_add(info, (struct info_source){"stats", write_stats, reset_stats, replication});
}
