/* io/file/fs.h: the seam through which all stored data is read and written, so that tests can plug
 * in a file system that fails and loses power.
 * Failures are negative errno values, and transfers may be short; the fs_* helpers below finish
 * the transfer and fill a struct error.
 * Threads: the blocking calls work on any thread and in a forked child. The last three belong to
 * the loop's thread. */
#pragma once

#include "io/net/loop.h"

#include <sys/types.h>

enum fs_open_mode {
    FS_READ,
    FS_UPDATE, /* Writes to a file that exists. */
    FS_CREATE, /* Writes to a new file, private to the user. Fails if the name is taken. */
};

struct fs_info {
    bool is_folder;
    uint64_t size;
    int64_t modified_ms;
};

struct fs {
    int (*open)(struct fs *fs, const char *path, enum fs_open_mode mode);
    void (*close)(struct fs *fs, int fd);
    ssize_t (*read)(struct fs *fs, int fd, void *bytes, size_t size, uint64_t offset);
    ssize_t (*write)(struct fs *fs, int fd, const void *bytes, size_t size, uint64_t offset);
    int64_t (*size)(struct fs *fs, int fd);
    int (*truncate)(struct fs *fs, int fd, uint64_t size);
    /* Makes the size and the completed writes durable. After a failure their fate is unknown. */
    int (*sync)(struct fs *fs, int fd);
    /* Drops the cached pages that count as written, so that readers see what the disk holds. */
    void (*drop_cache)(struct fs *fs, int fd);

    int (*stat)(struct fs *fs, const char *path, struct fs_info *info);
    int (*list)(struct fs *fs, const char *folder, void (*visit)(void *context, const char *name),
                void *context);
    int (*make_folder)(struct fs *fs, const char *path);
    int (*rename)(struct fs *fs, const char *from, const char *to);
    int (*remove)(struct fs *fs, const char *path);
    /* New, changed and removed names are durable only after this. */
    int (*sync_folder)(struct fs *fs, const char *folder);
    /* A descriptor that holds the folder's lock until it is closed, or -EWOULDBLOCK. */
    int (*lock_folder)(struct fs *fs, const char *folder);

    /* As loop_submit_file(), loop_run_job() and loop_poll_files(). */
    void (*submit)(struct fs *fs, struct file_op *op);
    void (*run_job)(struct fs *fs, enum job_lane lane, void (*work)(void *argument),
                    void (*done)(void *argument), void *argument);
    void (*wait)(struct fs *fs, int64_t timeout_us);
};

/* The real file system with the blocking calls alone, for programs without a loop. */
struct fs *fs_blocking(void);

/* "folder/name", to be released with free(). */
char *fs_join(const char *folder, const char *name);

/* An open file that knows its name, for errors. All zeros is a closed file. */
struct file {
    struct fs *fs;
    int fd;
    char *path;
};

int file_open(struct file *file, struct fs *fs, const char *path, enum fs_open_mode mode,
              struct error *err);
/* Does nothing to a closed file. */
void file_close(struct file *file);
/* Returns the bytes read, which are fewer than `size` only at the end of the file. */
ssize_t file_read(const struct file *file, void *bytes, size_t size, uint64_t offset,
                  struct error *err);
int file_write(const struct file *file, const void *bytes, size_t size, uint64_t offset,
               struct error *err);
int64_t file_size(const struct file *file, struct error *err);
int file_truncate(const struct file *file, uint64_t size, struct error *err);
int file_sync(const struct file *file, struct error *err);

int fs_sync_folder(struct fs *fs, const char *folder, struct error *err);
/* A file that is not there counts as removed. */
int fs_remove(struct fs *fs, const char *path, struct error *err);
int fs_rename(struct fs *fs, const char *from, const char *to, struct error *err);
