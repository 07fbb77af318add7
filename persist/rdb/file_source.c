#include "persist/rdb/file_source.h"

#include <errno.h>

/* Runs start small, for those who want only a header, and stay within the processor's cache. */
enum { FIRST_RUN_SIZE = 4096, RUN_SIZE = 128 * 1024 };

static int file_next(struct byte_source *source, struct slice *bytes, struct error *err)
{
    struct file_source *self = CONTAINER_OF(source, struct file_source, source);
    const struct file *file = self->file;
    size_t size = MIN(MAX(self->offset, FIRST_RUN_SIZE), RUN_SIZE);
    char *run = buf_reserve(&self->run, size);
    ssize_t got;
    do
        got = file->fs->read(file->fs, file->fd, run, size, self->offset);
    while (got == -EINTR);
    if (got < 0)
        return error_from_errno(err, NULL, self->offset, "read", (int)-got);
    self->offset += (uint64_t)got;
    *bytes = slice_of(run, (size_t)got);
    return 0;
}

int file_source_init(struct file_source *source, const struct file *file, struct error *err)
{
    *source = (struct file_source){.source.next = file_next, .file = file};
    int64_t size = file->fs->size(file->fs, file->fd);
    if (size < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "stat", (int)-size);
    source->source.size = (uint64_t)size;
    return 0;
}

void file_source_release(struct file_source *source)
{
    buf_release(&source->run);
}
