/* persist/gate.h: works out struct persist_gate: which replies may leave, and why writes are
 * refused. Private to persist/. */
#pragma once

#include "core/base/error.h"

#include <stdbool.h>

struct persist;

/* `context` is the struct persist. */
void gate_update(void *context);
/* Whether the fsync mode's promise holds for every write that has been acknowledged. */
bool gate_is_covered(const struct persist *persist);
/* Refuses writes until a new log is durable, or none is wanted. */
void gate_fail_log(struct persist *persist, const struct error *failure);
/* Whether stop-writes-on-bgsave-error applies now. */
bool gate_stops_for_failed_save(const struct persist *persist);
/* Makes the latest checkpoint's failure the reason that such a refusal gives. */
void gate_explain_failed_save(struct persist *persist);
