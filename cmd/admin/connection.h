/* cmd/admin/connection.h: the handshake (AUTH, HELLO), RESET, QUIT, PING, ECHO and TIME. */
#pragma once

#include "cmd/engine/command.h"

/* The context is the struct monitors. */
extern const struct command_group connection_commands;
