/* persist/schedule.h: when the settings call for a checkpoint, and how the past ones went. */
#pragma once

#include "core/base/error.h"
#include "persist/settings.h"
#include "persist/status.h"

struct schedule {
    struct checkpoint_stats stats;
    struct error failure; /* While stats.failures_in_a_row is not 0. */
    int64_t saved_us;     /* Or when the data was loaded. */
    int64_t failed_us;
    uint64_t base_bytes; /* What the log's growth is measured against. */
};

bool schedule_has_save_points(const struct persist_settings *settings);
/* Whether enough time has passed since a failure to try again. A repair, which writers are waiting
 * for, is tried more often. */
bool schedule_may_retry(const struct schedule *schedule, bool repair, int64_t now_us);
/* Why a checkpoint is due, or NULL. */
const char *schedule_due(const struct schedule *schedule, const struct persist_settings *settings,
                         uint64_t unsaved_changes, uint64_t log_bytes, int64_t now_us);
void schedule_note_success(struct schedule *schedule, uint64_t base_bytes, int64_t now_us);
void schedule_note_failure(struct schedule *schedule, const struct error *failure, int64_t now_us);
