/* io/file/loop_fs.h: the real file system, with its background calls on an event loop. */
#pragma once

#include "io/file/fs.h"

struct loop_fs {
    struct fs fs;
    struct loop *loop;
};

/* Returns the seam, which lasts as long as `self`. There is nothing to release. */
struct fs *loop_fs_init(struct loop_fs *self, struct loop *loop);
