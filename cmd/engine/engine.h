/* cmd/engine/engine.h: a store, and all that it takes to run commands on it, without any socket or
 * file. The server, recovery and kvdump each drive one. Modules plug in by registering commands and
 * INFO sources, and by setting gates. cmd/engine/dispatch.h runs the commands.
 * Threads: one. */
#pragma once

#include "cmd/config/config.h"
#include "cmd/engine/info.h"
#include "cmd/engine/latency.h"
#include "cmd/engine/session.h"
#include "cmd/engine/table.h"
#include "cmd/engine/unacked.h"
#include "core/store/store.h"
#include "persist/changes.h"

struct call;

enum pause_mode { PAUSE_NONE, PAUSE_WRITES, PAUSE_ALL };

/* States in which clients' commands are refused or postponed. Their owners set and clear them. */
struct gates {
    bool loading;
    bool replica;      /* Follows a primary: nothing expires or is evicted on its own. */
    bool link_down;    /* A replica that has lost its primary. */
    bool few_replicas; /* min-replicas-to-write is not met. */
    bool log_behind;   /* Writes wait, so that the log's buffer stays bounded. */
    enum pause_mode pause;
    const char *disk_fault; /* The error reply for writes, "MISCONF ...", or NULL. */
    const char *busy;       /* The error reply while a script overruns, "BUSY ...", or NULL. */
};

/* Any function may be NULL. */
struct engine_hooks {
    void *context;
    /* Lets the server take one turn, from the middle of a long command or load. */
    void (*take_turn)(void *context);
    void (*run_later)(void *context, void (*job)(void *argument), void *argument);
};

/* Sees commands that ran. */
struct call_tap {
    void (*see)(void *context, const struct call *call, int64_t duration_us); /* Or NULL. */
    void *context;
};

struct engine {
    const struct config *config;
    struct store *store;
    struct gates gates;
    struct changes changes;
    struct unacked unacked;
    struct engine_hooks hooks;
    struct call_tap monitor;  /* Every command. */
    struct call_tap slow_log; /* Those that took slowlog-log-slower-than. */
    struct info info;
    struct latency latency;
    struct map error_counts; /* From error code to a uint64_t. */
    uint64_t commands_processed;
    uint64_t error_replies;
    int64_t steady_ms; /* As of engine_read_clock(). */
    double us_per_cycle;

    /* Memory that maxmemory does not count, each part with a bound of its own. */
    struct mem_account log_memory;
    struct mem_account replica_memory;
    struct mem_account client_memory;

    struct roster subscribers[SUBSCRIBE_KINDS];

    /* Private to cmd/engine. */
    struct roster *watchers; /* One for each database, like the next. */
    struct roster *blocked;
    TAILQ_HEAD(, waiter) waiters;
    size_t waiter_count;
    int64_t next_timeout_ms;
    struct buf ready_keys;
    int depth;              /* Commands under way, one inside the other. */
    uint64_t wait_position; /* What the current top-level command's reply waits for. */
    bool trusted;           /* Whether that command is. */
    uint64_t last_cycles;
    struct command_table commands;
};

/* It has no commands yet; cmd/data/all_commands.h adds those that change and read data. */
struct engine *engine_create(const struct config *config, uint64_t seed);
/* Every session must have been detached. */
void engine_destroy(struct engine *engine);

static inline void engine_add_commands(struct engine *engine, const struct command_group *group,
                                       void *context)
{
    command_table_add(&engine->commands, group, context);
}

/* Call after the config or the hooks have changed, and after data was loaded into the store. */
void engine_settings_changed(struct engine *engine);
/* Reads the clocks. Commands that follow see this time. */
void engine_read_clock(struct engine *engine);
/* Lets the server take one turn, with gates.busy or gates.loading set. The engine's time and the
 * running command's state are the same afterwards. */
void engine_take_turn(struct engine *engine);
/* Ends the session's transaction, watches, subscriptions and waiting. */
void engine_detach(struct session *session);
/* The whole dataset is being replaced from outside: breaks every WATCH. */
void engine_dataset_replaced(struct engine *engine);

/* Whether the store may expire and evict keys on its own now. */
static inline bool engine_may_remove_keys(const struct engine *engine)
{
    const struct gates *gates = &engine->gates;
    return !gates->replica && !gates->loading && gates->busy == NULL && gates->pause == PAUSE_NONE;
}
