#include "cmd/engine/admission.h"

#include "cmd/engine/dispatch.h"
#include "cmd/engine/help.h"
#include "cmd/engine/transaction.h"
#include "core/base/number.h"
#include "core/store/eviction.h"
#include "io/clock.h"

enum { PERMISSIONS = CMD_OK_LOADING | CMD_OK_STALE };

static const char out_of_memory[] = "OOM command not allowed when used memory > 'maxmemory'.";
static const char out_of_budget[] =
    "OOM command not allowed when this database's memory > its 'db-maxmemory' budget.";

static bool is_well_formed(const struct table_entry *entry, int argc, const struct slice *argv,
                           struct buf *refusal)
{
    if (UNLIKELY(entry == NULL))
        help_unknown_command(refusal, argc, argv);
    else if (UNLIKELY(entry->subcommands != NULL && argc > 1))
        help_unknown_subcommand(refusal, entry->word, argv[1]);
    else if (UNLIKELY(!command_accepts_count(&entry->row, argc)))
        buf_printf(refusal, "ERR wrong number of arguments for '%s' command", entry->row.name);
    else
        return true;
    return false;
}

/* The queue that this command is about to run, or NULL. */
static const struct transaction *queue_run_by(const struct session *session, unsigned flags)
{
    return (flags & CMD_UNQUEUED) && (flags & CMD_RUNS_OTHERS) ? session->transaction : NULL;
}

static bool must_wait(const struct session *session, unsigned flags)
{
    const struct gates *gates = &session->engine->gates;
    if (LIKELY(gates->pause == PAUSE_NONE && !gates->log_behind) || gates->busy != NULL ||
        (session->flags & SESSION_REPLICA))
        return false;
    if (gates->pause == PAUSE_ALL)
        return true;
    /* PUBLISH feeds replicas, and so is paused, but it has no need of the disk. */
    return (flags & (CMD_WRITE | CMD_MAY_WRITE)) &&
           (gates->pause == PAUSE_WRITES || (flags & (CMD_WRITE | CMD_RUNS_OTHERS)));
}

static const char *out_of_room(const struct db *db)
{
    return db->budget > 0 ? out_of_budget : out_of_memory;
}

static const char *make_room(struct engine *engine, struct db *db)
{
    if (LIKELY(!eviction_is_over_limit(db)) || !engine_may_remove_keys(engine) ||
        engine->gates.disk_fault != NULL)
        return NULL;
    bool timed = engine->config->latency_monitor_threshold > 0;
    int64_t start_us = timed ? clock_steady_us() : 0;
    bool made = eviction_make_room(db);
    if (timed)
        latency_record(&engine->latency, "eviction-cycle", clock_steady_us() - start_us);
    return made ? NULL : out_of_room(db);
}

/* Follows the queue's SELECTs, as each database may have a budget of its own. */
static const char *make_room_for_queue(struct session *session, const struct transaction *queue)
{
    struct store *store = session->engine->store;
    struct db *db = session->db;
    for (size_t i = 0; i < transaction_length(queue); i++) {
        const struct queued_command *queued = transaction_at(queue, i);
        unsigned flags = queued->entry->row.flags;
        int64_t number;
        if (flags & (CMD_GROWS | CMD_RUNS_OTHERS)) {
            const char *refusal = make_room(session->engine, db);
            if (refusal != NULL && (flags & CMD_GROWS))
                return refusal;
        } else if (strcmp(queued->entry->row.name, "select") == 0 &&
                   number_parse_int(queued->request->argv[1], &number) && number >= 0 &&
                   number < store->db_count) {
            db = &store->dbs[number];
        }
    }
    return NULL;
}

const char *dispatch_memory_refusal(const struct session *session, const struct db *db)
{
    const struct engine *engine = session->engine;
    return !engine->trusted && !engine->gates.replica && eviction_is_stuck(db) ? out_of_room(db)
                                                                               : NULL;
}

const char *dispatch_write_refusal(const struct session *session)
{
    const struct engine *engine = session->engine;
    if (session->flags & SESSION_TRUSTED)
        return NULL;
    if (engine->gates.disk_fault != NULL)
        return engine->gates.disk_fault;
    if (engine->gates.few_replicas)
        return "NOREPLICAS Not enough good replicas to write.";
    if (engine->gates.replica && engine->config->replica_read_only)
        return "READONLY You can't write against a read only replica.";
    return NULL;
}

static const char *resource_refusal(struct session *session, unsigned flags,
                                    const struct transaction *queue)
{
    const char *refusal = NULL;
    if (queue != NULL)
        refusal = make_room_for_queue(session, queue);
    else if (session->transaction != NULL && (flags & CMD_GROWS))
        /* A queued SELECT may change the database, so with budgets only EXEC can tell. */
        refusal = session->engine->config->store.db_maxmemory.count == 0
                      ? make_room(session->engine, session->db)
                      : NULL;
    else if (flags & CMD_GROWS)
        refusal = make_room(session->engine, session->db);
    else if (flags & CMD_RUNS_OTHERS)
        make_room(session->engine, session->db); /* A script is refused only once it writes. */
    return refusal == NULL && (flags & CMD_WRITE) ? dispatch_write_refusal(session) : refusal;
}

const char *dispatch_stale_refusal(const struct session *session)
{
    const struct engine *engine = session->engine;
    if (!engine->gates.link_down || engine->config->replica_serve_stale_data)
        return NULL;
    return "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.";
}

static const char *state_refusal(const struct session *session, unsigned flags)
{
    const struct engine *engine = session->engine;
    if (dispatch_stale_refusal(session) != NULL && !(flags & CMD_OK_STALE))
        return dispatch_stale_refusal(session);
    if (engine->gates.loading && !(flags & CMD_OK_LOADING))
        return "LOADING Redis is loading the dataset in memory";
    if (engine->gates.busy != NULL && !(flags & CMD_OK_BUSY))
        return engine->gates.busy;
    if ((session->flags & (SESSION_REPLICA | SESSION_MONITOR)) &&
        (flags & (CMD_READ | CMD_WRITE | CMD_MAY_WRITE)))
        return "ERR Replica can't interact with the keyspace";
    return NULL;
}

static enum admission refuse(struct buf *refusal, const char *text)
{
    buf_append_string(refusal, text);
    return REFUSED;
}

enum admission admission_check(struct session *session, const struct table_entry *entry, int argc,
                               const struct slice *argv, struct buf *refusal)
{
    if (!is_well_formed(entry, argc, argv, refusal))
        return REFUSED;
    if (session->flags & SESSION_TRUSTED)
        return ADMITTED;
    unsigned flags = entry->row.flags;
    if (UNLIKELY(admission_needs_password(session)) && !(flags & CMD_OK_NO_AUTH))
        return refuse(refusal, "NOAUTH Authentication required.");
    if (UNLIKELY(session->transaction != NULL) && (flags & CMD_NO_MULTI))
        return refuse(refusal, "ERR Command not allowed inside a transaction");

    const struct transaction *queue = queue_run_by(session, flags);
    if (queue != NULL)
        flags = (flags & ~(unsigned)PERMISSIONS) | (queue->all_flags & PERMISSIONS) |
                (queue->any_flags & (CMD_READ | CMD_WRITE | CMD_MAY_WRITE));
    if (must_wait(session, flags))
        return POSTPONED;
    const char *text = NULL;
    if (flags & (CMD_WRITE | CMD_RUNS_OTHERS))
        text = resource_refusal(session, flags, queue);
    if (text != NULL)
        return refuse(refusal, text);
    if (UNLIKELY(session->subscription_count > 0) && session->reply.protocol == 2 &&
        !(flags & CMD_OK_SUBSCRIBED)) {
        buf_printf(refusal,
                   "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / "
                   "RESET are allowed in this context",
                   entry->row.name);
        return REFUSED;
    }
    text = state_refusal(session, flags);
    return text != NULL ? refuse(refusal, text) : ADMITTED;
}
