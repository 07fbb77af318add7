#include "cmd/engine/blocking.h"

#include "cmd/engine/call.h"
#include "cmd/engine/waiting.h"

struct key_waiter {
    struct waiter waiter;
    struct memberships keys;
    enum value_type type;
    struct table_entry *entry;
    struct request_copy *request;
};

/* In engine->ready_keys, each followed by its key. */
struct ready_key {
    int64_t db;
    size_t size;
};

static void free_waiter(struct key_waiter *blocked)
{
    struct mem_account *account = &blocked->waiter.session->memory;
    roster_leave_all(&blocked->keys, account);
    request_copy_free(account, blocked->request);
    mem_free(account, blocked, sizeof *blocked);
}

static void wait_ended(struct waiter *waiter, enum wait_end how)
{
    if (how == WAIT_TIMED_OUT)
        reply_null_array(&waiter->session->reply);
    free_waiter(CONTAINER_OF(waiter, struct key_waiter, waiter));
}

bool call_block(struct call *call, const struct slice *keys, int key_count, enum value_type type,
                int64_t timeout_ms)
{
    struct session *session = call->session;
    if (!waiting_is_possible(session))
        return false;
    struct key_waiter *blocked = mem_alloc(&session->memory, sizeof *blocked);
    *blocked =
        (struct key_waiter){.waiter = {.session = session, .ended = wait_ended},
                            .type = type,
                            .entry = CONTAINER_OF(call->command, struct table_entry, row),
                            .request = request_copy(&session->memory, call->argc, call->argv)};
    for (int i = 0; i < key_count; i++)
        roster_join(&call->engine->blocked[call->db->number], keys[i], &blocked->keys, session,
                    &session->memory);
    waiting_suspend(&blocked->waiter, timeout_ms);
    return true;
}

/* A key's first member carries the mark that the key is listed already. */
void blocking_mark_ready(struct engine *engine, const struct db *db, struct slice key)
{
    struct memberships *members = roster_members(&engine->blocked[db->number], key);
    if (members == NULL || TAILQ_FIRST(&members->list)->mark)
        return;
    TAILQ_FIRST(&members->list)->mark = true;
    buf_append(&engine->ready_keys, &(struct ready_key){db->number, key.size},
               sizeof(struct ready_key));
    buf_append_slice(&engine->ready_keys, key);
}

void blocking_mark_all_ready(struct engine *engine, const struct db *db)
{
    const struct map *names = &engine->blocked[db->number].names;
    for (struct map_entry *at = map_next(names, NULL); at != NULL; at = map_next(names, at))
        blocking_mark_ready(engine, db, map_key(at));
}

typedef void request_runner(struct session *session, struct table_entry *entry, int argc,
                            const struct slice *argv);

static void serve_key(struct engine *engine, struct db *db, struct slice key, request_runner *run)
{
    struct memberships *members = roster_members(&engine->blocked[db->number], key);
    if (members == NULL)
        return;
    struct membership *next = TAILQ_FIRST(&members->list);
    next->mark = false;
    for (size_t left = members->count; left > 0; left--) {
        struct session *session = next->session;
        next = TAILQ_NEXT(next, of_name);
        const struct record *record = db_find(db, key);
        if (record == NULL || store_is_overdue(db->store, record_deadline_ms(record)))
            return;
        struct key_waiter *blocked = CONTAINER_OF(session->waiter, struct key_waiter, waiter);
        if (record_type(record) != blocked->type)
            continue;
        roster_leave_all(&blocked->keys, &session->memory);
        waiting_resume(&blocked->waiter);
        run(session, blocked->entry, blocked->request->argc, blocked->request->argv);
        free_waiter(blocked);
    }
}

void blocking_serve(struct engine *engine, request_runner *run)
{
    while (blocking_has_ready_keys(engine)) {
        struct buf listed = engine->ready_keys;
        engine->ready_keys = (struct buf){0};
        for (size_t at = 0; at < listed.size;) {
            struct ready_key ready;
            memcpy(&ready, listed.data + at, sizeof ready);
            at += sizeof ready;
            serve_key(engine, &engine->store->dbs[ready.db], slice_of(listed.data + at, ready.size),
                      run);
            at += ready.size;
        }
        buf_release(&listed);
    }
}
