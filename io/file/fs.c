#include "io/file/fs.h"

#include "core/base/buf.h"

#include <errno.h>
#include <stdlib.h>

char *fs_join(const char *folder, const char *name)
{
    size_t size = strlen(folder);
    struct buf path = {0};
    buf_printf(&path, "%s%s%s", folder, size > 0 && folder[size - 1] == '/' ? "" : "/", name);
    buf_string(&path);
    return path.data;
}

static int checked(int result, const char *path, const char *operation, struct error *err)
{
    return result < 0 ? error_from_errno(err, path, ERROR_NO_OFFSET, operation, -result) : 0;
}

int file_open(struct file *file, struct fs *fs, const char *path, enum fs_open_mode mode,
              struct error *err)
{
    *file = (struct file){0};
    int fd = fs->open(fs, path, mode);
    if (fd >= 0)
        *file = (struct file){fs, fd, mem_string(slice_from_string(path))};
    return checked(fd, path, mode == FS_CREATE ? "create" : "open", err);
}

void file_close(struct file *file)
{
    if (file->fs != NULL)
        file->fs->close(file->fs, file->fd);
    free(file->path);
    *file = (struct file){0};
}

ssize_t file_read(const struct file *file, void *bytes, size_t size, uint64_t offset,
                  struct error *err)
{
    size_t done = 0;
    while (done < size) {
        ssize_t got =
            file->fs->read(file->fs, file->fd, (char *)bytes + done, size - done, offset + done);
        if (got < 0)
            return error_from_errno(err, file->path, offset + done, "read", (int)-got);
        if (got == 0)
            break;
        done += (size_t)got;
    }
    return (ssize_t)done;
}

int file_write(const struct file *file, const void *bytes, size_t size, uint64_t offset,
               struct error *err)
{
    for (size_t done = 0; done < size;) {
        ssize_t put = file->fs->write(file->fs, file->fd, (const char *)bytes + done, size - done,
                                      offset + done);
        if (put <= 0)
            return error_from_errno(err, file->path, offset + done, "write",
                                    put < 0 ? (int)-put : ENOSPC);
        done += (size_t)put;
    }
    return 0;
}

int64_t file_size(const struct file *file, struct error *err)
{
    int64_t size = file->fs->size(file->fs, file->fd);
    return size < 0 ? checked((int)size, file->path, "stat", err) : size;
}

int file_truncate(const struct file *file, uint64_t size, struct error *err)
{
    return checked(file->fs->truncate(file->fs, file->fd, size), file->path, "truncate", err);
}

int file_sync(const struct file *file, struct error *err)
{
    return checked(file->fs->sync(file->fs, file->fd), file->path, "sync", err);
}

int fs_sync_folder(struct fs *fs, const char *folder, struct error *err)
{
    return checked(fs->sync_folder(fs, folder), folder, "sync", err);
}

int fs_remove(struct fs *fs, const char *path, struct error *err)
{
    int result = fs->remove(fs, path);
    return checked(result == -ENOENT ? 0 : result, path, "remove", err);
}

int fs_rename(struct fs *fs, const char *from, const char *to, struct error *err)
{
    return checked(fs->rename(fs, from, to), to, "rename", err);
}
