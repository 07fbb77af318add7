/* cmd/engine/waiting.h: sessions whose reply comes later: those blocked on keys, and those that a
 * module such as WAIT has suspended. */
#pragma once

#include "cmd/engine/engine.h"
#include "io/resp/request.h"

enum wait_end {
    WAIT_TIMED_OUT, /* The callee writes the reply. */
    WAIT_ABANDONED, /* The session is going away, or has been given an error already. */
};

struct waiter {
    struct session *session;
    /* The wait has ended for another reason than waiting_resume(). The waiter is detached. */
    void (*ended)(struct waiter *waiter, enum wait_end how);

    /* Private. */
    int64_t deadline_ms;
    TAILQ_ENTRY(waiter) link;
};

/* Whether the session's current command may wait. */
bool waiting_is_possible(const struct session *session);
/* The caller owns `waiter` and has filled in its public fields. timeout_ms 0 is for ever. */
void waiting_suspend(struct waiter *waiter, int64_t timeout_ms);
/* The caller has written the reply; the session may go on. */
void waiting_resume(struct waiter *waiter);
/* Ends the session's wait with `error_text` or, if that is NULL, as a time-out would. */
void waiting_interrupt(struct session *session, const char *error_text);
void waiting_interrupt_all(struct engine *engine, const char *error_text);
void waiting_abandon(struct session *session);
/* Ends the waits that have run out, and returns the steady time to call again at, or NEVER_MS. */
int64_t waiting_time_out(struct engine *engine, int64_t steady_ms);
