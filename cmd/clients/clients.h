/* cmd/clients/clients.h: looks after all the clients: admits them, lets their replies go when the
 * log allows, and closes those that pass a limit. */
#pragma once

#include "cmd/clients/client.h"
#include "cmd/engine/engine.h"

void clients_init(struct clients *clients, struct engine *engine, struct loop *loop);
/* Closes and frees them all. */
void clients_release(struct clients *clients);

/* A listener's `accepted`; the context is the struct clients. */
void clients_accept(void *context, struct conn *conn);
/* Whether protected mode turns this peer away. */
bool clients_is_protected_from(const struct config *config, const struct address *peer);

/* The end of a turn: keeps unread input, applies the limits, and has ready replies sent. */
void clients_settle(struct clients *clients);
/* Idle time-outs, soft limits, and the buffers of idle clients. */
void clients_tick(struct clients *clients);

void clients_release_held(struct clients *clients, uint64_t acknowledged);
void clients_fail_held(struct clients *clients, const char *error_text);
/* A pause has ended or the log has caught up. */
void clients_retry_postponed(struct clients *clients);

/* A pause only ever gets longer or stricter, until it runs out or is ended. */
void clients_pause(struct clients *clients, enum pause_mode mode, int64_t duration_ms);
void clients_unpause(struct clients *clients);

/* Applies client-output-buffer-limit. `*over_soft_since_ms` starts as 0. */
bool clients_is_over_limit(const struct output_limit *limit, int64_t unsent, int64_t now_ms,
                           int64_t *over_soft_since_ms);

enum client_class client_class_of(const struct client *client);
size_t client_memory_size(const struct client *client);
/* What maxmemory-clients comes to, or 0 for no limit. */
size_t clients_memory_limit(const struct config *config);
