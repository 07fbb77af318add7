/* persist/settings.h: the settings that the log and the checkpoints follow. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum fsync_mode { FSYNC_ALWAYS, FSYNC_EVERYSEC, FSYNC_NO };

struct save_points {
    struct save_point {
        int64_t seconds;
        int64_t changes;
    } * items;
    size_t count;
    bool given; /* If not, the items are Redis's defaults and apply only while the log is off. */
};

struct persist_settings {
    char *dir;
    bool appendonly;
    int appendfsync; /* enum fsync_mode */
    int64_t auto_aof_rewrite_percentage;
    int64_t auto_aof_rewrite_min_size;
    struct save_points save;
    bool stop_writes_on_bgsave_error;

    /* Where an import looks for Redis's files. */
    char *dbfilename;
    char *appendfilename;
    char *appenddirname;
};
