#include "cmd/replication/spool.h"

#include <stdlib.h>

enum { WRITE_SIZE = 4 << 20, READ_SIZE = 256 << 10 };

struct spool {
    struct byte_source source;
    struct fs *fs;
    char *path;
    struct buf gathered;
    bool writing;
    bool abandoned;
    uint64_t read_offset;

    /* The worker's, while `writing` is set. */
    struct file file;
    struct file file_to_read;
    struct buf outgoing;
    uint64_t file_size;
    struct error failure; /* If its code is not 0. */
};

struct spool *spool_create(struct fs *fs, const char *folder, struct mem_account *account)
{
    struct spool *spool = mem_zalloc(NULL, sizeof *spool);
    spool->fs = fs;
    spool->path = fs_join(folder, "incoming.tmp");
    spool->gathered.account = spool->outgoing.account = account;
    return spool;
}

/* Closing a large file that has no name frees its blocks, which takes a while. */
static void close_on_worker(void *argument)
{
    struct spool *spool = argument;
    file_close(&spool->file);
    file_close(&spool->file_to_read);
    free(spool->path);
    free(spool);
}

void spool_destroy(struct spool *spool)
{
    spool->abandoned = true;
    if (spool->writing)
        return;
    buf_release(&spool->gathered);
    buf_release(&spool->outgoing);
    spool->fs->run_job(spool->fs, LANE_FILES, close_on_worker, NULL, spool);
}

static int open_nameless(struct spool *spool, struct error *err)
{
    if (fs_remove(spool->fs, spool->path, err) < 0 ||
        file_open(&spool->file, spool->fs, spool->path, FS_CREATE, err) < 0 ||
        file_open(&spool->file_to_read, spool->fs, spool->path, FS_READ, err) < 0)
        return err->code;
    return fs_remove(spool->fs, spool->path, err);
}

static void write_on_worker(void *argument)
{
    struct spool *spool = argument;
    const struct buf *bytes = &spool->outgoing;
    if ((spool->file_size > 0 || open_nameless(spool, &spool->failure) == 0) &&
        file_write(&spool->file, bytes->data, bytes->size, spool->file_size, &spool->failure) == 0)
        spool->file_size += bytes->size;
}

static void on_written(void *argument)
{
    struct spool *spool = argument;
    spool->writing = false;
    spool->outgoing.size = 0;
    if (spool->abandoned)
        spool_destroy(spool);
}

static int check_writes(const struct spool *spool, struct error *err)
{
    if (spool->failure.code != 0)
        *err = spool->failure;
    return spool->failure.code;
}

int spool_add(struct spool *spool, struct slice bytes, struct error *err)
{
    buf_append_slice(&spool->gathered, bytes);
    if (spool->writing)
        return 0;
    if (check_writes(spool, err) < 0)
        return err->code;
    if (spool->gathered.size >= WRITE_SIZE) {
        struct buf empty = spool->outgoing;
        spool->outgoing = spool->gathered;
        spool->gathered = empty;
        spool->writing = true;
        spool->fs->run_job(spool->fs, LANE_FILES, write_on_worker, on_written, spool);
    }
    return 0;
}

bool spool_is_full(const struct spool *spool)
{
    return spool->writing && spool->gathered.size >= WRITE_SIZE;
}

bool spool_is_writing(const struct spool *spool)
{
    return spool->writing;
}

static int read_next(struct byte_source *source, struct slice *bytes, struct error *err)
{
    struct spool *spool = CONTAINER_OF(source, struct spool, source);
    if (check_writes(spool, err) < 0)
        return err->code;
    if (spool->read_offset >= spool->file_size) {
        *bytes = slice_after(buf_slice(&spool->gathered), spool->read_offset - spool->file_size);
    } else {
        char *room = buf_reserve(&spool->outgoing, READ_SIZE);
        ssize_t got = file_read(&spool->file_to_read, room, READ_SIZE, spool->read_offset, err);
        if (got < 0)
            return err->code;
        *bytes = slice_of(room, (size_t)got);
    }
    spool->read_offset += bytes->size;
    return 0;
}

struct byte_source *spool_source(struct spool *spool)
{
    spool->source = (struct byte_source){read_next, spool->file_size + spool->gathered.size};
    return &spool->source;
}
