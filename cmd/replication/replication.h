/* cmd/replication/replication.h: makes the server a primary or a replica, in Redis's protocol.
 * Use: create, start once the data is recovered, then run in every turn. */
#pragma once

#include "cmd/clients/clients.h"
#include "cmd/replication/host.h"

struct replication;

/* Adds its commands and its part of INFO. REPLICAOF changes the config. */
struct replication *replication_create(struct clients *clients, struct config *config);
/* After the clients have been closed, and before persist and the loop are. */
void replication_destroy(struct replication *self);

void replication_start(struct replication *self, const struct replication_host *host);
/* Between top-level commands, after the turn's last change and before persist_flush(). It may load
 * a full sync, and lends the server turns meanwhile. Returns the steady time to be called at, or
 * NEVER_MS if the next tick will do. */
int64_t replication_run(struct replication *self);
void replication_settings_changed(struct replication *self);
/* For a shutdown: whether the replicas have the whole stream. If not, it asks them to say when. */
bool replication_has_caught_up(void *replication);
