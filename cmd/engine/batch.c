#include "cmd/engine/batch.h"

#include "core/base/digest.h"

enum { RECORDS_AHEAD = 8 };

static void prefetch_keys(struct batch *batch, const struct batch_request *request)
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
        struct batch_key key = {request->session->db, digest_of(argv[at])};
        db_prefetch_bucket(key.db, key.digest);
        batch->keys[batch->key_count++] = key;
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
        prefetch_keys(batch, request);
    request->keys_end = batch->key_count;
    return status;
}

struct slice *batch_prepare(struct batch *batch, const struct batch_request *request)
{
    int end = MIN(request->keys_end + RECORDS_AHEAD, batch->key_count);
    for (; batch->keys_prefetched < end; batch->keys_prefetched++) {
        const struct batch_key *key = &batch->keys[batch->keys_prefetched];
        db_prefetch_record(key->db, key->digest);
    }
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
