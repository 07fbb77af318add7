#include "persist/child.h"

#include "persist/platform.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/wait.h>

enum { SAMPLE_INTERVAL_US = 100 * 1000, SAMPLE_COST_SHARE = 50, LONGEST_TICK_US = 1000 * 1000 };

/* In memory that both processes share. Only the child writes to it. */
struct child_report {
    _Atomic uint64_t progress;
    _Atomic uint64_t copied_now;
    _Atomic uint64_t copied_peak;
    atomic_bool finished;
    int result;
    struct error failure;
};

/* The child gives pages back as it goes, so one measurement at the end would miss the peak. */
static void measure_copies(struct child *child)
{
    struct platform *platform = child->platform;
    int64_t start_us = platform->steady_us(platform);
    uint64_t bytes = platform->private_bytes(platform);
    child->report->copied_now = bytes;
    if (bytes > child->report->copied_peak)
        child->report->copied_peak = bytes;
    int64_t cost_us = platform->steady_us(platform) - start_us;
    child->next_sample_us = start_us + MAX(SAMPLE_INTERVAL_US, cost_us * SAMPLE_COST_SHARE);
}

void child_note_progress(struct child *child)
{
    child->report->progress++;
    if (child->platform->steady_us(child->platform) >= child->next_sample_us)
        measure_copies(child);
}

static void run(void *argument)
{
    struct child *child = argument;
    child->report->result = child->work(child->context, &child->report->failure);
    measure_copies(child);
    child->report->finished = true;
}

int child_start(struct child *child, int (*work)(void *context, struct error *err), void *context,
                int keep_fd, struct error *err)
{
    struct platform *platform = child->platform;
    if (child->report == NULL) {
        void *shared = mmap(NULL, sizeof *child->report, PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        if (shared == MAP_FAILED)
            return error_from_errno(err, NULL, ERROR_NO_OFFSET, "mmap", errno);
        child->report = shared;
    }
    memset(child->report, 0, sizeof *child->report);
    child->work = work;
    child->context = context;
    child->hung = false;
    child->progress_seen = 0;
    child->quiet_us = 0;
    child->watched_at_us = platform->steady_us(platform);
    child->next_sample_us = child->watched_at_us;

    int id = platform->spawn(platform, run, child, keep_fd);
    if (id < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "fork", -id);
    child->id = id;
    child->forks++;
    child->fork_us = platform->steady_us(platform) - child->watched_at_us;
    child->store->child_alive = true;
    return 0;
}

bool child_seems_done(const struct child *child)
{
    return child->id != 0 && child->report->finished;
}

int child_reap(struct child *child, struct error *err)
{
    int status;
    if (!child->platform->reap(child->platform, child->id, &status))
        return 0;
    child->id = 0;
    child->store->child_alive = false;
    if (child->report->finished && child->report->result >= 0)
        return 1;
    if (child->report->finished) {
        *err = child->report->failure;
        return err->code;
    }
    if (child->hung)
        return error_set(err, ERR_IO, "the child made no progress for %d seconds and was killed",
                         CHILD_PATIENCE_US / 1000000);
    if (WIFSIGNALED(status))
        return error_set(err, ERR_IO, "the child was killed by signal %d", WTERMSIG(status));
    return error_set(err, ERR_IO, "the child exited early with status %d", WEXITSTATUS(status));
}

void child_watch(struct child *child)
{
    int64_t now_us = child->platform->steady_us(child->platform);
    /* A long gap means that the server stood still too, as in a paused container. */
    child->quiet_us += MIN(now_us - child->watched_at_us, LONGEST_TICK_US);
    child->watched_at_us = now_us;
    uint64_t progress = child->report->progress;
    if (progress != child->progress_seen) {
        child->progress_seen = progress;
        child->quiet_us = 0;
    } else if (child->quiet_us >= CHILD_PATIENCE_US) {
        child->hung = true;
        child_kill(child);
    }
}

void child_kill(struct child *child)
{
    if (child->id != 0)
        child->platform->kill(child->platform, child->id);
}

uint64_t child_copied_peak(const struct child *child)
{
    return child->report != NULL ? child->report->copied_peak : 0;
}

uint64_t child_copied_now(const struct child *child)
{
    return child->report != NULL ? child->report->copied_now : 0;
}

void child_release(struct child *child)
{
    child_kill(child);
    if (child->report != NULL)
        munmap(child->report, sizeof *child->report);
    child->report = NULL;
}
