/* io/net/workers.h: threads that run the loop's slow jobs. Private to io/net.
 * A lane's thread starts with its first job and blocks all signals.
 * Threads: only the loop's thread calls these functions. */
#pragma once

#include "io/net/loop.h"

struct workers;

int workers_open(struct workers **out, struct error *err);
/* Waits for the jobs that have no `done`; the others must have been finished. */
void workers_close(struct workers *workers);
/* Readable when workers_finish() has something to do. */
int workers_fd(const struct workers *workers);
void workers_run(struct workers *workers, enum job_lane lane, void (*work)(void *argument),
                 void (*done)(void *argument), void *argument);
/* Writes have one lane of their own, and syncs another. */
void workers_submit_file(struct workers *workers, struct file_op *op);
/* Runs the callbacks of what has finished. */
void workers_finish(struct workers *workers);
/* Whether any callback is still to come. */
bool workers_are_busy(const struct workers *workers);
