/* cmd/data/hash/commands.h: the commands of hashes, and of their fields' deadlines. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group hash_commands;
extern const struct command_group hash_deadline_commands;
