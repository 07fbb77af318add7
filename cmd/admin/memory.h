/* cmd/admin/memory.h: the memory accounts as INFO and MEMORY STATS show them.
 * used_memory is the databases plus mem_not_counted_for_evict: the buffers of the log, of replicas
 * and of clients, and what is on its way to being freed. */
#pragma once

#include "cmd/engine/engine.h"

struct memory_report {
    struct engine *engine;
    size_t peak;
};

void memory_report_init(struct memory_report *report, struct engine *engine);
/* On each tick, for the peak. */
void memory_report_sample(struct memory_report *report);
