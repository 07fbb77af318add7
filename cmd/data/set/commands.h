/* cmd/data/set/commands.h: the commands on one set, and those that combine several. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group set_commands;
extern const struct command_group set_algebra_commands;
