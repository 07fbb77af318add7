#include "io/net/loop.h"

#include "io/clock.h"
#include "io/net/conn_state.h"
#include "io/net/workers.h"

#include <stdlib.h>

enum {
    EVENTS_PER_TURN = 1024,
    /* How long loop_close() lets slow readers take their last replies. */
    CLOSE_PATIENCE_US = 200 * 1000,
    CLOSE_STEP_US = 10 * 1000,
};

struct watch {
    struct source source;
    struct loop *loop;
    void (*ready)(void *context);
    void *context;
    LIST_ENTRY(watch) link;
};

struct loop {
    struct poller *poller;
    struct workers *workers;
    struct conn_set conns;
    LIST_HEAD(, watch) watches;
    char *fallback_reason;
};

static int open_poller(struct loop *loop, enum io_backend backend, struct error *err)
{
    int wake_fd = workers_fd(loop->workers);
    if (backend != IO_BACKEND_EPOLL) {
        int result = poller_open_uring(wake_fd, &loop->poller, err);
        if (result == 0 || backend == IO_BACKEND_URING)
            return result;
        loop->fallback_reason = mem_string(slice_from_string(err->message));
    }
    return poller_open_epoll(wake_fd, &loop->poller, err);
}

static void loop_free(struct loop *loop)
{
    if (loop->workers != NULL)
        workers_close(loop->workers);
    free(loop->fallback_reason);
    mem_free(NULL, loop, 0);
}

int loop_open(enum io_backend backend, struct loop **out, struct error *err)
{
    struct loop *loop = mem_zalloc(NULL, sizeof *loop);
    if (workers_open(&loop->workers, err) < 0 || open_poller(loop, backend, err) < 0) {
        loop_free(loop);
        return err->code;
    }
    conn_set_init(&loop->conns, loop->poller);
    *out = loop;
    return 0;
}

void loop_close(struct loop *loop)
{
    while (loop->poller->files_pending > 0 || workers_are_busy(loop->workers))
        loop_poll_files(loop, CLOSE_STEP_US);
    for (struct watch *watch = LIST_FIRST(&loop->watches), *next; watch != NULL; watch = next) {
        next = LIST_NEXT(watch, link);
        loop_unwatch(watch);
    }
    int64_t deadline_us = clock_steady_us() + CLOSE_PATIENCE_US;
    loop_poll(loop, 0);
    while (conn_set_has_unsent(&loop->conns) && clock_steady_us() < deadline_us)
        loop_poll(loop, CLOSE_STEP_US);
    conn_set_release(&loop->conns);
    poller_close(loop->poller);
    loop_free(loop);
}

const char *loop_backend_name(const struct loop *loop)
{
    return loop->poller->backend->name;
}

const char *loop_fallback_reason(const struct loop *loop)
{
    return loop->fallback_reason;
}

struct conn_set *loop_conns(struct loop *loop)
{
    return &loop->conns;
}

static void finish_files_and_jobs(struct loop *loop)
{
    poller_finish_files(loop->poller);
    if (loop->poller->is_woken) {
        loop->poller->is_woken = false;
        workers_finish(loop->workers);
    }
}

void loop_poll(struct loop *loop, int64_t timeout_us)
{
    poller_begin_turn(loop->poller);
    bool may_wait = conn_set_begin_turn(&loop->conns);
    poller_wait(loop->poller, may_wait ? timeout_us : 0, false);
    finish_files_and_jobs(loop);
    for (int i = 0; i < EVENTS_PER_TURN && loop->conns.input_read < TURN_INPUT_MAX; i++) {
        if (!poller_dispatch(loop->poller))
            break;
    }
}

void loop_skip_wait(struct loop *loop)
{
    loop->conns.skips_wait = true;
}

void loop_poll_files(struct loop *loop, int64_t timeout_us)
{
    poller_wait(loop->poller, timeout_us, true);
    finish_files_and_jobs(loop);
}

static void notify_watch(struct source *source, const struct event *event)
{
    struct watch *watch = CONTAINER_OF(source, struct watch, source);
    struct poller *poller = watch->loop->poller;
    if (event->kind == EVENT_FAILED)
        poller_rest(poller, source);
    else if (event->kind == EVENT_ALARM)
        poller_want(poller, source, WANT_READ);
    else
        watch->ready(watch->context);
}

struct watch *loop_watch(struct loop *loop, int fd, void (*ready)(void *context), void *context)
{
    struct watch *watch = mem_alloc(NULL, sizeof *watch);
    *watch = (struct watch){.loop = loop, .ready = ready, .context = context};
    LIST_INSERT_HEAD(&loop->watches, watch, link);
    poller_add(loop->poller, &watch->source, fd, notify_watch);
    poller_want(loop->poller, &watch->source, WANT_READ);
    return watch;
}

void loop_unwatch(struct watch *watch)
{
    LIST_REMOVE(watch, link);
    poller_remove(watch->loop->poller, &watch->source);
    mem_free(NULL, watch, 0);
}

void loop_submit_file(struct loop *loop, struct file_op *op)
{
    if (!poller_submit_file(loop->poller, op))
        workers_submit_file(loop->workers, op);
}

void loop_run_job(struct loop *loop, enum job_lane lane, void (*work)(void *argument),
                  void (*done)(void *argument), void *argument)
{
    workers_run(loop->workers, lane, work, done, argument);
}
