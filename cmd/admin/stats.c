#include "cmd/admin/stats.h"

#include "cmd/engine/call.h"

#include <inttypes.h>
#include <stdlib.h>

enum { SAMPLE_GAP_MS = 90 };

static struct traffic_sample traffic_now(const struct clients *clients)
{
    return (struct traffic_sample){clients->engine->steady_ms, clients->engine->commands_processed,
                                   clients->stats.input_bytes, clients->stats.output_bytes};
}

void stats_sample(struct stats *stats)
{
    struct traffic_sample now = traffic_now(stats->clients);
    if (stats->sample_count == 0 ||
        now.steady_ms - stats->samples[(stats->sample_count - 1) % RATE_SAMPLES].steady_ms >=
            SAMPLE_GAP_MS)
        stats->samples[stats->sample_count++ % RATE_SAMPLES] = now;
}

static void write_rates(const struct stats *stats, struct buf *out)
{
    struct traffic_sample now = traffic_now(stats->clients);
    struct traffic_sample then = now;
    if (stats->sample_count > 0)
        then =
            stats->samples[stats->sample_count < RATE_SAMPLES ? 0
                                                              : stats->sample_count % RATE_SAMPLES];
    double seconds = (double)MAX(now.steady_ms - then.steady_ms, SAMPLE_GAP_MS) / 1000;
    info_number(out, "instantaneous_ops_per_sec",
                (int64_t)((double)(now.commands - then.commands) / seconds));
    info_ratio(out, "instantaneous_input_kbps",
               (double)(now.input_bytes - then.input_bytes) / 1024 / seconds);
    info_ratio(out, "instantaneous_output_kbps",
               (double)(now.output_bytes - then.output_bytes) / 1024 / seconds);
}

static void write_clients(void *context, struct buf *out)
{
    const struct clients *clients = ((const struct stats *)context)->clients;
    int64_t counts[CLASS_COUNT] = {0};
    size_t largest_input = 0;
    size_t largest_output = 0;
    const struct client *client;
    TAILQ_FOREACH (client, &clients->queues[QUEUE_ALL], links[QUEUE_ALL]) {
        counts[client_class_of(client)]++;
        largest_input = MAX(largest_input, client->stash.capacity);
        largest_output = MAX(largest_output, session_unsent(&client->session));
    }
    info_number(out, "connected_clients", counts[CLASS_NORMAL] + counts[CLASS_PUBSUB]);
    info_number(out, "maxclients", clients->engine->config->maxclients);
    info_number(out, "client_recent_max_input_buffer", (int64_t)largest_input);
    info_number(out, "client_recent_max_output_buffer", (int64_t)largest_output);
    info_number(out, "blocked_clients",
                (int64_t)(clients->engine->waiter_count + clients->lengths[QUEUE_POSTPONED]));
    info_number(out, "pubsub_clients", counts[CLASS_PUBSUB]);
    info_number(out, "clients_waiting_for_log", (int64_t)clients->lengths[QUEUE_HELD]);
}

static void write_stats(void *context, struct buf *out)
{
    const struct stats *stats = context;
    const struct client_stats *traffic = &stats->clients->stats;
    const struct engine *engine = stats->clients->engine;
    struct db_stats keys = {0};
    for (int i = 0; i < engine->store->db_count; i++) {
        const struct db_stats *db = &engine->store->dbs[i].stats;
        keys = (struct db_stats){
            keys.hits + db->hits, keys.misses + db->misses, keys.expired + db->expired,
            keys.expired_fields + db->expired_fields, keys.evicted + db->evicted};
    }
    const struct {
        const char *name;
        uint64_t value;
    } counters[] = {
        {"total_connections_received", traffic->accepted},
        {"total_commands_processed", engine->commands_processed},
        {"total_net_input_bytes", traffic->input_bytes},
        {"total_net_output_bytes", traffic->output_bytes},
        {"total_reads_processed", traffic->reads},
        {"total_writes_processed", traffic->writes},
        {"total_error_replies", engine->error_replies},
        {"rejected_connections", traffic->rejected},
        {"evicted_clients", traffic->evicted},
        {"client_query_buffer_limit_disconnections", traffic->input_limit_closes},
        {"client_output_buffer_limit_disconnections", traffic->output_limit_closes},
        {"expired_keys", keys.expired},
        {"expired_subkeys", keys.expired_fields},
        {"evicted_keys", keys.evicted},
        {"keyspace_hits", keys.hits},
        {"keyspace_misses", keys.misses},
        {"pubsub_channels", engine->subscribers[SUBSCRIBE_CHANNEL].names.count},
        {"pubsub_patterns", engine->subscribers[SUBSCRIBE_PATTERN].names.count},
        {"pubsubshard_channels", engine->subscribers[SUBSCRIBE_SHARD].names.count},
    };
    for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
        info_number(out, counters[i].name, (int64_t)counters[i].value);
    write_rates(stats, out);
}

static void reset_stats(void *context)
{
    struct stats *stats = context;
    struct engine *engine = stats->clients->engine;
    stats->sample_count = 0;
    stats->clients->stats = (struct client_stats){0};
    engine->commands_processed = engine->error_replies = 0;
    map_clear(&engine->error_counts, free);
    for (int i = 0; i < engine->store->db_count; i++)
        engine->store->dbs[i].stats = (struct db_stats){0};
    for (struct table_entry *top = engine->commands.first; top != NULL; top = top->next) {
        top->stats = (struct command_stats){0};
        for (struct table_entry *sub = top->subcommands; sub != NULL; sub = sub->next)
            sub->stats = (struct command_stats){0};
    }
}

static void write_command(const struct engine *engine, const struct table_entry *entry,
                          struct buf *out)
{
    const struct command_stats *stats = &entry->stats;
    if (stats->calls == 0 && stats->rejected == 0 && stats->failed == 0)
        return;
    double us = (double)stats->cycles * engine->us_per_cycle;
    buf_printf(out,
               "cmdstat_%s:calls=%" PRIu64 ",usec=%.0f,usec_per_call=%.2f,rejected_calls=%" PRIu64
               ",failed_calls=%" PRIu64 "\r\n",
               entry->row.name, stats->calls, us, stats->calls > 0 ? us / (double)stats->calls : 0,
               stats->rejected, stats->failed);
}

static void write_commands(void *context, struct buf *out)
{
    const struct engine *engine = context;
    for (const struct table_entry *top = engine->commands.first; top != NULL; top = top->next) {
        write_command(engine, top, out);
        for (const struct table_entry *sub = top->subcommands; sub != NULL; sub = sub->next)
            write_command(engine, sub, out);
    }
}

static void write_errors(void *context, struct buf *out)
{
    const struct map *counts = &((const struct engine *)context)->error_counts;
    for (struct map_entry *at = map_next(counts, NULL); at != NULL; at = map_next(counts, at))
        buf_printf(out, "errorstat_%.*s:count=%" PRIu64 "\r\n", (int)at->key_size, at->key,
                   *(const uint64_t *)at->value);
}

static void write_databases(void *context, struct buf *out)
{
    const struct store *store = context;
    for (const struct db *db = store->dbs; db < store->dbs + store->db_count; db++) {
        const struct db_stats *stats = &db->stats;
        if (db_memory(db) == 0 && db->budget == 0 &&
            memcmp(stats, &(struct db_stats){0}, sizeof *stats) == 0)
            continue;
        buf_printf(out,
                   "database_%d:used_memory=%zu,maxmemory=%zu,policy=%s,evicted_keys=%" PRIu64
                   ",expired_keys=%" PRIu64 ",hits=%" PRIu64 ",misses=%" PRIu64 "\r\n",
                   db->number, db_memory(db), db->budget, eviction_policy_names[db->policy],
                   stats->evicted, stats->expired, stats->hits, stats->misses);
    }
}

static void write_keyspace(void *context, struct buf *out)
{
    const struct store *store = context;
    for (const struct db *db = store->dbs; db < store->dbs + store->db_count; db++) {
        if (db_key_count(db) > 0)
            buf_printf(out, "db%d:keys=%zu,expires=%zu,avg_ttl=%" PRId64 "\r\n", db->number,
                       db_key_count(db), db_deadline_count(db), db_average_ttl_ms(db));
    }
}

static void cmd_info(struct call *call)
{
    struct buf text = {0};
    info_write(&call->engine->info, call->argc - 1, call->argv + 1, &text);
    reply_verbatim(call->reply, buf_slice(&text));
    buf_release(&text);
}

static const struct command rows[] = {
    {"info", cmd_info, -1, CMD_OK_LOADING | CMD_OK_STALE, .syntax = "[section ...]",
     .summary = "Gives the server's state and statistics."},
};

void stats_init(struct stats *stats, struct clients *clients)
{
    struct engine *engine = clients->engine;
    *stats = (struct stats){.clients = clients};
    info_add(&engine->info, (struct info_source){"clients", write_clients, NULL, stats});
    info_add(&engine->info, (struct info_source){"stats", write_stats, reset_stats, stats});
    info_add(&engine->info, (struct info_source){"commandstats", write_commands, NULL, engine});
    info_add(&engine->info, (struct info_source){"errorstats", write_errors, NULL, engine});
    info_add(&engine->info,
             (struct info_source){"databases", write_databases, NULL, engine->store});
    info_add(&engine->info, (struct info_source){"keyspace", write_keyspace, NULL, engine->store});
    engine_add_commands(engine, &(struct command_group)COMMAND_GROUP("server", rows), NULL);
}
