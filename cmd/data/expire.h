/* cmd/data/expire.h: the commands that set and show a key's deadline. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group expire_commands;
