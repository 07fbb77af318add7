#include "cmd/replication/applier.h"

#include "io/clock.h"

enum { SHARE_US = 1000 };

static void ignore_wake(struct session *session)
{
    (void)session;
}

static void describe(const struct session *session, struct buf *out)
{
    const struct string_list *primary = &session->engine->config->replicaof;
    buf_printf(out, "%s:%s", primary->items[0], primary->items[1]);
}

static const struct session_owner owner = {ignore_wake, describe};

struct applier *applier_create(struct engine *engine, struct history *history)
{
    int db = MAX(engine->changes.position.db, 0);
    if (db >= engine->store->db_count)
        return NULL;
    struct applier *applier = mem_zalloc(NULL, sizeof *applier);
    applier->engine = engine;
    applier->history = history;
    applier->replay = replay_create(engine);
    replay_session(applier->replay)->owner = &owner;
    replay_session(applier->replay)->db = &engine->store->dbs[db];
    return applier;
}

void applier_destroy(struct applier *applier)
{
    replay_destroy(applier->replay);
    batch_release(&applier->batch);
    mem_free(NULL, applier, sizeof *applier);
}

/* Bad bytes are reported only once the commands before them have run. */
static int fill_batch(struct applier *applier, struct slice rest, struct error *err)
{
    struct batch *batch = &applier->batch;
    while (rest.size > 0 && !batch_is_full(batch)) {
        struct request_progress fresh = {0};
        struct request_result result;
        enum request_status status = REQUEST_MALFORMED;
        bool is_array = rest.data[0] == '*' || rest.data[0] == '\n';
        if (is_array)
            status =
                batch_add(batch, replay_session(applier->replay), rest, &request_trusted_limits,
                          batch->count == 0 ? &applier->progress : &fresh, &result);
        if (status == REQUEST_MALFORMED && batch->count == 0)
            return error_set(err, ERR_CORRUPT, "protocol error in the stream: %s",
                             is_array ? result.fault : "expected '*'");
        if (status != REQUEST_READY)
            break;
        rest = slice_after(rest, result.size);
    }
    return 0;
}

static int apply(struct applier *applier, const struct batch_request *request, struct error *err)
{
    const struct slice *argv = batch_prepare(&applier->batch, request);
    if (request->argc == 0)
        return 0;
    if (request->argc == 3 && slice_is(argv[0], "replconf") && slice_is(argv[1], "getack")) {
        applier->ack_wanted = true;
        applier->sync_wanted |= slice_is(argv[2], "fsync");
        return 0;
    }
    uint64_t changes_before = applier->engine->changes.count;
    if (replay_request(applier->replay, request->entry, request->argc, argv, err) == 0)
        return 0;
    /* Part of a transaction has run, so the data is at no offset of the primary's history. */
    if (applier->engine->changes.count != changes_before)
        applier->left_history = true;
    return err->code;
}

static int run_batch(struct applier *applier, struct slice *input, struct error *err)
{
    const struct session *session = replay_session(applier->replay);
    for (int i = 0; i < applier->batch.count; i++) {
        const struct batch_request *request = &applier->batch.requests[i];
        if (apply(applier, request, err) < 0)
            return err->code;
        applier->queued_size += request->size;
        if (session->transaction != NULL)
            continue;
        history_advance(applier->history, slice_of(input->data, applier->queued_size),
                        session->db->number);
        *input = slice_after(*input, applier->queued_size);
        applier->queued_size = 0;
    }
    return 0;
}

int applier_run(struct applier *applier, struct slice *input, struct error *err)
{
    struct engine *engine = applier->engine;
    if (input->size == applier->queued_size)
        return APPLIER_STARVED;
    engine_read_clock(engine);
    uint64_t end_cycles = clock_cycles() + (uint64_t)(SHARE_US / engine->us_per_cycle);
    do {
        batch_clear(&applier->batch);
        if (fill_batch(applier, slice_after(*input, applier->queued_size), err) < 0 ||
            run_batch(applier, input, err) < 0)
            return err->code;
        if (applier->batch.count == 0)
            return APPLIER_STARVED;
    } while (clock_cycles() < end_cycles);
    return APPLIER_YIELDED;
}
