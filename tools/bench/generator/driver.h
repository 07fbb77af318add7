/* tools/bench/generator/driver.h: runs a plan against a server and checks every reply.
 * An operation is all of the plan's steps for one key. Each connection sends `depth` operations
 * at once and waits for all of their replies; the time that takes is one latency sample. */
#pragma once

#include "tools/bench/generator/pattern.h"

#include <signal.h>
#include <sys/types.h>

enum { PLAN_MAX_STEPS = 16 };

struct step {
    struct pattern request;
    struct pattern reply;
};

struct plan {
    int port;
    bool tls;
    bool epoll;
    pid_t server_pid; /* Whose CPU time to report, or 0. */
    size_t connections;
    size_t depth;
    uint64_t operations; /* The run ends at the first of these two limits. */
    int64_t duration_us;
    double rate; /* Operations a second, or 0 for no limit. */
    struct keys keys;
    struct step steps[PLAN_MAX_STEPS];
    size_t step_count;
    /* With it, the first step may get nil; the last step is sent only for the keys that did. */
    bool read_through;
    void (*started)(void);
    const volatile sig_atomic_t *stop;
};

struct outcome {
    const char *transport;
    uint64_t operations;
    uint64_t requests;
    uint64_t misses;
    double seconds;
    double cpu_seconds;
    double server_cpu_seconds;
    int64_t median_us;
    int64_t worst_us;
};

/* A wrong reply is ERR_CORRUPT. */
int driver_run(struct plan *plan, struct outcome *outcome, struct error *err);
