#include "cmd/replication/role.h"

#include "cmd/engine/waiting.h"
#include "io/logger.h"

#include <inttypes.h>

void role_take_up(struct replication *replication)
{
    bool is_replica = replication->config->replicaof.count > 0;
    replication->engine->gates.replica = is_replica;
    logger_set_role(is_replica ? 'S' : 'M');
    (is_replica ? link_start : link_end)(&replication->link);
    replicas_update_gate(&replication->replicas);
}

/* What they wait for would never come, or would be a write. */
static void dismiss_blocked_clients(struct clients *clients)
{
    struct client *client;
    TAILQ_FOREACH (client, &clients->queues[QUEUE_ALL], links[QUEUE_ALL]) {
        if (client->session.waiter == NULL)
            continue;
        waiting_interrupt(&client->session, "UNBLOCKED force unblock from blocking operation, "
                                            "instance state changed (master -> replica?)");
        client_quit(client);
    }
}

/* The history stays a primary's until the link connects: a transaction may be under way, whose
 * remaining writes and EXEC belong to it. */
void role_follow(struct replication *replication, const char *host, int port)
{
    if (!replication->engine->gates.replica) {
        dismiss_blocked_clients(replication->replicas.clients);
        replicas_drop_all(&replication->replicas, "this server has become a replica");
    }
    config_set_replicaof(replication->config, host, port);
    role_take_up(replication);
    logger_write(LEVEL_NOTICE, "Now a replica of %s:%d", host, port);
}

void role_lead(struct replication *replication)
{
    const struct stream_position *position = &replication->engine->changes.position;
    config_set_replicaof(replication->config, NULL, 0);
    role_take_up(replication);
    replicas_drop_all(&replication->replicas, "this server has become a primary, with a new id");
    if (position->following)
        history_lead(&replication->history);
    logger_write(LEVEL_NOTICE, "Now a primary, from offset %" PRIu64, position->offset);
}
