/* cmd/data/string/commands.h: the commands of strings, counters and bits, a group for each file. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group string_commands;
extern const struct command_group string_set_commands;
extern const struct command_group string_lcs_commands;
extern const struct command_group bit_commands;
extern const struct command_group bitfield_commands;
