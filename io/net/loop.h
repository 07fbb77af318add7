/* io/net/loop.h: the event loop, on io_uring or on epoll, with the same behaviour on both.
 * Every callback of a connection, listener, watch, file operation or job runs inside loop_poll(),
 * never inside the call that started it. Callbacks do not call loop_poll().
 * Threads: only the one that opened the loop. */
#pragma once

#include "core/base/error.h"

#include <stdbool.h>
#include <sys/uio.h>

enum io_backend { IO_BACKEND_AUTO, IO_BACKEND_URING, IO_BACKEND_EPOLL };

struct loop;

/* AUTO tries everything that the io_uring back end needs, and falls back to epoll. */
int loop_open(enum io_backend backend, struct loop **out, struct error *err);
/* Waits for file operations and jobs. Connections and listeners must have been closed. */
void loop_close(struct loop *loop);
/* "io_uring" or "epoll". */
const char *loop_backend_name(const struct loop *loop);
/* Why AUTO chose epoll, or NULL. */
const char *loop_fallback_reason(const struct loop *loop);

/* One turn: sends the output that connections have ready, waits up to timeout_us (0: not at all)
 * for something to happen, and runs the callbacks of all that did. */
void loop_poll(struct loop *loop, int64_t timeout_us);
/* `sent` runs before the turn's wait. If it leaves its owner work to do, this skips that wait, as
 * conn_want_send(), conn_close() and resuming a connection do. */
void loop_skip_wait(struct loop *loop);
/* Waits for file operations and jobs alone, for a command such as SAVE that must block. Events of
 * connections are kept for the next loop_poll(), and received bytes stay valid. */
void loop_poll_files(struct loop *loop, int64_t timeout_us);

/* Calls `ready` in every turn in which fd (a pipe, a signalfd) is readable. */
struct watch;
struct watch *loop_watch(struct loop *loop, int fd, void (*ready)(void *context), void *context);
/* No callback follows. The caller still owns the descriptor. */
void loop_unwatch(struct watch *watch);

/* A write or a data sync that does not block the loop: through the ring, or on a thread under
 * epoll. Operations have no order, and a stalled sync does not hold up a write. The struct and its
 * buffers belong to the loop until `done` runs. */
struct file_op {
    enum { FILE_OP_WRITE, FILE_OP_SYNC } kind;
    int fd;
    const struct iovec *parts;
    int part_count;
    uint64_t offset;
    int write_flags; /* RWF_* */
    /* `result` is the bytes written, which may be short, 0 for a sync, or a negative errno. */
    void (*done)(struct file_op *op, int64_t result);
};

void loop_submit_file(struct loop *loop, struct file_op *op);

/* Each lane is one worker thread that runs its jobs in order, so that a slow disk does not hold up
 * the freeing of memory. */
enum job_lane { LANE_MEMORY, LANE_FILES, LANE_NAMES };

/* Runs work(argument) on a worker, then done(argument), if not NULL, in the loop. */
void loop_run_job(struct loop *loop, enum job_lane lane, void (*work)(void *argument),
                  void (*done)(void *argument), void *argument);
