#include "persist/schedule.h"

enum { SECOND_US = 1000 * 1000, FIRST_RETRY_US = 250 * 1000 };

/* Each attempt forks, and may leave a segment behind, so the pauses double up to a limit. */
enum { REPAIR_DOUBLINGS = 4, ROUTINE_DOUBLINGS = 7 };

bool schedule_has_save_points(const struct persist_settings *settings)
{
    return settings->save.count > 0 && (settings->save.given || !settings->appendonly);
}

bool schedule_may_retry(const struct schedule *schedule, bool repair, int64_t now_us)
{
    uint64_t failures = schedule->stats.failures_in_a_row;
    if (failures == 0)
        return true;
    uint64_t doublings = MIN(failures - 1, repair ? REPAIR_DOUBLINGS : ROUTINE_DOUBLINGS);
    return now_us - schedule->failed_us >= (int64_t)FIRST_RETRY_US << doublings;
}

static bool save_point_reached(const struct save_points *points, uint64_t changes, int64_t seconds)
{
    for (size_t i = 0; i < points->count; i++) {
        if (changes >= (uint64_t)points->items[i].changes && seconds >= points->items[i].seconds)
            return true;
    }
    return false;
}

const char *schedule_due(const struct schedule *schedule, const struct persist_settings *settings,
                         uint64_t unsaved_changes, uint64_t log_bytes, int64_t now_us)
{
    if (!schedule_may_retry(schedule, false, now_us))
        return NULL;
    if (schedule_has_save_points(settings) &&
        save_point_reached(&settings->save, unsaved_changes,
                           (now_us - schedule->saved_us) / SECOND_US))
        return "a save point was reached";
    double growth = (double)log_bytes * 100 / (double)MAX(schedule->base_bytes, 1);
    if (settings->appendonly && settings->auto_aof_rewrite_percentage > 0 && unsaved_changes > 0 &&
        log_bytes >= (uint64_t)settings->auto_aof_rewrite_min_size &&
        growth >= (double)settings->auto_aof_rewrite_percentage)
        return "the log has grown";
    return NULL;
}

void schedule_note_success(struct schedule *schedule, uint64_t base_bytes, int64_t now_us)
{
    schedule->stats.saved++;
    schedule->stats.failures_in_a_row = 0;
    schedule->saved_us = now_us;
    schedule->base_bytes = base_bytes;
}

void schedule_note_failure(struct schedule *schedule, const struct error *failure, int64_t now_us)
{
    schedule->stats.failures_in_a_row++;
    schedule->failure = *failure;
    schedule->failed_us = now_us;
}
