#include "cmd/engine/effects.h"

#include "cmd/engine/blocking.h"
#include "cmd/engine/channels.h"
#include "cmd/engine/transaction.h"
#include "core/types/hash/hash.h"

/* The log position that shows a change to be safe, or 0 if there is nothing to wait for. A change
 * that is logged only after its handler returns will start at the next byte, and the frame that
 * holds this byte holds it all. */
static uint64_t position_of_change(const struct engine *engine, bool logged)
{
    uint64_t position = engine->changes.log_position + !logged;
    return engine->changes.logging && position > engine->unacked.acknowledged ? position : 0;
}

static void announce(struct engine *engine, struct db *db, struct slice key, enum event_class class,
                     const char *event, uint64_t position)
{
    if (engine->watchers[db->number].names.count > 0)
        watch_break_key(engine, db, key);
    if (event != NULL && engine->config->notify_keyspace_events != 0)
        channels_notify(engine, db, key, class, event, position);
}

void call_changed_in(struct call *call, struct db *db, struct slice key, enum event_class class,
                     const char *event)
{
    struct engine *engine = call->engine;
    uint64_t position = position_of_change(engine, call->logged);
    call->changed = true;
    if (position > 0)
        unacked_add_key(&engine->unacked, db->number, key, position);
    if (engine->waiter_count > 0)
        blocking_mark_ready(engine, db, key);
    announce(engine, db, key, class, event, position);
}

void call_changed(struct call *call, struct slice key, enum event_class class, const char *event)
{
    call_changed_in(call, call->db, key, class, event);
}

void call_delete(struct call *call, struct slice key, struct record *record)
{
    db_delete(call->db, record, call->config->store.lazyfree_lazy_server_del);
    call_changed(call, key, EVENT_GENERIC, "del");
}

static void changed_whole_db(struct call *call, const struct db *db)
{
    uint64_t position = position_of_change(call->engine, call->logged);
    call->changed = true;
    if (position > 0)
        unacked_add_db(&call->engine->unacked, db->number, position);
    watch_break_db(call->engine, db, db);
}

void call_flush(struct call *call, struct db *db, bool lazy)
{
    changed_whole_db(call, db);
    db_flush(db, lazy);
}

void call_swap(struct call *call, struct db *a, struct db *b)
{
    if (a == b) {
        call->changed = true;
        return;
    }
    changed_whole_db(call, a);
    changed_whole_db(call, b);
    watch_break_db(call->engine, a, b);
    watch_break_db(call->engine, b, a);
    db_swap(a, b);
    blocking_mark_all_ready(call->engine, a);
    blocking_mark_all_ready(call->engine, b);
}

void call_log(struct call *call, size_t argc, const struct slice *argv)
{
    call->logged = true;
    changes_add(&call->engine->changes, call->db->number, NULL, argc, argv);
}

bool call_log_wanted(const struct call *call)
{
    return changes_wanted(&call->engine->changes);
}

void effects_log_request(struct call *call)
{
    const struct table_entry *entry = CONTAINER_OF(call->command, struct table_entry, row);
    if (LIKELY(!entry->hidden)) {
        call_log(call, (size_t)call->argc, call->argv);
        return;
    }
    size_t size = (size_t)call->argc * sizeof *call->argv;
    struct slice *argv = memcpy(mem_alloc(NULL, size), call->argv, size);
    argv[0] = slice_from_string(entry->word);
    call_log(call, (size_t)call->argc, argv);
    mem_free(NULL, argv, size);
}

static void removing(void *context, struct db *db, struct slice key, enum removal_cause cause)
{
    struct engine *engine = context;
    const struct store_settings *settings = &engine->config->store;
    bool evicted = cause == REMOVED_EVICTED;
    bool lazy = evicted ? settings->lazyfree_lazy_eviction : settings->lazyfree_lazy_expire;
    struct slice argv[] = {lazy ? SLICE("UNLINK") : SLICE("DEL"), key};
    changes_add(&engine->changes, db->number, evicted ? CHANGE_NOTE_EVICTED : CHANGE_NOTE_EXPIRED,
                ARRAY_SIZE(argv), argv);
    /* An expired key stays gone whether or not its DEL is logged, so readers need not wait. */
    uint64_t position = position_of_change(engine, true);
    if (evicted && position > 0)
        unacked_add_key(&engine->unacked, db->number, key, position);
    announce(engine, db, key, evicted ? EVENT_EVICTED : EVENT_EXPIRED,
             evicted ? "evicted" : "expired", position);
}

static void added(void *context, struct db *db, struct slice key)
{
    channels_notify(context, db, key, EVENT_NEW, "new", position_of_change(context, false));
}

struct expiring_hash {
    struct engine *engine;
    const struct db *db;
    struct buf key; /* A copy, as the record moves while fields go. */
};

static void log_expired_field(void *context, struct slice field)
{
    struct expiring_hash *hash = context;
    struct slice argv[] = {SLICE("HDEL"), buf_slice(&hash->key), field};
    changes_add(&hash->engine->changes, hash->db->number, CHANGE_NOTE_EXPIRED, ARRAY_SIZE(argv),
                argv);
}

static struct record *expire_fields(void *context, struct db *db, struct record *record,
                                    size_t *most, int64_t *next_ms)
{
    int64_t first_ms = hash_first_deadline_ms(record);
    if (!store_is_overdue(db->store, first_ms)) {
        *next_ms = first_ms != NO_DEADLINE ? first_ms : NEVER_MS;
        return record;
    }
    struct expiring_hash hash = {.engine = context, .db = db};
    buf_append_slice(&hash.key, record_key(record));
    record = hash_expire_fields(db, record, most, next_ms, log_expired_field, &hash);
    uint64_t position = position_of_change(hash.engine, true);
    announce(hash.engine, db, buf_slice(&hash.key), EVENT_HASH, "hexpired", position);
    if (hash_type.length(record) == 0) {
        db_delete(db, record, hash.engine->config->store.lazyfree_lazy_expire);
        announce(hash.engine, db, buf_slice(&hash.key), EVENT_GENERIC, "del", position);
        record = NULL;
    }
    buf_release(&hash.key);
    return record;
}

static void run_later(void *context, void (*job)(void *argument), void *argument)
{
    const struct engine_hooks *hooks = &((struct engine *)context)->hooks;
    hooks->run_later(hooks->context, job, argument);
}

void effects_observe_store(struct engine *engine)
{
    engine->store->observer = (struct store_observer){
        .context = engine,
        .removing = removing,
        .added = engine->config->notify_keyspace_events & EVENT_NEW ? added : NULL,
        .expire_fields = expire_fields,
        .run_later = engine->hooks.run_later != NULL ? run_later : NULL,
    };
}
