/* cmd/engine/session.h: whoever sends commands: a client, a script, a primary or a replay.
 * A session has the state that commands change and the replies that they wrote. It knows no socket;
 * its owner takes the replies that session_sendable() offers. */
#pragma once

#include "cmd/engine/roster.h"
#include "io/resp/reply.h"

struct db;
struct engine;
struct session;
struct table_entry;
struct transaction;
struct waiter;

enum session_flags {
    SESSION_AUTHENTICATED = 1 << 0,
    /* A replay or a primary: nothing is refused, postponed or expired, and it never waits. */
    SESSION_TRUSTED = 1 << 1,
    SESSION_SCRIPT = 1 << 2,
    SESSION_REPLICA = 1 << 3, /* The link to one of our replicas: CLIENT PAUSE does not stop it. */
    SESSION_MONITOR = 1 << 4,
    SESSION_NO_TOUCH = 1 << 5,
    SESSION_MUTED = 1 << 6,         /* Replies are dropped. */
    SESSION_SKIP_NEXT = 1 << 7,     /* The next command's reply is dropped. */
    SESSION_SKIP_THIS = 1 << 8,     /* That command is the present one. */
    SESSION_RUNNING = 1 << 9,       /* Inside engine_execute(): not to be freed or sent from. */
    SESSION_WATCH_BROKEN = 1 << 10, /* A watched key has changed. */
    SESSION_QUITTING = 1 << 11,     /* The owner closes it once its replies are sent. */
    SESSION_RESUMED = 1 << 12,      /* Its command had blocked, and is running again. */
};

enum subscription_kind { SUBSCRIBE_CHANNEL, SUBSCRIBE_PATTERN, SUBSCRIBE_SHARD, SUBSCRIBE_KINDS };

struct session_owner {
    /* The session got output, or stopped waiting, outside a command of its own. */
    void (*wake)(struct session *session);
    /* Appends where it connects from, for MONITOR and the slow log. */
    void (*describe)(const struct session *session, struct buf *out);
};

struct session {
    struct reply reply;
    struct db *db;
    unsigned flags;
    const struct table_entry *last_command;
    struct waiter *waiter;           /* While set, it must not be given commands. */
    struct transaction *transaction; /* Between MULTI and EXEC. */
    size_t subscription_count;       /* Of all kinds. */
    uint64_t written_log_position;   /* Where its latest write ended, for WAITAOF, */
    uint64_t written_stream_offset;  /* and for WAIT. */
    struct engine *engine;
    const struct session_owner *owner; /* Or NULL. */
    char *name;                        /* Or NULL. */
    /* Or NULL: a heap block that is one whole argument, and that call_fill_blob() may exchange. */
    char **loose_block;
    struct mem_account memory; /* All that it holds. */
    struct memberships watched;
    struct memberships subscriptions[SUBSCRIBE_KINDS];

    /* Private. */
    uint64_t errors_counted;
    size_t sent; /* Of reply.buf. */
    struct buf holds;
    size_t first_hold;
    struct buf deferred_messages;
};

/* Starts in database 0 with RESP2. Its memory is charged to `account`. */
void session_init(struct session *session, struct engine *engine, unsigned flags,
                  struct mem_account *account);
/* Frees its buffers. Call engine_detach() first. */
void session_release(struct session *session);

static inline void session_wake(struct session *session)
{
    if (session->owner != NULL)
        session->owner->wake(session);
}

static inline size_t session_unsent(const struct session *session)
{
    return session->reply.buf.size - session->sent;
}

/* Of the commands that MULTI has queued. */
size_t session_queued_bytes(const struct session *session);

static inline bool session_is_held(const struct session *session)
{
    return session->holds.size > 0;
}

/* Keeps the output from `start` on back until the log has reached `position`. It is the reply to
 * one command or, with `is_message`, something that nobody asked for. */
void session_hold(struct session *session, size_t start, uint64_t position, bool is_message);
/* Lets go of what the log has reached, and says whether there was any. */
bool session_release_holds(struct session *session, uint64_t acknowledged);
/* The log has failed: each held reply becomes this error, and all output is free to leave. */
void session_fail_holds(struct session *session, const char *error_text);

struct slice session_sendable(const struct session *session);
void session_mark_sent(struct session *session, size_t size);

/* Adds a message that is already RESP, to leave once the log has reached `position`. If the session
 * is running a command, the message follows that command's reply. */
void session_deliver(struct session *session, struct slice message, uint64_t position);
void session_flush_deferred(struct session *session);
/* Frees the buffers that are empty. */
void session_trim(struct session *session);
