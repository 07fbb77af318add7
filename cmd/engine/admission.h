/* cmd/engine/admission.h: decides whether a request may run now, and evicts to make room for it.
 * The checks come in Redis's order, so that a client gets the error that it would get there. */
#pragma once

#include "cmd/engine/engine.h"

enum admission { ADMITTED, POSTPONED, REFUSED };

/* `entry` may be NULL. With REFUSED, the text of the error reply has been added to `refusal`. */
enum admission admission_check(struct session *session, const struct table_entry *entry, int argc,
                               const struct slice *argv, struct buf *refusal);

static inline bool admission_needs_password(const struct session *session)
{
    return !(session->flags & SESSION_AUTHENTICATED) &&
           session->engine->config->requirepass[0] != '\0';
}
