#include "cmd/engine/batch.h"

#include "core/base/digest.h"

enum { KEYS_PER_BURST = 64 };

static void note_keys(struct batch *batch, const struct batch_request *request)
{
    const struct command *row = &request->entry->row;
    if (row->first_key == 0)
        return;
    const struct slice *argv = batch->args.items + request->first_arg;
    int last =
        row->last_key < 0 ? request->argc + row->last_key : MAX(row->last_key, row->first_key);
    last = MIN(last, request->argc - 1);
    for (int at = row->first_key; at <= last && batch->key_count < BATCH_KEYS_MAX;
         at += MAX(row->key_step, 1)) {
        batch->keys[batch->key_count++] =
            (struct batch_key){request->session->db, digest_of(argv[at])};
    }
}

enum request_status batch_add(struct batch *batch, struct session *session, struct slice input,
                              const struct request_limits *limits,
                              struct request_progress *progress, struct request_result *result)
{
    size_t first_arg = batch->args.count;
    enum request_status status = request_parse(input, limits, progress, &batch->args, result);
    if (status != REQUEST_READY)
        return status;
    struct batch_request *request = &batch->requests[batch->count++];
    *request = (struct batch_request){.session = session,
                                      .size = result->size,
                                      .first_arg = first_arg,
                                      .argc = (int)(batch->args.count - first_arg)};
    if (request->argc > 0)
        request->entry = dispatch_find(session, request->argc, batch->args.items + first_arg);
    if (request->entry != NULL)
        note_keys(batch, request);
    request->keys_end = batch->key_count;
    return status;
}

/* A prefetch that misses the TLB holds up the processor's pipeline until its page is found, so only
 * prefetches that follow each other closely overlap. */
static void prefetch_burst(struct batch *batch)
{
    const struct batch_key *first = &batch->keys[batch->keys_prefetched];
    batch->keys_prefetched = MIN(batch->keys_prefetched + KEYS_PER_BURST, batch->key_count);
    const struct batch_key *end = &batch->keys[batch->keys_prefetched];
    for (const struct batch_key *key = first; key < end; key++)
        db_prefetch_bucket(key->db, key->digest);
    for (const struct batch_key *key = first; key < end; key++)
        db_prefetch_record(key->db, key->digest);
}

struct slice *batch_prepare(struct batch *batch, const struct batch_request *request)
{
    while (batch->keys_prefetched < request->keys_end)
        prefetch_burst(batch);
    return request->argc > 0 ? batch->args.items + request->first_arg : NULL;
}

void batch_clear(struct batch *batch)
{
    request_args_clear(&batch->args);
    batch->count = batch->key_count = batch->keys_prefetched = 0;
}

void batch_release(struct batch *batch)
{
    request_args_release(&batch->args);
}
