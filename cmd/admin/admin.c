#include "cmd/admin/admin.h"

#include "cmd/admin/client_commands.h"
#include "cmd/admin/command_commands.h"
#include "cmd/admin/connection.h"
#include "cmd/admin/latency_commands.h"
#include "cmd/admin/memory.h"
#include "cmd/admin/monitor.h"
#include "cmd/admin/pubsub.h"
#include "cmd/admin/slow_log.h"
#include "cmd/admin/stats.h"

#include <stdlib.h>

struct admin {
    struct stats stats;
    struct memory_report memory;
    struct slow_log slow_log;
    struct monitors monitors;
};

struct admin *admin_create(struct clients *clients)
{
    struct engine *engine = clients->engine;
    struct admin *admin = mem_zalloc(NULL, sizeof *admin);
    stats_init(&admin->stats, clients);
    memory_report_init(&admin->memory, engine);
    slow_log_init(&admin->slow_log, engine);
    monitors_init(&admin->monitors, clients);
    engine_add_commands(engine, &connection_commands, &admin->monitors);
    engine_add_commands(engine, &client_commands, clients);
    engine_add_commands(engine, &command_commands, NULL);
    engine_add_commands(engine, &latency_commands, NULL);
    engine_add_commands(engine, &pubsub_commands, NULL);
    return admin;
}

void admin_destroy(struct admin *admin)
{
    slow_log_clear(&admin->slow_log);
    free(admin);
}

void admin_tick(struct admin *admin)
{
    stats_sample(&admin->stats);
    memory_report_sample(&admin->memory);
}
