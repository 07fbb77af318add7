/* cmd/admin/slow_log.h: SLOWLOG, the latest commands that took slowlog-log-slower-than. */
#pragma once

#include "cmd/engine/engine.h"

struct slow_log {
    TAILQ_HEAD(slow_entries, slow_entry) entries; /* The newest first. */
    int64_t count;
    int64_t next_id;
};

void slow_log_init(struct slow_log *log, struct engine *engine);
void slow_log_clear(struct slow_log *log);
