#include "cmd/server/log_gate.h"

#include <stdio.h>

void log_gate_follow(struct log_gate *gate)
{
    struct engine *engine = gate->clients->engine;
    const struct persist_gate *state = gate->state;
    engine->gates.disk_fault = NULL;
    if (UNLIKELY(state->refusal != NULL)) {
        snprintf(gate->refusal, sizeof gate->refusal, "MISCONF %s", state->refusal);
        engine->gates.disk_fault = gate->refusal;
    }

    if (state->acknowledged != gate->released) {
        gate->released = state->acknowledged;
        clients_release_held(gate->clients, state->acknowledged);
    }
    bool failed = state->refusal != NULL && state->log_failed;
    /* Beside a busy script, its caller's output cannot be rewritten yet. */
    if (UNLIKELY(failed) && engine->gates.busy != NULL)
        return;
    if (UNLIKELY(failed) && engine->unacked.acknowledged != UINT64_MAX)
        clients_fail_held(gate->clients, gate->refusal);
    unacked_advance(&engine->unacked, failed ? UINT64_MAX : state->acknowledged);

    bool was_behind = engine->gates.log_behind;
    engine->gates.log_behind = !failed && persist_is_congested(&engine->changes);
    if (was_behind && !engine->gates.log_behind)
        clients_retry_postponed(gate->clients);
}
