#include "cmd/engine/transaction.h"

#include "core/store/db.h"

void transaction_begin(struct session *session)
{
    session->transaction = mem_alloc(&session->memory, sizeof *session->transaction);
    *session->transaction =
        (struct transaction){.queue.account = &session->memory, .all_flags = ~0U};
}

void transaction_queue(struct session *session, struct table_entry *entry, int argc,
                       const struct slice *argv)
{
    struct transaction *transaction = session->transaction;
    if (transaction->spoiled)
        return;
    struct queued_command queued = {entry, request_copy(&session->memory, argc, argv)};
    buf_append(&transaction->queue, &queued, sizeof queued);
    transaction->bytes += queued.request->block_size;
    transaction->any_flags |= entry->row.flags;
    transaction->all_flags &= entry->row.flags;
}

void transaction_end(struct session *session)
{
    watch_clear(session);
    struct transaction *transaction = session->transaction;
    if (transaction == NULL)
        return;
    for (size_t i = 0; i < transaction_length(transaction); i++)
        request_copy_free(&session->memory, transaction_at(transaction, i)->request);
    buf_release(&transaction->queue);
    mem_free(&session->memory, transaction, sizeof *transaction);
    session->transaction = NULL;
}

/* A watch's mark says that the key existed when it was watched. */
void watch_add(struct session *session, struct slice key)
{
    bool exists = db_lookup(session->db, key, 0) != NULL;
    struct membership *watch = roster_join(&session->engine->watchers[session->db->number], key,
                                           &session->watched, session, &session->memory);
    if (watch != NULL)
        watch->mark = exists;
}

void watch_clear(struct session *session)
{
    roster_leave_all(&session->watched, &session->memory);
    session->flags &= ~(unsigned)SESSION_WATCH_BROKEN;
}

bool watch_is_broken(struct session *session)
{
    struct engine *engine = session->engine;
    struct membership *watch;
    TAILQ_FOREACH (watch, &session->watched.list, of_member) {
        struct db *db = &engine->store->dbs[watch->roster - engine->watchers];
        if (watch->mark && db_lookup(db, map_key(watch->name), 0) == NULL)
            return true;
    }
    return (session->flags & SESSION_WATCH_BROKEN) != 0;
}

static void break_watches(const struct memberships *members)
{
    struct membership *watch;
    TAILQ_FOREACH (watch, &members->list, of_name)
        watch->session->flags |= SESSION_WATCH_BROKEN;
}

void watch_break_key(struct engine *engine, const struct db *db, struct slice key)
{
    const struct memberships *members = roster_members(&engine->watchers[db->number], key);
    if (members != NULL)
        break_watches(members);
}

void watch_break_db(struct engine *engine, const struct db *db, const struct db *contents)
{
    const struct map *names = &engine->watchers[db->number].names;
    for (struct map_entry *at = map_next(names, NULL); at != NULL; at = map_next(names, at)) {
        if (contents == NULL || db_find(contents, map_key(at)) != NULL)
            break_watches(at->value);
    }
}
