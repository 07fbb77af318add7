#include "cmd/engine/channels.h"

#include "core/base/glob.h"

bool channels_subscribe(struct session *session, enum subscription_kind kind, struct slice name)
{
    bool joined = roster_join(&session->engine->subscribers[kind], name,
                              &session->subscriptions[kind], session, &session->memory) != NULL;
    session->subscription_count += joined;
    return joined;
}

bool channels_unsubscribe(struct session *session, enum subscription_kind kind, struct slice name)
{
    struct membership *membership = roster_find(&session->engine->subscribers[kind], name,
                                                &session->subscriptions[kind], session);
    if (membership == NULL)
        return false;
    roster_leave(membership, &session->subscriptions[kind], &session->memory);
    session->subscription_count--;
    return true;
}

void channels_unsubscribe_all(struct session *session)
{
    for (int kind = 0; kind < SUBSCRIBE_KINDS; kind++)
        roster_leave_all(&session->subscriptions[kind], &session->memory);
    session->subscription_count = 0;
}

static size_t deliver(const struct memberships *members, size_t count, const struct slice *parts,
                      uint64_t position)
{
    struct reply message = {.protocol = 2};
    reply_push(&message, count);
    for (size_t i = 0; i < count; i++)
        reply_bulk(&message, parts[i]);
    struct membership *member;
    TAILQ_FOREACH (member, &members->list, of_name) {
        /* The protocols differ only in the type of the outer array. */
        message.buf.data[0] = member->session->reply.protocol == 3 ? '>' : '*';
        session_deliver(member->session, buf_slice(&message.buf), position);
    }
    buf_release(&message.buf);
    return members->count;
}

size_t channels_publish(struct engine *engine, bool sharded, struct slice channel,
                        struct slice message, uint64_t position)
{
    size_t receivers = 0;
    const struct memberships *members = roster_members(
        &engine->subscribers[sharded ? SUBSCRIBE_SHARD : SUBSCRIBE_CHANNEL], channel);
    if (members != NULL) {
        struct slice parts[] = {sharded ? SLICE("smessage") : SLICE("message"), channel, message};
        receivers += deliver(members, ARRAY_SIZE(parts), parts, position);
    }
    if (sharded)
        return receivers;
    const struct map *patterns = &engine->subscribers[SUBSCRIBE_PATTERN].names;
    for (struct map_entry *at = map_next(patterns, NULL); at != NULL; at = map_next(patterns, at)) {
        struct slice parts[] = {SLICE("pmessage"), map_key(at), channel, message};
        if (glob_match(map_key(at), channel))
            receivers += deliver(at->value, ARRAY_SIZE(parts), parts, position);
    }
    return receivers;
}

static void publish_event(struct engine *engine, const char *view, int db, struct slice subject,
                          struct slice message, uint64_t position)
{
    struct buf channel = {0};
    buf_printf(&channel, "__%s@%d__:", view, db);
    buf_append_slice(&channel, subject);
    channels_publish(engine, false, buf_slice(&channel), message, position);
    buf_release(&channel);
}

void channels_notify(struct engine *engine, const struct db *db, struct slice key,
                     enum event_class class, const char *event, uint64_t position)
{
    int wanted = engine->config->notify_keyspace_events;
    if (!(wanted & (int)class) || engine->gates.loading ||
        (engine->subscribers[SUBSCRIBE_CHANNEL].names.count == 0 &&
         engine->subscribers[SUBSCRIBE_PATTERN].names.count == 0))
        return;
    if (wanted & EVENT_KEYSPACE)
        publish_event(engine, "keyspace", db->number, key, slice_from_string(event), position);
    if (wanted & EVENT_KEYEVENT)
        publish_event(engine, "keyevent", db->number, slice_from_string(event), key, position);
}
