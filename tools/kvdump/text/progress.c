#include "tools/kvdump/text/progress.h"

#include "core/base/macros.h"
#include "io/clock.h"
#include "tools/kvdump/text/units.h"

#include <stdio.h>
#include <unistd.h>

#define CLEAR_LINE "\r\033[K"

enum { FIRST_DELAY_MS = 300, INTERVAL_MS = 100 };

void progress_init(struct progress *progress)
{
    *progress = (struct progress){
        .enabled = isatty(STDERR_FILENO),
        .next_ms = clock_steady_ms() + FIRST_DELAY_MS,
    };
}

void progress_show(struct progress *progress, uint64_t bytes, uint64_t total)
{
    if (!progress->enabled || clock_steady_ms() < progress->next_ms)
        return;
    progress->next_ms = clock_steady_ms() + INTERVAL_MS;
    progress->visible = true;
    if (total == 0) {
        fprintf(stderr, CLEAR_LINE "reading: %s", show_size(bytes).text);
    } else {
        fprintf(stderr, CLEAR_LINE "reading: %s of %s", show_share(MIN(bytes, total), total).text,
                show_size(total).text);
    }
}

void progress_hide(struct progress *progress)
{
    if (progress->visible)
        fputs(CLEAR_LINE, stderr);
    progress->visible = false;
}
