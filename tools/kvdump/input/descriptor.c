#include "tools/kvdump/input/descriptor.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { RUN_SIZE = 128 * 1024 };

static int read_run(struct byte_source *source, struct slice *bytes, struct error *err)
{
    struct descriptor_source *self = CONTAINER_OF(source, struct descriptor_source, source);
    char *run = buf_reserve(&self->run, RUN_SIZE);
    ssize_t got = TEMP_FAILURE_RETRY(read(self->fd, run, RUN_SIZE));
    if (got < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "read", errno);
    *bytes = slice_of(run, (size_t)got);
    return 0;
}

struct byte_source *descriptor_source_init(struct descriptor_source *source, int fd)
{
    *source = (struct descriptor_source){.source.next = read_run, .fd = fd};
    struct stat info;
    if (fstat(fd, &info) == 0 && S_ISREG(info.st_mode))
        source->source.size = (uint64_t)info.st_size;
    return &source->source;
}

void descriptor_source_release(struct descriptor_source *source)
{
    buf_release(&source->run);
}

static const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder != NULL && folder[0] != '\0' ? folder : "/tmp";
}

int temporary_file_open(struct error *err)
{
    struct buf path = {0};
    buf_printf(&path, "%s/kvdump-XXXXXX", temporary_folder());
    int fd = mkstemp((char *)buf_string(&path));
    if (fd < 0)
        fd = error_from_errno(err, path.data, ERROR_NO_OFFSET, "create a temporary file", errno);
    else
        unlink(path.data);
    buf_release(&path);
    return fd;
}

int temporary_file_write(int fd, struct slice bytes, struct error *err)
{
    struct pipe_sink file;
    struct byte_sink *sink = pipe_sink_init(&file, fd);
    if (sink->write(sink, bytes, err) < 0)
        return error_add_context(err, "a temporary file in %s", temporary_folder());
    return 0;
}
