/* cmd/admin/client_line.h: the line that describes a client in CLIENT LIST and CLIENT INFO. */
#pragma once

#include "cmd/clients/clients.h"

void client_append_line(const struct client *client, struct buf *out);
