/* tests/support/fake_disk.h: files in memory, as a kernel shows them and as its disk holds them.
 * At a power cut each change that was not synced meets its own fate: a write arrives, is lost, or
 * is torn into pieces that are old, new, zeros or junk; a new, changed or removed name counts or
 * does not, whatever happened to the others. Only a rename is atomic. Bytes that no unsynced write
 * touched are safe. Paths are absolute and plain. */
#pragma once

#include "core/base/buf.h"
#include "core/base/random.h"

struct disk_change {
    uint64_t serial;
    uint64_t offset; /* For a truncation, the new size. */
    struct buf bytes;
    bool truncates;
};

struct disk_file {
    bool is_folder;
    struct buf cached;
    struct buf durable;
    struct buf changes; /* Of struct disk_change, oldest first. */
};

enum { DISK_PATH_MAX = 64, DISK_NO_FILE = -1 };

struct disk_name {
    char path[DISK_PATH_MAX];
    int file;                 /* DISK_NO_FILE removes the name. */
    char from[DISK_PATH_MAX]; /* A name that goes in the same change, or empty. */
};

/* All zeros is a disk with nothing but its root. Files are known by their index. */
struct fake_disk {
    struct buf files; /* Of struct disk_file. */
    struct buf names; /* Of struct disk_name, like the next two. */
    struct buf durable_names;
    struct buf name_changes;
    uint64_t serial; /* Of the latest change to any file. */
};

void disk_release(struct fake_disk *disk);
/* What the next process finds after this one is killed: the same, unsynced changes included. */
struct fake_disk disk_after_kill(const struct fake_disk *disk);
struct fake_disk disk_after_power_cut(const struct fake_disk *disk, struct random *random);

struct disk_file *disk_file(const struct fake_disk *disk, int file);
/* The file with this name, or DISK_NO_FILE. */
int disk_find(const struct fake_disk *disk, const char *path);
bool disk_has_folder(const struct fake_disk *disk, const char *path);
bool disk_parent_exists(const struct fake_disk *disk, const char *path);
void disk_list(const struct fake_disk *disk, const char *folder,
               void (*visit)(void *context, const char *name), void *context);

int disk_create(struct fake_disk *disk, const char *path, bool is_folder);
void disk_rename(struct fake_disk *disk, const char *from, const char *to);
void disk_remove(struct fake_disk *disk, const char *path);
void disk_sync_folder(struct fake_disk *disk, const char *folder);
/* Makes a durable file, and its folder if need be, in place of any other of that name. */
void disk_put(struct fake_disk *disk, const char *path, struct slice contents);

void disk_write(struct fake_disk *disk, int file, uint64_t offset, struct slice bytes);
void disk_truncate(struct fake_disk *disk, int file, uint64_t size);
/* Makes durable the file's changes whose serials are from `first` to `last`. */
void disk_sync(struct fake_disk *disk, int file, uint64_t first, uint64_t last);
/* As Linux after an I/O error: the changes meet their fate now, and no later sync repeats them. */
void disk_fail_sync(struct fake_disk *disk, int file, struct random *random);
void disk_drop_cache(struct fake_disk *disk, int file);
