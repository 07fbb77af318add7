#include "cmd/replication/commands.h"

#include "cmd/engine/call.h"
#include "cmd/replication/role.h"
#include "core/base/number.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

/* A host goes into INFO, where Sentinel splits at commas, and into the config file. */
static bool parse_host(struct call *call, struct slice text, char host[REPLICA_HOST_MAX + 1])
{
    bool valid = text.size > 0 && text.size <= REPLICA_HOST_MAX;
    for (size_t i = 0; valid && i < text.size; i++)
        valid = isalnum((unsigned char)text.data[i]) ||
                (text.data[i] != '\0' && strchr(".:-_%", text.data[i]) != NULL);
    if (valid)
        snprintf(host, REPLICA_HOST_MAX + 1, "%.*s", SLICE_PRINT(text, REPLICA_HOST_MAX));
    else
        reply_error(call->reply, "ERR Invalid host name or address");
    return valid;
}

static bool follows_already(const struct replication *replication, const char *host, int64_t port)
{
    const struct string_list *primary = &replication->config->replicaof;
    return primary->count > 0 && replication->link.state != LINK_STOPPED &&
           strcasecmp(primary->items[0], host) == 0 && strtol(primary->items[1], NULL, 10) == port;
}

static void cmd_replicaof(struct call *call)
{
    struct replication *replication = call->context;
    char host[REPLICA_HOST_MAX + 1];
    int64_t port;
    if (call->session->flags & SESSION_REPLICA) {
        reply_error(call->reply, "ERR Command is not valid when client is a replica.");
    } else if (slice_is(call->argv[1], "no") && slice_is(call->argv[2], "one")) {
        if (call->engine->gates.replica)
            role_lead(replication);
        reply_ok(call->reply);
    } else if (!call_parse_range(call, call->argv[2], 1, UINT16_MAX, "Invalid master port",
                                 &port) ||
               !parse_host(call, call->argv[1], host)) {
        return;
    } else if (follows_already(replication, host, port)) {
        reply_status(call->reply, "OK Already connected to specified master");
    } else {
        role_follow(replication, host, (int)port);
        reply_ok(call->reply);
    }
}

/* NULL, with an error reply, if the caller cannot become a replica. */
static struct replica *caller(struct call *call)
{
    struct replication *replication = call->context;
    struct client *client = client_of(call->session);
    if (client != NULL && client->conn != NULL && call->session->subscription_count == 0 &&
        !(call->session->flags & (SESSION_MONITOR | SESSION_REPLICA)))
        return replicas_introduce(&replication->replicas, client);
    reply_error(call->reply, "ERR This connection cannot become a replica");
    return NULL;
}

/* An acknowledgement is never answered, not even with an error. */
static void take_ack(const struct call *call)
{
    int64_t offset;
    int64_t synced_offset = NOT_ACKNOWLEDGED;
    if (!(call->session->flags & SESSION_REPLICA) || !number_parse_int(call->argv[2], &offset))
        return;
    if (call->argc >= 5 && slice_is(call->argv[3], "fack") &&
        !number_parse_int(call->argv[4], &synced_offset))
        return;
    struct replica *replica = client_of(call->session)->feed_context;
    if (replica != NULL)
        replicas_note_ack(replica, offset, synced_offset);
}

static bool set_option(struct call *call, struct replica *replica, struct slice name,
                       struct slice value)
{
    int64_t number;
    if (slice_is(name, "listening-port")) {
        if (!call_parse_range(call, value, 0, UINT16_MAX, NULL, &number))
            return false;
        replica->port = (int)number;
    } else if (slice_is(name, "ip-address")) {
        return parse_host(call, value, replica->host);
    } else if (slice_is(name, "capa")) {
        replica->reads_marks |= slice_is(value, "eof");
        replica->knows_second_id |= slice_is(value, "psync2");
        replica->reads_snapshots |= slice_is(value, CAPABILITY_SNAPSHOT);
    } else if (slice_is(name, "rdb-only")) {
        if (!call_parse_range(call, value, 0, 1, NULL, &number))
            return false;
        replica->wants_data_only = number == 1;
    } else {
        reply_errorf(call->reply, "ERR Unrecognized REPLCONF option: %.*s", SLICE_PRINT(name, 128));
        return false;
    }
    return true;
}

static void cmd_replconf(struct call *call)
{
    if (call->argc % 2 == 0) {
        reply_syntax_error(call->reply);
        return;
    }
    /* In a transaction each command owes a reply, so there these two are unknown options. */
    if (call->argc > 1 && call->session->transaction == NULL &&
        (slice_is(call->argv[1], "ack") || slice_is(call->argv[1], "getack"))) {
        if (slice_is(call->argv[1], "ack"))
            take_ack(call);
        return;
    }
    struct replica *replica = caller(call);
    if (replica == NULL)
        return;
    for (int i = 1; i < call->argc; i += 2) {
        if (!set_option(call, replica, call->argv[i], call->argv[i + 1]))
            return;
    }
    reply_ok(call->reply);
}

static bool can_serve_sync(struct call *call)
{
    if (call->engine->gates.link_down)
        reply_error(call->reply, "NOMASTERLINK Can't SYNC while not connected with my master");
    return !call->engine->gates.link_down;
}

static void cmd_sync(struct call *call)
{
    struct replica *replica = caller(call);
    if (replica != NULL && can_serve_sync(call))
        replicas_sync_in_full(replica);
}

/* Redis's FAILOVER ends with this: our primary has paused its writes, and hands over to us. */
static bool take_over(struct call *call)
{
    struct replication *replication = call->context;
    if (!call->engine->gates.replica)
        reply_error(call->reply, "ERR PSYNC FAILOVER can't be sent to a master.");
    else if (!slice_is(call->argv[1], history_shown_id(&replication->history)))
        reply_error(call->reply, "ERR PSYNC FAILOVER replid must match my replid.");
    else {
        role_lead(replication);
        return true;
    }
    return false;
}

/* A replica that was killed may come back a little behind its own replicas. */
static bool is_ahead_of_us(const struct replication *replication, struct slice id, uint64_t offset)
{
    const struct stream_position *position = &replication->engine->changes.position;
    return position->following && offset > position->offset &&
           history_includes(&replication->history, id, offset);
}

static void cmd_psync(struct call *call)
{
    struct replication *replication = call->context;
    struct slice id = call->argv[1];
    struct replica *replica = caller(call);
    int64_t first_wanted;
    if (replica == NULL || !call_parse_int(call, call->argv[2], NULL, &first_wanted) ||
        (call->argc > 3 && slice_is(call->argv[3], "failover") && !take_over(call)) ||
        !can_serve_sync(call))
        return;
    uint64_t offset = (uint64_t)first_wanted - 1;
    if (first_wanted > 0 && is_ahead_of_us(replication, id, offset)) {
        reply_error(call->reply, "NOMASTERLINK Can't SYNC until I have caught up with my master");
        return;
    }
    replica->speaks_psync = true;
    if (first_wanted > 0 && replicas_continue(replica, id, offset))
        return;
    replication->replicas.stats.refused_partial_syncs += !slice_is(id, "?");
    replicas_sync_in_full(replica);
}

enum { OPERATOR = CMD_ADMIN | CMD_NO_SCRIPT };

static const struct command rows[] = {
    {"replicaof", cmd_replicaof, 3, OPERATOR | CMD_OK_STALE, .syntax = "host port|NO ONE",
     .summary = "Follows a primary, whose data replaces this server's, or becomes one."},
    {"slaveof", cmd_replicaof, 3, OPERATOR | CMD_OK_STALE, .syntax = "host port|NO ONE",
     .summary = "The older name of REPLICAOF."},
    {"replconf", cmd_replconf, -1, OPERATOR | CMD_OK_LOADING | CMD_OK_STALE | CMD_OK_BUSY,
     .syntax = "[option value ...]",
     .summary = "Lets a replica describe itself and acknowledge what it has."},
    {"psync", cmd_psync, -3, OPERATOR | CMD_NO_MULTI, .syntax = "id offset [FAILOVER]",
     .summary = "Starts feeding a replica from where it left off, or else after a full sync."},
    {"sync", cmd_sync, 1, OPERATOR | CMD_NO_MULTI,
     .summary = "Sends all the data as an RDB file, and then every change."},
};

const struct command_group replication_commands = COMMAND_GROUP("server", rows);
