/* cmd/data/key/commands.h: the commands of keys of any type, a group for each file. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group key_commands;
extern const struct command_group key_list_commands;
extern const struct command_group key_object_commands;
extern const struct command_group expire_commands;
extern const struct command_group dump_commands;
extern const struct command_group sort_commands;
