#include "core/store/access.h"

enum {
    MARK_MASK = (1 << 24) - 1,
    TICK_MS = 250,
    MINUTE_MS = 60 * 1000,
    FIRST_FREQUENCY = 5, /* So that a new key outlives keys that have fallen out of use. */
    FREQUENCY_MAX = 255,
    /* A mark this far ahead means that the clock was set back, not that the key is ancient. */
    CLOCK_SLACK_MS = 24 * 60 * MINUTE_MS,
};

static uint32_t read_mark(const struct record *record)
{
    return record->access[0] | record->access[1] << 8 | (uint32_t)record->access[2] << 16;
}

static void write_mark(struct record *record, uint32_t mark)
{
    if (read_mark(record) != mark) /* A clean cache line need not be written back. */
        memcpy(record->access, &mark, sizeof record->access);
}

static uint32_t tick_at(int64_t time_ms)
{
    return (uint32_t)((uint64_t)time_ms / TICK_MS) & MARK_MASK;
}

static uint32_t minute_now(const struct db *db)
{
    return (uint16_t)((uint64_t)db->store->now_ms / MINUTE_MS);
}

int64_t access_idle_ms(const struct db *db, const struct record *record)
{
    int64_t unit_ms = TICK_MS;
    uint32_t mask = MARK_MASK;
    uint32_t elapsed = tick_at(db->store->now_ms) - read_mark(record);
    if (access_counts_frequency(db)) {
        unit_ms = MINUTE_MS;
        mask = UINT16_MAX;
        elapsed = minute_now(db) - (read_mark(record) >> 8);
    }
    int64_t idle_ms = (elapsed & mask) * unit_ms;
    return idle_ms > mask * unit_ms - CLOCK_SLACK_MS ? 0 : idle_ms;
}

unsigned access_frequency(const struct db *db, const struct record *record)
{
    unsigned frequency = record->access[0];
    int64_t period = db->store->settings->lfu_decay_time;
    if (period == 0 || read_mark(record) >> 8 == minute_now(db))
        return frequency;
    int64_t decay = access_idle_ms(db, record) / MINUTE_MS / period;
    return decay < frequency ? frequency - (unsigned)decay : 0;
}

void access_set_frequency(const struct db *db, struct record *record, unsigned frequency)
{
    if (access_counts_frequency(db))
        write_mark(record, minute_now(db) << 8 | MIN(frequency, FREQUENCY_MAX));
}

void access_set_idle_ms(const struct db *db, struct record *record, int64_t idle_ms)
{
    const int64_t longest_ms = (int64_t)MARK_MASK * TICK_MS - 2 * (int64_t)CLOCK_SLACK_MS;
    if (!access_counts_frequency(db))
        write_mark(record, tick_at(db->store->now_ms - MIN(idle_ms, longest_ms)));
}

void access_init(const struct db *db, struct record *record)
{
    access_set_frequency(db, record, FIRST_FREQUENCY);
    access_set_idle_ms(db, record, 0);
}

void access_touch(const struct db *db, struct record *record)
{
    struct store *store = db->store;
    if (!access_counts_frequency(db)) {
        write_mark(record, tick_at(store->now_ms));
        return;
    }
    unsigned frequency = access_frequency(db, record);
    uint64_t earned = frequency > FIRST_FREQUENCY ? frequency - FIRST_FREQUENCY : 0;
    if (random_below(&store->random, earned * (uint64_t)store->settings->lfu_log_factor + 1) == 0)
        frequency++;
    access_set_frequency(db, record, frequency);
}
