#include "cmd/admin/latency_commands.h"

#include "cmd/engine/call.h"
#include "cmd/engine/engine.h"

#include <stdlib.h>

static void reply_sample(struct reply *reply, const struct latency_series *series, size_t number)
{
    reply_integer(reply, series->samples[number % LATENCY_SAMPLES].time_s);
    reply_integer(reply, series->samples[number % LATENCY_SAMPLES].duration_ms);
}

static void cmd_latest(struct call *call)
{
    const struct map *events = &call->engine->latency.events;
    reply_array(call->reply, events->count);
    for (struct map_entry *at = map_next(events, NULL); at != NULL; at = map_next(events, at)) {
        const struct latency_series *series = at->value;
        reply_array(call->reply, 4);
        reply_bulk(call->reply, map_key(at));
        reply_sample(call->reply, series, series->count - 1);
        reply_integer(call->reply, series->worst_ms);
    }
}

static void cmd_history(struct call *call)
{
    const struct latency_series *series = map_get(&call->engine->latency.events, call->argv[2]);
    size_t end = series != NULL ? series->count : 0;
    size_t kept = MIN(end, LATENCY_SAMPLES);
    reply_array(call->reply, kept);
    for (size_t number = end - kept; number < end; number++) {
        reply_array(call->reply, 2);
        reply_sample(call->reply, series, number);
    }
}

static void cmd_reset(struct call *call)
{
    struct latency *latency = &call->engine->latency;
    size_t before = latency->events.count;
    if (call->argc == 2)
        latency_clear(latency);
    for (int i = 2; i < call->argc; i++) {
        struct map_entry *entry = map_find(&latency->events, call->argv[i]);
        if (entry != NULL) {
            free(entry->value);
            map_remove(&latency->events, entry);
        }
    }
    reply_integer(call->reply, (int64_t)(before - latency->events.count));
}

enum { FLAGS = CMD_ADMIN | CMD_NO_SCRIPT | CMD_OK_LOADING | CMD_OK_STALE };

static const struct command rows[] = {
    {"latency|latest", cmd_latest, 2, FLAGS,
     .summary = "Gives each event's latest and worst delay above latency-monitor-threshold."},
    {"latency|history", cmd_history, 3, FLAGS, .syntax = "event",
     .summary = "Gives an event's last 160 delays, at most one a second."},
    {"latency|reset", cmd_reset, -2, FLAGS, .syntax = "[event ...]",
     .summary = "Forgets these events, or all."},
};

const struct command_group latency_commands = COMMAND_GROUP("server", rows);
