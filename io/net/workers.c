#include "io/net/workers.h"

#include "core/base/mem.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

enum { LANE_WRITES = LANE_NAMES + 1, LANE_SYNCS, LANE_COUNT };

static const char *const lane_names[LANE_COUNT] = {"kvd-memory", "kvd-files", "kvd-names",
                                                   "kvd-writes", "kvd-syncs"};

struct job {
    STAILQ_ENTRY(job) link;
    void (*work)(void *argument);
    void (*done)(void *argument);
    void *argument;
};

STAILQ_HEAD(job_list, job);

struct lane {
    struct workers *workers;
    pthread_t thread;
    bool is_started;
    pthread_cond_t has_work;
    struct job_list jobs;
};

struct workers {
    pthread_mutex_t lock; /* Guards the job lists and is_closing. */
    struct lane lanes[LANE_COUNT];
    struct job_list finished;
    bool is_closing;
    int fd;
    size_t callbacks_due;
};

int workers_open(struct workers **out, struct error *err)
{
    int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (fd < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "eventfd", errno);
    struct workers *workers = mem_zalloc(NULL, sizeof *workers);
    workers->fd = fd;
    pthread_mutex_init(&workers->lock, NULL);
    STAILQ_INIT(&workers->finished);
    for (struct lane *lane = workers->lanes; lane < workers->lanes + LANE_COUNT; lane++) {
        lane->workers = workers;
        pthread_cond_init(&lane->has_work, NULL);
        STAILQ_INIT(&lane->jobs);
    }
    *out = workers;
    return 0;
}

void workers_close(struct workers *workers)
{
    pthread_mutex_lock(&workers->lock);
    workers->is_closing = true;
    pthread_mutex_unlock(&workers->lock);
    for (struct lane *lane = workers->lanes; lane < workers->lanes + LANE_COUNT; lane++) {
        pthread_cond_signal(&lane->has_work);
        if (lane->is_started)
            pthread_join(lane->thread, NULL);
        pthread_cond_destroy(&lane->has_work);
    }
    pthread_mutex_destroy(&workers->lock);
    close(workers->fd);
    mem_free(NULL, workers, 0);
}

int workers_fd(const struct workers *workers)
{
    return workers->fd;
}

bool workers_are_busy(const struct workers *workers)
{
    return workers->callbacks_due > 0;
}

static void perform(struct workers *workers, struct job *job)
{
    job->work(job->argument);
    if (job->done == NULL) {
        mem_free(NULL, job, 0);
        return;
    }
    pthread_mutex_lock(&workers->lock);
    bool is_first = STAILQ_EMPTY(&workers->finished);
    STAILQ_INSERT_TAIL(&workers->finished, job, link);
    pthread_mutex_unlock(&workers->lock);
    if (is_first)
        eventfd_write(workers->fd, 1);
}

static struct job *pop(struct job_list *list)
{
    struct job *job = STAILQ_FIRST(list);
    if (job != NULL)
        STAILQ_REMOVE_HEAD(list, link);
    return job;
}

static void *run_lane(void *argument)
{
    struct lane *lane = argument;
    struct workers *workers = lane->workers;
    for (;;) {
        struct job *job;
        pthread_mutex_lock(&workers->lock);
        while ((job = pop(&lane->jobs)) == NULL && !workers->is_closing)
            pthread_cond_wait(&lane->has_work, &workers->lock);
        pthread_mutex_unlock(&workers->lock);
        if (job == NULL)
            return NULL;
        perform(workers, job);
    }
}

static bool start_lane(struct lane *lane, const char *name)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    lane->is_started = pthread_create(&lane->thread, NULL, run_lane, lane) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (lane->is_started)
        pthread_setname_np(lane->thread, name);
    return lane->is_started;
}

static void enqueue(struct workers *workers, int lane_index, struct job request)
{
    struct job *job = mem_alloc(NULL, sizeof *job);
    *job = request;
    workers->callbacks_due += job->done != NULL;
    struct lane *lane = &workers->lanes[lane_index];
    if (!lane->is_started && !start_lane(lane, lane_names[lane_index])) {
        /* At the limit on threads, a slow loop is better than a job that never runs. */
        perform(workers, job);
        return;
    }
    pthread_mutex_lock(&workers->lock);
    STAILQ_INSERT_TAIL(&lane->jobs, job, link);
    pthread_mutex_unlock(&workers->lock);
    pthread_cond_signal(&lane->has_work);
}

void workers_run(struct workers *workers, enum job_lane lane, void (*work)(void *argument),
                 void (*done)(void *argument), void *argument)
{
    enqueue(workers, (int)lane, (struct job){.work = work, .done = done, .argument = argument});
}

struct file_job {
    struct file_op *op;
    int64_t result;
};

static void perform_file_job(void *argument)
{
    struct file_job *job = argument;
    const struct file_op *op = job->op;
    if (op->kind == FILE_OP_SYNC)
        job->result = fdatasync(op->fd);
    else
        job->result =
            pwritev2(op->fd, op->parts, op->part_count, (off_t)op->offset, op->write_flags);
    if (job->result < 0)
        job->result = -errno;
}

static void finish_file_job(void *argument)
{
    struct file_job job = *(struct file_job *)argument;
    mem_free(NULL, argument, 0);
    job.op->done(job.op, job.result);
}

void workers_submit_file(struct workers *workers, struct file_op *op)
{
    struct file_job *job = mem_alloc(NULL, sizeof *job);
    job->op = op;
    /* A write that syncs itself can stall like a sync. */
    bool syncs = op->kind == FILE_OP_SYNC || (op->write_flags & (RWF_DSYNC | RWF_SYNC));
    enqueue(workers, syncs ? LANE_SYNCS : LANE_WRITES,
            (struct job){.work = perform_file_job, .done = finish_file_job, .argument = job});
}

void workers_finish(struct workers *workers)
{
    eventfd_t ignored;
    eventfd_read(workers->fd, &ignored);
    struct job_list finished = STAILQ_HEAD_INITIALIZER(finished);
    pthread_mutex_lock(&workers->lock);
    STAILQ_CONCAT(&finished, &workers->finished);
    pthread_mutex_unlock(&workers->lock);
    for (struct job *job; (job = pop(&finished)) != NULL;) {
        workers->callbacks_due--;
        job->done(job->argument);
        mem_free(NULL, job, 0);
    }
}
