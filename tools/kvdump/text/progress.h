/* tools/kvdump/text/progress.h: one line on standard error that shows how far a long run has come.
 * It appears only on a terminal, and only once the run has taken a moment. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool enabled;
    bool visible;
    int64_t next_ms;
};

void progress_init(struct progress *progress);
/* Reads the clock, so call it every few thousand steps. `total` is 0 if unknown. */
void progress_show(struct progress *progress, uint64_t bytes, uint64_t total);
/* Before anything else is printed. */
void progress_hide(struct progress *progress);
