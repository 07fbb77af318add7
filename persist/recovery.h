/* persist/recovery.h: from a locked data folder to a full store and a log that can go on.
 * It reads everything before it changes anything, and may itself be cut short at any step. */
#pragma once

#include "persist/log/segment.h"
#include "persist/persist.h"
#include "persist/status.h"

struct recovered {
    uint8_t store_id[SNAPSHOT_STORE_ID_SIZE];
    uint64_t last_number;        /* The highest segment number that any file has or names. */
    struct open_segment segment; /* Open if `appendonly` is set, unless there was no room. */
    struct error log_failure;    /* Why there was none. */
    int64_t snapshot_ms;         /* Or 0. */
    uint64_t snapshot_bytes;
    uint64_t log_bytes;
};

/* As persist_recover(). `load` follows the progress. */
int recovery_run(const struct persist_options *options, const char *folder,
                 const struct persist_replay *replay, struct load_status *load,
                 struct recovered *out, struct error *err);
