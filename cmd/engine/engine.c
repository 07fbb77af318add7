#include "cmd/engine/engine.h"

#include "cmd/engine/channels.h"
#include "cmd/engine/effects.h"
#include "cmd/engine/transaction.h"
#include "cmd/engine/waiting.h"
#include "io/clock.h"

#include <stdlib.h>

struct engine *engine_create(const struct config *config, uint64_t seed)
{
    struct engine *engine = mem_zalloc(NULL, sizeof *engine);
    engine->config = config;
    engine->store = store_create(&config->store, seed);
    changes_init(&engine->changes, &engine->log_memory);
    unacked_init(&engine->unacked, &engine->log_memory);
    engine->latency.threshold_ms = &config->latency_monitor_threshold;
    engine->us_per_cycle = clock_us_per_cycle();
    engine->watchers = mem_zalloc(NULL, (size_t)engine->store->db_count * sizeof(struct roster));
    engine->blocked = mem_zalloc(NULL, (size_t)engine->store->db_count * sizeof(struct roster));
    TAILQ_INIT(&engine->waiters);
    engine->next_timeout_ms = NEVER_MS;
    effects_observe_store(engine);
    engine_read_clock(engine);
    return engine;
}

void engine_destroy(struct engine *engine)
{
    store_destroy(engine->store);
    changes_release(&engine->changes);
    unacked_release(&engine->unacked);
    info_release(&engine->info);
    latency_clear(&engine->latency);
    map_clear(&engine->error_counts, free);
    command_table_release(&engine->commands);
    buf_release(&engine->ready_keys);
    free(engine->watchers);
    free(engine->blocked);
    free(engine);
}

void engine_settings_changed(struct engine *engine)
{
    store_settings_changed(engine->store);
    effects_observe_store(engine);
}

void engine_read_clock(struct engine *engine)
{
    engine->store->now_ms = clock_wall_ms();
    engine->steady_ms = clock_steady_ms();
    engine->last_cycles = clock_cycles();
}

void engine_take_turn(struct engine *engine)
{
    if (engine->hooks.take_turn == NULL)
        return;
    int64_t now_ms = engine->store->now_ms;
    enum expiry_mode expiry_mode = engine->store->expiry_mode;
    int depth = engine->depth;
    uint64_t wait_position = engine->wait_position;
    bool trusted = engine->trusted;
    engine->depth = 0;
    engine->wait_position = 0;

    engine->hooks.take_turn(engine->hooks.context);

    engine->store->now_ms = now_ms;
    engine->store->expiry_mode = expiry_mode;
    engine->depth = depth;
    engine->wait_position = wait_position;
    engine->trusted = trusted;
}

void engine_detach(struct session *session)
{
    waiting_abandon(session);
    transaction_end(session);
    channels_unsubscribe_all(session);
}

void engine_dataset_replaced(struct engine *engine)
{
    for (int i = 0; i < engine->store->db_count; i++)
        watch_break_db(engine, &engine->store->dbs[i], NULL);
}
