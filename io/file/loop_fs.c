#include "io/file/loop_fs.h"

static struct loop *loop_of(struct fs *fs)
{
    return CONTAINER_OF(fs, struct loop_fs, fs)->loop;
}

static void submit(struct fs *fs, struct file_op *op)
{
    loop_submit_file(loop_of(fs), op);
}

static void run_job(struct fs *fs, enum job_lane lane, void (*work)(void *argument),
                    void (*done)(void *argument), void *argument)
{
    loop_run_job(loop_of(fs), lane, work, done, argument);
}

static void wait_for_files(struct fs *fs, int64_t timeout_us)
{
    loop_poll_files(loop_of(fs), timeout_us);
}

struct fs *loop_fs_init(struct loop_fs *self, struct loop *loop)
{
    *self = (struct loop_fs){*fs_blocking(), loop};
    self->fs.submit = submit;
    self->fs.run_job = run_job;
    self->fs.wait = wait_for_files;
    return &self->fs;
}
