#include "cmd/engine/waiting.h"

#include "io/clock.h"

/* Time-outs are found by a scan, so scans are kept this far apart. */
enum { SCAN_GAP_MS = 2 };

bool waiting_is_possible(const struct session *session)
{
    return session->engine->depth == 1 && !(session->flags & (SESSION_TRUSTED | SESSION_SCRIPT));
}

void waiting_suspend(struct waiter *waiter, int64_t timeout_ms)
{
    struct engine *engine = waiter->session->engine;
    int64_t now_ms = clock_steady_ms() + 1; /* Rounded up, so that no wait is cut short. */
    waiter->deadline_ms =
        timeout_ms > 0 && timeout_ms < NEVER_MS - now_ms ? now_ms + timeout_ms : NEVER_MS;
    engine->next_timeout_ms = MIN(engine->next_timeout_ms, waiter->deadline_ms);
    waiter->session->waiter = waiter;
    TAILQ_INSERT_TAIL(&engine->waiters, waiter, link);
    engine->waiter_count++;
}

static void detach(struct waiter *waiter)
{
    struct engine *engine = waiter->session->engine;
    waiter->session->waiter = NULL;
    TAILQ_REMOVE(&engine->waiters, waiter, link);
    engine->waiter_count--;
}

void waiting_resume(struct waiter *waiter)
{
    detach(waiter);
    session_wake(waiter->session);
}

void waiting_abandon(struct session *session)
{
    struct waiter *waiter = session->waiter;
    if (waiter == NULL)
        return;
    detach(waiter);
    waiter->ended(waiter, WAIT_ABANDONED);
}

void waiting_interrupt(struct session *session, const char *error_text)
{
    struct waiter *waiter = session->waiter;
    size_t start = session->reply.buf.size;
    detach(waiter);
    if (error_text != NULL)
        reply_error(&session->reply, error_text);
    waiter->ended(waiter, error_text != NULL ? WAIT_ABANDONED : WAIT_TIMED_OUT);
    session->errors_counted = session->reply.error_count;
    if (session->flags & SESSION_MUTED)
        session->reply.buf.size = start;
    session_wake(session);
}

void waiting_interrupt_all(struct engine *engine, const char *error_text)
{
    while (!TAILQ_EMPTY(&engine->waiters))
        waiting_interrupt(TAILQ_FIRST(&engine->waiters)->session, error_text);
}

int64_t waiting_time_out(struct engine *engine, int64_t steady_ms)
{
    if (steady_ms < engine->next_timeout_ms)
        return engine->next_timeout_ms;
    int64_t earliest_ms = NEVER_MS;
    for (struct waiter *at = TAILQ_FIRST(&engine->waiters), *next; at != NULL; at = next) {
        next = TAILQ_NEXT(at, link);
        if (at->deadline_ms <= steady_ms)
            waiting_interrupt(at->session, NULL);
        else
            earliest_ms = MIN(earliest_ms, at->deadline_ms);
    }
    engine->next_timeout_ms = MAX(earliest_ms, steady_ms + SCAN_GAP_MS);
    return engine->next_timeout_ms;
}
