/* persist/child.h: the one forked child that may be reading the store, and what it reports.
 * store->child_alive is set from the fork until the child has been reaped. */
#pragma once

#include "core/base/error.h"
#include "core/store/store.h"

struct platform;
struct child_report;

enum { CHILD_PATIENCE_US = 60 * 1000 * 1000 };

/* Set the first two fields and zero the rest. */
struct child {
    struct platform *platform;
    struct store *store;
    int id; /* 0 if there is none. */
    uint64_t forks;
    int64_t fork_us; /* How long the latest fork took. */

    /* Private. */
    struct child_report *report;
    int (*work)(void *context, struct error *err);
    void *context;
    bool hung;
    uint64_t progress_seen;
    int64_t quiet_us;
    int64_t watched_at_us;
    int64_t next_sample_us;
};

/* Runs work(context, err) in a new child, which keeps `keep_fd` unless that is -1. */
int child_start(struct child *child, int (*work)(void *context, struct error *err), void *context,
                int keep_fd, struct error *err);
/* In the child: shows that it is getting on, and now and then measures its copied memory. */
void child_note_progress(struct child *child);

/* Whether the work is over, so that child_reap() is worth its system call. */
bool child_seems_done(const struct child *child);
/* Returns 0 while the child lives, 1 if it did its work, or the reason why it did not. */
int child_reap(struct child *child, struct error *err);
/* Kills a child that has noted no progress for CHILD_PATIENCE_US. Call it now and then. */
void child_watch(struct child *child);
/* It must still be reaped. Does nothing if there is no child. */
void child_kill(struct child *child);
/* The most memory that the current or latest child has held apart from the server's. */
uint64_t child_copied_peak(const struct child *child);
/* The same at the latest measurement. */
uint64_t child_copied_now(const struct child *child);
/* Kills the child, if there is one. */
void child_release(struct child *child);
