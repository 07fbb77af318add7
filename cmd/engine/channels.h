/* cmd/engine/channels.h: subscriptions, and the messages that PUBLISH and keyspace events send. */
#pragma once

#include "cmd/engine/engine.h"

/* Each returns whether anything changed. */
bool channels_subscribe(struct session *session, enum subscription_kind kind, struct slice name);
bool channels_unsubscribe(struct session *session, enum subscription_kind kind, struct slice name);
void channels_unsubscribe_all(struct session *session);

/* Returns the number of receivers. The message leaves once the log has reached `position`. */
size_t channels_publish(struct engine *engine, bool sharded, struct slice channel,
                        struct slice message, uint64_t position);

/* Publishes the event as notify-keyspace-events asks. */
void channels_notify(struct engine *engine, const struct db *db, struct slice key,
                     enum event_class class, const char *event, uint64_t position);
