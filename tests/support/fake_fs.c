#include "tests/support/fake_fs.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>

struct request {
    struct file_op *op;
    enum { TO_WRITE, TO_SYNC, TO_COMPLETE } stage;
    uint64_t first_serial; /* What its sync covers. */
    uint64_t last_serial;
    int64_t result;
};

struct job {
    void (*work)(void *argument); /* NULL once it has run. */
    void (*done)(void *argument);
    void *argument;
};

static struct fake_fs *fake_of(struct fs *fs)
{
    return CONTAINER_OF(fs, struct fake_fs, fs);
}

static struct fake_descriptor *descriptor(struct fake_fs *fake, int fd)
{
    assert(fake->open[fd].used);
    return &fake->open[fd];
}

static const char *path_of(struct fake_fs *fake, int fd)
{
    const struct disk_name *names = (const void *)fake->disk.names.data;
    for (size_t i = 0; i < fake->disk.names.size / sizeof *names; i++) {
        if (names[i].file == descriptor(fake, fd)->file)
            return names[i].path;
    }
    return "";
}

static bool step_request(struct fake_fs *fake, bool may_complete);

static int announce(struct fake_fs *fake, enum fake_call call, const char *path, const char *place)
{
    struct fake_step step = {call, path, place};
    return fake->before_step != NULL ? fake->before_step(fake->context, &step) : 0;
}

/* The disk works on the loop's requests while a worker makes its blocking calls. */
static void let_requests_overtake(struct fake_fs *fake)
{
    if (fake->in_job && random_below(&fake->random, 2))
        step_request(fake, false);
}

static int announce_name(struct fake_fs *fake, enum fake_call call, const char *path)
{
    let_requests_overtake(fake);
    fake->just_renamed[0] = '\0';
    return -announce(fake, call, path, "");
}

static size_t transfer_size(struct fake_fs *fake, size_t size)
{
    if (!fake->short_transfers || size == 0 || random_below(&fake->random, 4) != 0)
        return size;
    return 1 + random_below(&fake->random, random_below(&fake->random, 2) ? size : MIN(size, 300));
}

static int add_descriptor(struct fake_fs *fake, int file)
{
    for (int fd = 0; fd < FAKE_OPEN_MAX; fd++) {
        if (!fake->open[fd].used) {
            fake->open[fd] = (struct fake_descriptor){true, file, "opening"};
            return fd;
        }
    }
    return -EMFILE;
}

static int fake_open(struct fs *fs, const char *path, enum fs_open_mode mode)
{
    struct fake_fs *fake = fake_of(fs);
    int file = disk_find(&fake->disk, path);
    if (mode != FS_CREATE)
        return file != DISK_NO_FILE ? add_descriptor(fake, file) : -ENOENT;
    if (file != DISK_NO_FILE)
        return -EEXIST;
    int result = announce_name(fake, FAKE_CREATE, path);
    return result < 0 ? result : add_descriptor(fake, disk_create(&fake->disk, path, false));
}

static void fake_close(struct fs *fs, int fd)
{
    descriptor(fake_of(fs), fd)->used = false;
}

static const struct buf *contents(struct fs *fs, int fd)
{
    return &disk_file(&fake_of(fs)->disk, descriptor(fake_of(fs), fd)->file)->cached;
}

static ssize_t fake_read(struct fs *fs, int fd, void *bytes, size_t size, uint64_t offset)
{
    const struct buf *file = contents(fs, fd);
    if (offset >= file->size)
        return 0;
    size = transfer_size(fake_of(fs), MIN(size, file->size - offset));
    memcpy(bytes, file->data + offset, size);
    return (ssize_t)size;
}

static ssize_t write_some(struct fake_fs *fake, int fd, struct slice bytes, uint64_t offset)
{
    int fault = announce(fake, FAKE_WRITE, path_of(fake, fd), "");
    if (fault != 0)
        return -fault;
    bytes.size = transfer_size(fake, bytes.size);
    descriptor(fake, fd)->last_call = "a write";
    disk_write(&fake->disk, descriptor(fake, fd)->file, offset, bytes);
    return (ssize_t)bytes.size;
}

static ssize_t fake_write(struct fs *fs, int fd, const void *bytes, size_t size, uint64_t offset)
{
    let_requests_overtake(fake_of(fs));
    return write_some(fake_of(fs), fd, slice_of(bytes, size), offset);
}

static int64_t fake_size(struct fs *fs, int fd)
{
    return (int64_t)contents(fs, fd)->size;
}

static int fake_truncate(struct fs *fs, int fd, uint64_t size)
{
    struct fake_fs *fake = fake_of(fs);
    int fault = announce(fake, FAKE_TRUNCATE, path_of(fake, fd), "");
    descriptor(fake, fd)->last_call = "a truncation";
    if (fault == 0)
        disk_truncate(&fake->disk, descriptor(fake, fd)->file, size);
    return -fault;
}

/* "log-.aof" for any segment. */
static void name_without_digits(const char *path, char name[DISK_PATH_MAX])
{
    for (path = strrchr(path, '/'); path != NULL && *++path != '\0';) {
        if (*path < '0' || *path > '9')
            *name++ = *path;
    }
    *name = '\0';
}

static int sync_changes(struct fake_fs *fake, int fd, const char *place, uint64_t first,
                        uint64_t last)
{
    int fault = announce(fake, FAKE_SYNC, path_of(fake, fd), place);
    if (fault == 0)
        disk_sync(&fake->disk, descriptor(fake, fd)->file, first, last);
    if (fault > 0)
        disk_fail_sync(&fake->disk, descriptor(fake, fd)->file, &fake->random);
    return fault > 0 ? -fault : 0;
}

static int fake_sync(struct fs *fs, int fd)
{
    struct fake_fs *fake = fake_of(fs);
    char name[DISK_PATH_MAX], place[2 * DISK_PATH_MAX];
    name_without_digits(path_of(fake, fd), name);
    snprintf(place, sizeof place, "%s after %s", name, descriptor(fake, fd)->last_call);
    let_requests_overtake(fake);
    return sync_changes(fake, fd, place, 0, fake->disk.serial);
}

static void fake_drop_cache(struct fs *fs, int fd)
{
    disk_drop_cache(&fake_of(fs)->disk, descriptor(fake_of(fs), fd)->file);
}

static int fake_stat(struct fs *fs, const char *path, struct fs_info *info)
{
    int index = disk_find(&fake_of(fs)->disk, path);
    if (index == DISK_NO_FILE)
        return -ENOENT;
    const struct disk_file *file = disk_file(&fake_of(fs)->disk, index);
    *info = (struct fs_info){.is_folder = file->is_folder, .size = file->cached.size};
    return 0;
}

static int fake_list(struct fs *fs, const char *folder,
                     void (*visit)(void *context, const char *name), void *context)
{
    if (!disk_has_folder(&fake_of(fs)->disk, folder))
        return -ENOENT;
    disk_list(&fake_of(fs)->disk, folder, visit, context);
    return 0;
}

static int fake_make_folder(struct fs *fs, const char *path)
{
    struct fake_fs *fake = fake_of(fs);
    if (disk_find(&fake->disk, path) != DISK_NO_FILE)
        return -EEXIST;
    if (!disk_parent_exists(&fake->disk, path))
        return -ENOENT;
    int result = announce_name(fake, FAKE_CREATE, path);
    if (result == 0)
        disk_create(&fake->disk, path, true);
    return result;
}

static int fake_rename(struct fs *fs, const char *from, const char *to)
{
    struct fake_fs *fake = fake_of(fs);
    if (disk_find(&fake->disk, from) == DISK_NO_FILE)
        return -ENOENT;
    int result = announce_name(fake, FAKE_RENAME, to);
    if (result == 0) {
        disk_rename(&fake->disk, from, to);
        name_without_digits(to, fake->just_renamed);
    }
    return result;
}

static int fake_remove(struct fs *fs, const char *path)
{
    struct fake_fs *fake = fake_of(fs);
    if (disk_find(&fake->disk, path) == DISK_NO_FILE)
        return -ENOENT;
    int result = announce_name(fake, FAKE_REMOVE, path);
    if (result == 0)
        disk_remove(&fake->disk, path);
    return result;
}

static int fake_sync_folder(struct fs *fs, const char *folder)
{
    struct fake_fs *fake = fake_of(fs);
    char place[3 * DISK_PATH_MAX];
    snprintf(place, sizeof place, "the folder %s%s%s", folder,
             fake->just_renamed[0] != '\0' ? " after a rename to " : "", fake->just_renamed);
    fake->just_renamed[0] = '\0';
    let_requests_overtake(fake);
    int fault = announce(fake, FAKE_SYNC_FOLDER, folder, place);
    if (fault == 0)
        disk_sync_folder(&fake->disk, folder);
    return fault > 0 ? -fault : 0;
}

static int fake_lock_folder(struct fs *fs, const char *folder)
{
    return fake_open(fs, folder, FS_READ);
}

static void fake_submit(struct fs *fs, struct file_op *op)
{
    struct fake_fs *fake = fake_of(fs);
    struct request request = {
        .op = op,
        .stage = op->kind == FILE_OP_WRITE ? TO_WRITE : TO_SYNC,
        .last_serial = fake->disk.serial,
    };
    buf_append(&fake->requests, &request, sizeof request);
}

static void perform_write(struct fake_fs *fake, struct request *request)
{
    const struct file_op *op = request->op;
    struct buf bytes = {0};
    for (int i = 0; i < op->part_count; i++)
        buf_append(&bytes, op->parts[i].iov_base, op->parts[i].iov_len);
    request->result = write_some(fake, op->fd, buf_slice(&bytes), op->offset);
    request->first_serial = request->last_serial = fake->disk.serial;
    request->stage = request->result > 0 && (op->write_flags & RWF_DSYNC) ? TO_SYNC : TO_COMPLETE;
    buf_release(&bytes);
}

static void perform_sync(struct fake_fs *fake, struct request *request)
{
    const char *place =
        request->op->kind == FILE_OP_SYNC ? "a file in the background" : "a write with RWF_DSYNC";
    int result =
        sync_changes(fake, request->op->fd, place, request->first_serial, request->last_serial);
    request->result = result < 0 ? result : request->result;
    request->stage = TO_COMPLETE;
}

static bool step_request(struct fake_fs *fake, bool may_complete)
{
    struct request *requests = (void *)fake->requests.data;
    size_t count = fake->requests.size / sizeof *requests;
    size_t start = random_below(&fake->random, count);
    for (size_t i = 0; i < count; i++) {
        struct request *request = &requests[(start + i) % count];
        if (request->stage == TO_WRITE && !fake->stall_writes) {
            perform_write(fake, request);
        } else if (request->stage == TO_SYNC && !fake->stall_syncs) {
            perform_sync(fake, request);
        } else if (request->stage == TO_COMPLETE && may_complete) {
            struct request completed = *request;
            *request = requests[count - 1];
            fake->requests.size -= sizeof *request;
            completed.op->done(completed.op, completed.result);
        } else {
            continue;
        }
        return true;
    }
    return false;
}

static void fake_run_job(struct fs *fs, enum job_lane lane, void (*work)(void *argument),
                         void (*done)(void *argument), void *argument)
{
    assert(lane == LANE_FILES);
    struct job job = {work, done, argument};
    buf_append(&fake_of(fs)->jobs, &job, sizeof job);
}

static bool step_job(struct fake_fs *fake)
{
    if (fake->jobs.size == 0)
        return false;
    struct job *first = (void *)fake->jobs.data;
    struct job job = *first;
    if (job.work != NULL) {
        first->work = NULL;
        fake->in_job = true;
        job.work(job.argument);
        fake->in_job = false;
        return true;
    }
    buf_drop_front(&fake->jobs, sizeof job);
    if (job.done != NULL)
        job.done(job.argument);
    return true;
}

bool fake_fs_step(struct fake_fs *fake)
{
    if (random_below(&fake->random, 2))
        return step_job(fake) || step_request(fake, true);
    return step_request(fake, true) || step_job(fake);
}

void fake_fs_drain(struct fake_fs *fake)
{
    while (fake_fs_step(fake))
        continue;
}

static void fake_wait(struct fs *fs, int64_t timeout_us)
{
    (void)timeout_us;
    bool moved = fake_fs_step(fake_of(fs));
    assert(moved && "waiting for something that will never happen");
}

void fake_fs_init(struct fake_fs *fake, struct fake_disk disk, uint64_t seed)
{
    *fake = (struct fake_fs){.disk = disk, .random = {seed}};
    fake->fs = (struct fs){
        .open = fake_open,
        .close = fake_close,
        .read = fake_read,
        .write = fake_write,
        .size = fake_size,
        .truncate = fake_truncate,
        .sync = fake_sync,
        .drop_cache = fake_drop_cache,
        .stat = fake_stat,
        .list = fake_list,
        .make_folder = fake_make_folder,
        .rename = fake_rename,
        .remove = fake_remove,
        .sync_folder = fake_sync_folder,
        .lock_folder = fake_lock_folder,
        .submit = fake_submit,
        .run_job = fake_run_job,
        .wait = fake_wait,
    };
}

void fake_fs_release(struct fake_fs *fake)
{
    assert(fake->requests.size == 0 && fake->jobs.size == 0);
    for (int fd = 0; fd < FAKE_OPEN_MAX; fd++)
        assert(!fake->open[fd].used && "a descriptor has leaked");
    buf_release(&fake->requests);
    buf_release(&fake->jobs);
    disk_release(&fake->disk);
}
