#include "tools/kvdump/text/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Process-wide, because a signal handler removes the file. */
static char temporary_path[PATH_MAX];

static void remove_temporary_and_end(int signal_number)
{
    unlink(temporary_path);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

static int write_through(struct byte_sink *sink, struct slice bytes, struct error *err)
{
    struct output *output = CONTAINER_OF(sink, struct output, sink);
    if (output->is_terminal)
        progress_hide(output->progress);
    if (output->file.sink.write(&output->file.sink, bytes, err) == 0)
        return 0;
    if (err->sys_errno == EPIPE)
        return error_set(err, ERR_STOPPED, "the output was closed");
    return error_add_place(err, output->path, ERROR_NO_OFFSET);
}

static int open_temporary(struct output *output)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
    /* A link stays a link. */
    output->target = realpath(output->path, NULL);
    if (output->target == NULL)
        output->target = mem_string(slice_from_string(output->path));
    snprintf(temporary_path, sizeof temporary_path, "%s.XXXXXX", output->target);
    int fd = mkstemp(temporary_path);
    for (size_t i = 0; fd >= 0 && i < ARRAY_SIZE(endings); i++) {
        if (signal(endings[i], remove_temporary_and_end) == SIG_IGN)
            signal(endings[i], SIG_IGN);
    }
    return fd;
}

int output_open(struct output *output, const char *path, struct progress *progress,
                struct error *err)
{
    *output = (struct output){.sink.write = write_through, .path = path, .progress = progress};
    struct stat info;
    int fd = STDOUT_FILENO;
    if (path == NULL || strcmp(path, "-") == 0)
        output->path = "standard output";
    else if (stat(path, &info) == 0 && !S_ISREG(info.st_mode))
        fd = open(path, O_WRONLY);
    else
        fd = open_temporary(output);
    pipe_sink_init(&output->file, fd);
    if (fd < 0)
        return error_from_errno(err, path, ERROR_NO_OFFSET, "create", errno);
    output->is_terminal = isatty(fd);
    return 0;
}

int output_flush(struct output *output, struct error *err)
{
    int status = write_through(&output->sink, buf_slice(&output->buf), err);
    output->buf.size = 0;
    return status;
}

static int publish(struct output *output, struct error *err)
{
    if (fsync(output->file.fd) < 0)
        return error_from_errno(err, output->path, ERROR_NO_OFFSET, "sync", errno);
    if (rename(temporary_path, output->target) < 0)
        return error_from_errno(err, output->path, ERROR_NO_OFFSET, "rename", errno);
    return 0;
}

int output_close(struct output *output, bool keep, struct error *err)
{
    int status = 0;
    if (output->file.fd >= 0) {
        status = output_flush(output, err);
        if (output->target != NULL && (!keep || status < 0 || (status = publish(output, err)) < 0))
            unlink(temporary_path);
        if (output->file.fd != STDOUT_FILENO)
            close(output->file.fd);
    }
    buf_release(&output->buf);
    free(output->target);
    return status;
}
