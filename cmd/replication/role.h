/* cmd/replication/role.h: the parts of replication together, and the change from primary to replica
 * and back. Nothing outside cmd/replication includes it. */
#pragma once

#include "cmd/replication/link.h"
#include "cmd/replication/waits.h"

struct replication {
    struct engine *engine;
    struct config *config;
    struct replication_host host;
    struct history history;
    struct replicas replicas;
    struct waits waits;
    struct link link;
};

/* Each may be called from a command, even inside a transaction. */
void role_follow(struct replication *replication, const char *host, int port);
void role_lead(struct replication *replication);

/* Brings the gates and the link into line with config->replicaof. */
void role_take_up(struct replication *replication);
