#include "cmd/admin/pubsub.h"

#include "cmd/engine/call.h"
#include "cmd/engine/channels.h"
#include "core/base/glob.h"

static void confirm(struct call *call, const struct slice *name)
{
    const struct session *session = call->session;
    size_t shards = session->subscriptions[SUBSCRIBE_SHARD].count;
    reply_push(call->reply, 3);
    reply_bulk_string(call->reply, call->command->name);
    if (name != NULL)
        reply_bulk(call->reply, *name);
    else
        reply_null(call->reply);
    bool sharded = call->command->variant == SUBSCRIBE_SHARD;
    reply_integer(call->reply, (int64_t)(sharded ? shards : session->subscription_count - shards));
}

static void cmd_subscribe(struct call *call)
{
    for (int i = 1; i < call->argc; i++) {
        channels_subscribe(call->session, (enum subscription_kind)call->command->variant,
                           call->argv[i]);
        confirm(call, &call->argv[i]);
    }
}

static void cmd_unsubscribe(struct call *call)
{
    enum subscription_kind kind = (enum subscription_kind)call->command->variant;
    const struct memberships *own = &call->session->subscriptions[kind];
    for (int i = 1; i < call->argc; i++) {
        channels_unsubscribe(call->session, kind, call->argv[i]);
        confirm(call, &call->argv[i]);
    }
    if (call->argc > 1)
        return;
    if (own->count == 0)
        confirm(call, NULL);
    struct buf copy = {0};
    while (own->count > 0) {
        copy.size = 0;
        buf_append_slice(&copy, map_key(TAILQ_FIRST(&own->list)->name));
        struct slice name = buf_slice(&copy);
        channels_unsubscribe(call->session, kind, name);
        confirm(call, &name);
    }
    buf_release(&copy);
}

static void cmd_publish(struct call *call)
{
    struct engine *engine = call->engine;
    /* In a transaction or script, the message may tell of the writes before it. */
    size_t receivers = channels_publish(engine, call->command->variant == SUBSCRIBE_SHARD,
                                        call->argv[1], call->argv[2], engine->wait_position);
    struct slice argv[] = {slice_from_string(call->command->name), call->argv[1], call->argv[2]};
    changes_add_unlogged(&engine->changes, ARRAY_SIZE(argv), argv);
    reply_integer(call->reply, (int64_t)receivers);
}

static void cmd_channels(struct call *call)
{
    if (call->argc > 3) {
        call_reply_subcommand_error(call);
        return;
    }
    const struct map *names = &call->engine->subscribers[call->command->variant].names;
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (struct map_entry *at = map_next(names, NULL); at != NULL; at = map_next(names, at)) {
        if (call->argc == 2 || glob_match(call->argv[2], map_key(at))) {
            reply_bulk(call->reply, map_key(at));
            count++;
        }
    }
    reply_insert_header(call->reply, mark, reply_array, count);
}

static void cmd_numsub(struct call *call)
{
    const struct roster *roster = &call->engine->subscribers[call->command->variant];
    reply_array(call->reply, 2 * ((size_t)call->argc - 2));
    for (int i = 2; i < call->argc; i++) {
        const struct memberships *members = roster_members(roster, call->argv[i]);
        reply_bulk(call->reply, call->argv[i]);
        reply_integer(call->reply, members != NULL ? (int64_t)members->count : 0);
    }
}

static void cmd_numpat(struct call *call)
{
    reply_integer(call->reply, (int64_t)call->engine->subscribers[SUBSCRIBE_PATTERN].names.count);
}

enum {
    ANY_TIME = CMD_PUBSUB | CMD_OK_LOADING | CMD_OK_STALE,
    SUBSCRIBING = ANY_TIME | CMD_NO_SCRIPT | CMD_OK_SUBSCRIBED,
    PUBLISHING = ANY_TIME | CMD_FAST | CMD_MAY_WRITE,
};

static const struct command rows[] = {
    {"subscribe", cmd_subscribe, -2, SUBSCRIBING, .variant = SUBSCRIBE_CHANNEL,
     .syntax = "channel [channel ...]", .summary = "Starts receiving the channels' messages."},
    {"psubscribe", cmd_subscribe, -2, SUBSCRIBING, .variant = SUBSCRIBE_PATTERN,
     .syntax = "pattern [pattern ...]",
     .summary = "Starts receiving from every channel that matches."},
    {"ssubscribe", cmd_subscribe, -2, SUBSCRIBING, .first_key = 1, .last_key = -1,
     .variant = SUBSCRIBE_SHARD, .syntax = "shardchannel [shardchannel ...]",
     .summary = "Starts receiving the shard channels' messages."},
    {"unsubscribe", cmd_unsubscribe, -1, SUBSCRIBING, .variant = SUBSCRIBE_CHANNEL,
     .syntax = "[channel ...]", .summary = "Leaves these channels, or all."},
    {"punsubscribe", cmd_unsubscribe, -1, SUBSCRIBING, .variant = SUBSCRIBE_PATTERN,
     .syntax = "[pattern ...]", .summary = "Leaves these patterns, or all."},
    {"sunsubscribe", cmd_unsubscribe, -1, SUBSCRIBING, .first_key = 1, .last_key = -1,
     .variant = SUBSCRIBE_SHARD, .syntax = "[shardchannel ...]",
     .summary = "Leaves these shard channels, or all."},
    {"publish", cmd_publish, 3, PUBLISHING, .variant = SUBSCRIBE_CHANNEL,
     .syntax = "channel message",
     .summary = "Sends a message to a channel's subscribers, and counts them."},
    {"spublish", cmd_publish, 3, PUBLISHING, .first_key = 1, .variant = SUBSCRIBE_SHARD,
     .syntax = "shardchannel message", .summary = "Does the same for a shard channel."},
    {"pubsub|channels", cmd_channels, -2, ANY_TIME, .variant = SUBSCRIBE_CHANNEL,
     .syntax = "[pattern]", .summary = "Lists the channels that have subscribers."},
    {"pubsub|shardchannels", cmd_channels, -2, ANY_TIME, .variant = SUBSCRIBE_SHARD,
     .syntax = "[pattern]", .summary = "Lists the shard channels that have subscribers."},
    {"pubsub|numsub", cmd_numsub, -2, ANY_TIME, .variant = SUBSCRIBE_CHANNEL,
     .syntax = "[channel ...]", .summary = "Counts each channel's subscribers."},
    {"pubsub|shardnumsub", cmd_numsub, -2, ANY_TIME, .variant = SUBSCRIBE_SHARD,
     .syntax = "[shardchannel ...]", .summary = "Counts each shard channel's subscribers."},
    {"pubsub|numpat", cmd_numpat, 2, ANY_TIME,
     .summary = "Counts the patterns that have subscribers."},
};

const struct command_group pubsub_commands = COMMAND_GROUP("pubsub", rows);
