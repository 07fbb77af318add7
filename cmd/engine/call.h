/* cmd/engine/call.h: one run of one command: what its handler gets, and what it may ask for.
 * A handler validates before it changes anything, and replies once. It reports each key that it
 * changes with call_changed(). The request is then logged as it came, unless the handler logs its
 * effects itself, as it must when a replay could turn out differently: relative times, random
 * choices, floating-point sums, blocking forms, and forms that Redis 7.0 replicas do not know. */
#pragma once

#include "cmd/config/config.h"
#include "cmd/engine/command.h"
#include "core/store/db.h"
#include "io/resp/reply.h"

struct engine;
struct session;

struct call {
    const struct slice *argv; /* Valid until the handler returns. */
    int argc;
    struct db *db;
    int64_t now_ms; /* Stands still during a transaction or script. */
    struct reply *reply;
    const struct command *command;
    void *context; /* What the command's group was registered with. */
    const struct config *config;
    struct session *session;
    struct engine *engine;
    bool changed; /* Private, like the next. */
    bool logged;
};

/* Lookups, with lazy expiry. `*record` is NULL for a missing key. If the key has another type than
 * `type`, which may be TYPE_ANY, they reply WRONGTYPE and return false. Only reads count as hits
 * and misses. */
bool call_read(struct call *call, struct slice key, enum value_type type, struct record **record);
bool call_write(struct call *call, struct slice key, enum value_type type, struct record **record);
/* A read that does not count as a use of the key (TTL, TYPE, OBJECT). */
struct record *call_peek(struct call *call, struct slice key);

/* The key has changed: breaks WATCH, wakes blocked clients, makes readers of the key wait for the
 * log, and raises the keyspace event unless `event` is NULL. Call it once for each event. */
void call_changed(struct call *call, struct slice key, enum event_class class, const char *event);
void call_changed_in(struct call *call, struct db *db, struct slice key, enum event_class class,
                     const char *event);
/* Deletes a key that the command emptied or made overdue, and reports it with a "del" event. */
void call_delete(struct call *call, struct slice key, struct record *record);
void call_flush(struct call *call, struct db *db, bool lazy);
void call_swap(struct call *call, struct db *a, struct db *b);
/* Fills a blob of the argument's size. A large argument's memory may become the blob, so the
 * argument then lasts only until the key next changes. */
void call_fill_blob(struct call *call, struct record *record, struct slice argument);
/* Selects the session's database. */
void call_select(struct call *call, struct db *db);

/* Logs this effect in place of the request. Several effects may be logged, in order. */
void call_log(struct call *call, size_t argc, const struct slice *argv);
#define CALL_LOG(call, ...)                                                                        \
    call_log(call, ARRAY_SIZE(((const struct slice[]){__VA_ARGS__})),                              \
             (const struct slice[]){__VA_ARGS__})
/* False when there is neither log nor replica, so that effects need not be spelt out. */
bool call_log_wanted(const struct call *call);
/* Whether a deadline being set has come already, so that the key or field is to be deleted instead.
 * Never during replay or for a primary's commands. */
bool call_deadline_reached(const struct call *call, int64_t deadline_ms);

/* Instead of a reply: waits until one of the keys holds a value of `type`, then runs the request
 * again. After timeout_ms (0 for never) the client gets a null array. Returns false, and the
 * handler must reply, where waiting is impossible: in a transaction, a script or a replay. */
bool call_block(struct call *call, const struct slice *keys, int key_count, enum value_type type,
                int64_t timeout_ms);

/* Argument parsers. On failure they reply with "ERR " and `message`, or with Redis's usual text if
 * it is NULL, and return false. */
bool call_parse_int(struct call *call, struct slice text, const char *message, int64_t *out);
bool call_parse_range(struct call *call, struct slice text, int64_t min, int64_t max,
                      const char *message, int64_t *out);
/* Zero or more; the usual text is "value is out of range, must be positive". */
bool call_parse_count(struct call *call, struct slice text, const char *message, int64_t *out);
bool call_parse_double(struct call *call, struct slice text, const char *message, double *out);
/* A blocking command's seconds, which may have a fraction. */
bool call_parse_timeout(struct call *call, struct slice text, int64_t *timeout_ms);
void call_reply_wrong_arity(struct call *call);
/* For a subcommand whose arguments make no sense. */
void call_reply_subcommand_error(struct call *call);

/* An argument as MONITOR and the slow log may show it. */
struct slice call_shown_argument(const struct call *call, int position);

/* Refuses, with an error reply, a count of repeated random elements whose reply would exceed
 * proto-max-bulk-len even if every one took only `element_size` bytes. */
bool call_check_reply_size(struct call *call, uint64_t count, size_t element_size);
