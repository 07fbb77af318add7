/* cmd/data/sort_commands.h: SORT and SORT_RO. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group sort_commands;
