/* cmd/admin/command_commands.h: COMMAND, which shows the command table. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group command_commands;
