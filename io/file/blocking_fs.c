/* io/file/blocking_fs.c: the seam's blocking calls, as system calls. */
#include "io/file/fs.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static ssize_t or_errno(ssize_t result)
{
    return result < 0 ? -errno : result;
}

static int real_open(struct fs *fs, const char *path, enum fs_open_mode mode)
{
    (void)fs;
    static const int flags[] = {
        [FS_READ] = O_RDONLY, [FS_UPDATE] = O_WRONLY, [FS_CREATE] = O_WRONLY | O_CREAT | O_EXCL};
    return (int)or_errno(TEMP_FAILURE_RETRY(open(path, flags[mode] | O_CLOEXEC, 0600)));
}

static void real_close(struct fs *fs, int fd)
{
    (void)fs;
    close(fd);
}

static ssize_t real_read(struct fs *fs, int fd, void *bytes, size_t size, uint64_t offset)
{
    (void)fs;
    return or_errno(TEMP_FAILURE_RETRY(pread(fd, bytes, size, (off_t)offset)));
}

static ssize_t real_write(struct fs *fs, int fd, const void *bytes, size_t size, uint64_t offset)
{
    (void)fs;
    return or_errno(TEMP_FAILURE_RETRY(pwrite(fd, bytes, size, (off_t)offset)));
}

static int64_t real_size(struct fs *fs, int fd)
{
    (void)fs;
    struct stat status;
    return fstat(fd, &status) < 0 ? -errno : status.st_size;
}

static int real_truncate(struct fs *fs, int fd, uint64_t size)
{
    (void)fs;
    return (int)or_errno(TEMP_FAILURE_RETRY(ftruncate(fd, (off_t)size)));
}

static int real_sync(struct fs *fs, int fd)
{
    (void)fs;
    return (int)or_errno(fdatasync(fd));
}

static void real_drop_cache(struct fs *fs, int fd)
{
    (void)fs;
    posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
}

static int real_stat(struct fs *fs, const char *path, struct fs_info *info)
{
    (void)fs;
    struct stat status;
    if (stat(path, &status) < 0)
        return -errno;
    *info = (struct fs_info){
        .is_folder = S_ISDIR(status.st_mode),
        .size = (uint64_t)status.st_size,
        .modified_ms = status.st_mtim.tv_sec * 1000 + status.st_mtim.tv_nsec / 1000000,
    };
    return 0;
}

static int real_list(struct fs *fs, const char *folder,
                     void (*visit)(void *context, const char *name), void *context)
{
    (void)fs;
    DIR *dir = opendir(folder);
    if (dir == NULL)
        return -errno;
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(dir);
        if (entry == NULL)
            break;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            visit(context, entry->d_name);
    }
    int result = -errno;
    closedir(dir);
    return result;
}

static int real_make_folder(struct fs *fs, const char *path)
{
    (void)fs;
    return (int)or_errno(mkdir(path, 0700));
}

static int real_rename(struct fs *fs, const char *from, const char *to)
{
    (void)fs;
    return (int)or_errno(rename(from, to));
}

static int real_remove(struct fs *fs, const char *path)
{
    (void)fs;
    return (int)or_errno(unlink(path));
}

static int open_folder(const char *folder)
{
    return (int)or_errno(open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

static int real_sync_folder(struct fs *fs, const char *folder)
{
    (void)fs;
    int fd = open_folder(folder);
    if (fd < 0)
        return fd;
    int result = (int)or_errno(fsync(fd));
    close(fd);
    /* Some shared-folder file systems have no such operation, and nothing to offer instead. */
    return result == -EINVAL ? 0 : result;
}

static int real_lock_folder(struct fs *fs, const char *folder)
{
    (void)fs;
    int fd = open_folder(folder);
    if (fd < 0)
        return fd;
    int result = (int)or_errno(flock(fd, LOCK_EX | LOCK_NB));
    if (result == 0)
        return fd;
    close(fd);
    return result;
}

struct fs *fs_blocking(void)
{
    static struct fs calls = {
        .open = real_open,
        .close = real_close,
        .read = real_read,
        .write = real_write,
        .size = real_size,
        .truncate = real_truncate,
        .sync = real_sync,
        .drop_cache = real_drop_cache,
        .stat = real_stat,
        .list = real_list,
        .make_folder = real_make_folder,
        .rename = real_rename,
        .remove = real_remove,
        .sync_folder = real_sync_folder,
        .lock_folder = real_lock_folder,
    };
    return &calls;
}
