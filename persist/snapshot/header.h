/* persist/snapshot/header.h: what a snapshot says about its place in a store's history. */
#pragma once

#include "persist/changes.h"

enum { SNAPSHOT_STORE_ID_SIZE = 16 };

struct snapshot_header {
    uint8_t store_id[SNAPSHOT_STORE_ID_SIZE];
    uint64_t next_segment; /* The number of the first log segment that follows. */
    uint64_t link;         /* Random, and the same in that segment. */
    int64_t created_ms;
    struct stream_position position;
};
