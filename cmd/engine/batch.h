/* cmd/engine/batch.h: requests that have been parsed ahead of running, so that their cache misses
 * overlap: the buckets of many keys are prefetched together, and then their records. The requests
 * may come from several sessions. All zeros is an empty batch. */
#pragma once

#include "cmd/engine/dispatch.h"
#include "io/resp/request.h"

enum { BATCH_REQUESTS_MAX = 128, BATCH_KEYS_MAX = 512 };

struct batch_request {
    struct session *session;
    struct table_entry *entry;
    size_t size; /* Of its bytes. */
    size_t first_arg;
    int argc; /* 0 for a blank line. */
    int keys_end;
};

struct batch {
    struct request_args args;
    int count;
    int key_count;
    int keys_prefetched;
    struct batch_request requests[BATCH_REQUESTS_MAX];
    struct batch_key {
        const struct db *db;
        uint64_t digest;
    } keys[BATCH_KEYS_MAX];
};

static inline bool batch_is_full(const struct batch *batch)
{
    return batch->count == BATCH_REQUESTS_MAX || batch->key_count >= BATCH_KEYS_MAX / 2;
}

/* As request_parse(); a READY request is added to the batch, which must not be full. */
enum request_status batch_add(struct batch *batch, struct session *session, struct slice input,
                              const struct request_limits *limits,
                              struct request_progress *progress, struct request_result *result);
/* Call just before running a request. Returns its arguments. */
struct slice *batch_prepare(struct batch *batch, const struct batch_request *request);
void batch_clear(struct batch *batch);
void batch_release(struct batch *batch);
