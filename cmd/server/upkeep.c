#include "cmd/server/upkeep.h"

#include "core/store/compaction.h"
#include "core/store/eviction.h"
#include "core/store/expiry.h"
#include "io/clock.h"

enum { SLICE_US = 400, GAP_US = 2000, SLOW_CYCLE_PERCENT = 25 };

#define NO_ARENA UINT32_MAX

static void write_stats(void *context, struct buf *out)
{
    const struct upkeep *upkeep = context;
    const struct store *store = upkeep->engine->store;
    int64_t due_ms = expiry_next_due_ms(store);
    bool lagging = !upkeep->engine->gates.replica && due_ms < store->now_ms;
    info_number(out, "expired_time_cap_reached_count", (int64_t)upkeep->time_cap_count);
    info_number(out, "expire_cycle_cpu_milliseconds", upkeep->expiry_us / 1000);
    info_number(out, "expire_lag_ms", lagging ? store->now_ms - due_ms : 0);
    info_number(out, "active_defrag_hits", (int64_t)store->compacted_records);
}

static void reset_stats(void *context)
{
    struct upkeep *upkeep = context;
    upkeep->time_cap_count = 0;
    upkeep->expiry_us = 0;
    upkeep->engine->store->compacted_records = 0;
}

void upkeep_init(struct upkeep *upkeep, struct engine *engine, struct loop *loop)
{
    *upkeep = (struct upkeep){.engine = engine, .loop = loop, .next_arena = NO_ARENA};
    info_add(&engine->info, (struct info_source){"stats", write_stats, reset_stats, upkeep});
}

/* Takes steps for one slice, and says whether there is more to do. */
static bool run_slice(struct upkeep *upkeep, bool (*step)(struct store *store), const char *event,
                      int64_t *now_us)
{
    int64_t start_us = *now_us;
    bool more = step(upkeep->engine->store);
    if (!more)
        return false;
    for (; (*now_us = clock_steady_us()) - start_us < SLICE_US && more;)
        more = step(upkeep->engine->store);
    latency_record(&upkeep->engine->latency, event, *now_us - start_us);
    return more;
}

static void expire(struct upkeep *upkeep, int64_t *now_us)
{
    int64_t start_us = *now_us;
    upkeep->engine->store->expiry_mode = EXPIRY_DELETE;
    upkeep->expiry_behind = run_slice(upkeep, expiry_step, "expire-cycle", now_us);
    upkeep->expiry_us += *now_us - start_us;
    bool had_time = upkeep->slow_cycle_left_us > 0;
    upkeep->slow_cycle_left_us -= *now_us - start_us;
    if (upkeep->expiry_behind && had_time && upkeep->slow_cycle_left_us <= 0)
        upkeep->time_cap_count++;
}

static int64_t next_expiry_us(const struct store *store, int64_t now_us)
{
    int64_t due_ms = expiry_next_due_ms(store);
    const int64_t far_ms = 1000; /* The tick comes before this. */
    return due_ms < store->now_ms + far_ms ? now_us + (due_ms + 1 - store->now_ms) * 1000
                                           : INT64_MAX;
}

int64_t upkeep_run(struct upkeep *upkeep, int64_t now_us)
{
    struct engine *engine = upkeep->engine;
    /* Removals are writes to the log too, so they wait with the writers when it is behind. */
    bool may_remove = engine_may_remove_keys(engine) && !engine->gates.log_behind;
    bool in_slow_cycle = may_remove && upkeep->expiry_behind && upkeep->slow_cycle_left_us > 0;
    bool is_due = now_us >= upkeep->next_us;
    upkeep->saw_child |= engine->store->child_alive;

    upkeep->evicting = may_remove && engine->gates.disk_fault == NULL &&
                       run_slice(upkeep, eviction_step, "eviction-cycle", &now_us);
    if (may_remove && (is_due || in_slow_cycle))
        expire(upkeep, &now_us);
    if (is_due) {
        bool compacting = run_slice(upkeep, compaction_step, "active-defrag-cycle", &now_us);
        upkeep->next_us = now_us + GAP_US;
        int64_t wanted_us = may_remove ? next_expiry_us(engine->store, now_us) : INT64_MAX;
        upkeep->wake_us = compacting ? upkeep->next_us : MAX(wanted_us, upkeep->next_us);
    }
    bool hurry =
        upkeep->evicting || (may_remove && upkeep->expiry_behind && upkeep->slow_cycle_left_us > 0);
    return hurry ? now_us : upkeep->wake_us;
}

static void mend_arena(void *argument)
{
    const struct upkeep *upkeep = argument;
    compaction_mend_arena(upkeep->engine->store, upkeep->mending_arena);
}

/* One arena at a time, so that mending stops when the next child starts: it would copy every page
 * that the two share. */
static void mend_next_arena(void *argument)
{
    struct upkeep *upkeep = argument;
    const struct store *store = upkeep->engine->store;
    upkeep->mending = !store->child_alive && upkeep->next_arena < compaction_arena_count(store);
    if (!upkeep->mending) {
        upkeep->next_arena = NO_ARENA;
        return;
    }
    upkeep->mending_arena = upkeep->next_arena++;
    loop_run_job(upkeep->loop, LANE_MEMORY, mend_arena, mend_next_arena, upkeep);
}

void upkeep_tick(struct upkeep *upkeep)
{
    const struct engine *engine = upkeep->engine;
    upkeep->slow_cycle_left_us = 1000000 / engine->config->hz * SLOW_CYCLE_PERCENT / 100;
    upkeep->next_us = 0;
    if (upkeep->saw_child && !engine->store->child_alive) {
        upkeep->saw_child = false;
        upkeep->next_arena = 0;
        if (!upkeep->mending)
            mend_next_arena(upkeep);
    }
}

void upkeep_stop(struct upkeep *upkeep)
{
    upkeep->next_arena = NO_ARENA;
}
