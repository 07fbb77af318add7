/* persist/platform.h: what persistence needs from the system besides files, as a seam, so that a
 * simulation can be repeated exactly. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct platform {
    int64_t (*steady_us)(struct platform *platform);
    int64_t (*wall_ms)(struct platform *platform);
    uint64_t (*random)(struct platform *platform);

    /* Runs run(argument) in a child that dies with this process and has no descriptors but the
     * standard ones, the logger's and `keep_fd` (or -1). Returns its id, or a negative errno. */
    int (*spawn)(struct platform *platform, void (*run)(void *argument), void *argument,
                 int keep_fd);
    /* Whether the child has ended, and if so its status as from waitpid(). Never waits. */
    bool (*reap)(struct platform *platform, int id, int *status);
    void (*kill)(struct platform *platform, int id);
    /* In a child: the memory that it no longer shares with its parent. */
    uint64_t (*private_bytes)(struct platform *platform);
    /* A child has a copy of the store to itself, and may use it up. */
    bool child_has_copy;
};

struct platform *platform_real(void);
/* Tells the operator if the kernel's overcommit setting may make a fork fail. */
void platform_warn_of_overcommit(void);
