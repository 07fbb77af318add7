/* core/store/expiry.h: removes keys and hash fields whose deadlines have passed. */
#pragma once

#include "core/store/store.h"

/* Lazy expiry of one record, as store->expiry_mode says. Returns it, perhaps moved, or NULL. */
struct record *expiry_apply(struct db *db, struct record *record);

/* Active expiry: a step of some tens of microseconds, with the databases taking turns. Returns
 * false when nothing was due. The caller keeps the time budget. */
bool expiry_step(struct store *store);
/* Nothing falls due before this time, which is NEVER_MS if nothing has a deadline. */
int64_t expiry_next_due_ms(const struct store *store);
