/* tests/support/fake_fs.h: the file-system seam on a fake disk. Background requests wait until the
 * test lets them run, then take effect and complete in any order; transfers may be short; any call
 * can be made to fail. Jobs run on the caller's thread. */
#pragma once

#include "io/file/fs.h"
#include "tests/support/fake_disk.h"

enum fake_call {
    FAKE_CREATE,
    FAKE_WRITE,
    FAKE_TRUNCATE,
    FAKE_SYNC,
    FAKE_RENAME,
    FAKE_REMOVE,
    FAKE_SYNC_FOLDER,
};

struct fake_step {
    enum fake_call call;
    const char *path;
    /* For a sync, words that tell it from the syncs at other places in the code; else "". */
    const char *place;
};

enum { FAKE_SKIP = -1, FAKE_OPEN_MAX = 256 };

struct fake_fs {
    struct fs fs;
    struct fake_disk disk;
    struct random random;
    /* Runs before each change to the disk. It returns 0, an errno with which the step fails, or
     * for a sync FAKE_SKIP, with which it succeeds without doing anything. May be NULL. */
    int (*before_step)(void *context, const struct fake_step *step);
    void *context;
    bool short_transfers;
    bool stall_writes; /* In the background; fs.wait() must not be reached with these set. */
    bool stall_syncs;

    /* Private. */
    struct fake_descriptor {
        bool used;
        int file;
        const char *last_call;
    } open[FAKE_OPEN_MAX];
    struct buf requests;
    struct buf jobs;
    char just_renamed[DISK_PATH_MAX];
    bool in_job;
};

/* Takes over the disk. */
void fake_fs_init(struct fake_fs *fake, struct fake_disk disk, uint64_t seed);
/* Drops the disk. Nothing may be pending or open. */
void fake_fs_release(struct fake_fs *fake);
/* Takes one of the pending requests or jobs one stage on. False if none can move. */
bool fake_fs_step(struct fake_fs *fake);
void fake_fs_drain(struct fake_fs *fake);
