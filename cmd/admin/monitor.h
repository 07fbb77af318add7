/* cmd/admin/monitor.h: MONITOR, which shows a client every command that runs. */
#pragma once

#include "cmd/clients/clients.h"

struct monitors {
    struct engine *engine;
    struct buf clients; /* Of struct client pointers. */
};

void monitors_init(struct monitors *monitors, struct clients *clients);
/* The client need not be one of them. */
void monitors_remove(struct monitors *monitors, struct client *client);
