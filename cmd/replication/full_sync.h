/* cmd/replication/full_sync.h: takes the replicas that wait for a full sync through one payload
 * together. Those that come after its fork wait for the next. */
#pragma once

#include "cmd/replication/replicas.h"

/* In every turn, before replicas_run() trims the backlog. Returns the steady time to be called at.
 */
int64_t full_sync_run(struct replicas *replicas);
