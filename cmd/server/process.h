/* cmd/server/process.h: the server as a process: its identity, its descriptors and its use of the
 * processor, with INFO's server, cpu and cluster sections. */
#pragma once

#include "cmd/engine/engine.h"
#include "io/net/loop.h"

struct process {
    struct engine *engine;
    struct loop *loop;
    char run_id[STREAM_ID_SIZE + 1];
    int64_t started_ms;
    uint64_t turns;
    int64_t turn_start_cpu_us; /* 0 while turns are not being timed. */
    int64_t longest_turn_cpu_us;
};

void process_init(struct process *process, struct engine *engine, struct loop *loop);
/* At the end of each turn. Timing one takes a system call, so it needs latency-monitor-threshold.
 */
void process_count_turn(struct process *process);

uint64_t process_random_seed(void);
/* Raises the descriptor limit, and returns how many of these clients it is enough for. */
int64_t process_allow_clients(int64_t count);
/* Lowers maxclients, with a warning, to what the descriptor limit allows. */
int process_fit_clients(struct config *config, struct error *err);
