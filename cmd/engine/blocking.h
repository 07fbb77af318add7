/* cmd/engine/blocking.h: sessions blocked on keys by call_block(). A change marks a key as ready,
 * and after the command its waiters run their requests again, in the order in which they came. */
#pragma once

#include "cmd/engine/engine.h"

void blocking_mark_ready(struct engine *engine, const struct db *db, struct slice key);
void blocking_mark_all_ready(struct engine *engine, const struct db *db);

static inline bool blocking_has_ready_keys(const struct engine *engine)
{
    return engine->ready_keys.size > 0;
}

/* `run` may make more keys ready; they are served too. */
void blocking_serve(struct engine *engine,
                    void (*run)(struct session *session, struct table_entry *entry, int argc,
                                const struct slice *argv));
