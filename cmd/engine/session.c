#include "cmd/engine/session.h"

#include "cmd/engine/transaction.h"

#include <stdlib.h>

/* An emptied buffer up to this size is kept for the next reply, until the session goes idle. */
enum { BUFFER_KEPT_MAX = 4 << 20, SENT_KEPT_MAX = 64 * 1024 };

struct hold {
    size_t start; /* In reply.buf. */
    size_t end;
    uint64_t position;
    bool is_message;
};

void session_init(struct session *session, struct engine *engine, unsigned flags,
                  struct mem_account *account)
{
    *session = (struct session){.reply = {.buf.account = &session->memory, .protocol = 2},
                                .db = &engine->store->dbs[0],
                                .flags = flags,
                                .engine = engine,
                                .memory.parent = account,
                                .holds.account = &session->memory,
                                .deferred_messages.account = &session->memory};
}

void session_release(struct session *session)
{
    buf_release(&session->reply.buf);
    buf_release(&session->holds);
    buf_release(&session->deferred_messages);
    free(session->name);
}

void session_trim(struct session *session)
{
    if (session->reply.buf.size == 0)
        buf_release(&session->reply.buf);
    if (session->holds.size == 0)
        buf_release(&session->holds);
}

size_t session_queued_bytes(const struct session *session)
{
    return session->transaction != NULL ? session->transaction->bytes : 0;
}

static struct hold *first_hold(const struct session *session)
{
    return (struct hold *)(void *)session->holds.data + session->first_hold;
}

static struct hold *end_of_holds(const struct session *session)
{
    return (struct hold *)(void *)(session->holds.data + session->holds.size);
}

void session_hold(struct session *session, size_t start, uint64_t position, bool is_message)
{
    const struct changes *changes = &session->engine->changes;
    struct hold hold = {start, session->reply.buf.size, position, is_message};
    if (hold.start == hold.end)
        return;
    if (session_is_held(session)) {
        /* What the log has not taken yet will be one frame, and so be acknowledged together. */
        struct hold *last = end_of_holds(session) - 1;
        if (last->end == start && last->is_message == is_message &&
            last->position > changes->log_position - changes->unlogged.size) {
            last->end = hold.end;
            last->position = MAX(last->position, position);
            return;
        }
    }
    buf_append(&session->holds, &hold, sizeof hold);
}

bool session_release_holds(struct session *session, uint64_t acknowledged)
{
    if (!session_is_held(session) || first_hold(session)->position > acknowledged)
        return false;
    do
        session->first_hold++;
    while (first_hold(session) < end_of_holds(session) &&
           first_hold(session)->position <= acknowledged);
    size_t released = session->first_hold * sizeof(struct hold);
    if (2 * released >= session->holds.size) {
        buf_drop_front(&session->holds, released);
        session->first_hold = 0;
    }
    return true;
}

void session_fail_holds(struct session *session, const char *error_text)
{
    if (!session_is_held(session))
        return;
    struct reply *reply = &session->reply;
    struct buf old = reply->buf;
    reply->buf = (struct buf){.account = old.account};
    size_t copied = session->sent;
    for (const struct hold *hold = first_hold(session); hold < end_of_holds(session); hold++) {
        if (hold->is_message)
            continue;
        reply_raw(reply, slice_of(old.data + copied, hold->start - copied));
        for (copied = hold->start; copied < hold->end;) {
            copied += reply_first_size(slice_of(old.data + copied, hold->end - copied));
            reply_error(reply, error_text);
        }
    }
    reply_raw(reply, slice_after(buf_slice(&old), copied));
    buf_release(&old);
    session->errors_counted = reply->error_count;
    session->sent = 0;
    session->holds.size = 0;
    session->first_hold = 0;
}

struct slice session_sendable(const struct session *session)
{
    size_t end = session_is_held(session) ? first_hold(session)->start : session->reply.buf.size;
    return slice_of(buf_slice(&session->reply.buf).data + session->sent, end - session->sent);
}

void session_mark_sent(struct session *session, size_t size)
{
    struct buf *buf = &session->reply.buf;
    session->sent += size;
    if (session->sent == buf->size) {
        session->sent = buf->size = 0;
        if (buf->capacity > BUFFER_KEPT_MAX)
            buf_release(buf);
    } else if (session->sent > SENT_KEPT_MAX && session->sent > buf->size / 2) {
        if (session_is_held(session)) {
            for (struct hold *hold = first_hold(session); hold < end_of_holds(session); hold++) {
                hold->start -= session->sent;
                hold->end -= session->sent;
            }
        }
        buf_drop_front(buf, session->sent);
        session->sent = 0;
    }
}

static void add_message(struct session *session, struct slice message, uint64_t position)
{
    size_t start = session->reply.buf.size;
    reply_raw(&session->reply, message);
    if (position > session->engine->unacked.acknowledged)
        session_hold(session, start, position, true);
}

void session_deliver(struct session *session, struct slice message, uint64_t position)
{
    if (!(session->flags & SESSION_RUNNING)) {
        add_message(session, message, position);
        session_wake(session);
    } else if (session->reply.limit > 0 && session->deferred_messages.size > session->reply.limit) {
        session->reply.overflowed = true;
    } else {
        buf_append_slice(&session->deferred_messages, message);
    }
}

void session_flush_deferred(struct session *session)
{
    /* Whatever the messages show, the reply before them waits for too. */
    add_message(session, buf_slice(&session->deferred_messages), session->engine->wait_position);
    buf_release(&session->deferred_messages);
}
