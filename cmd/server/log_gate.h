/* cmd/server/log_gate.h: passes the state of the log on to the clients. It lets replies go as the
 * log acknowledges them, slows writers while it is behind, and refuses them when it has failed. */
#pragma once

#include "cmd/clients/clients.h"
#include "persist/persist.h"

struct log_gate {
    const struct persist_gate *state;
    struct clients *clients;
    uint64_t released; /* The position that held replies were last checked against. */
    char refusal[1024];
};

/* Call whenever the log may have moved: after the loop's callbacks, and after a flush. */
void log_gate_follow(struct log_gate *gate);
