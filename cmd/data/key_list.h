/* cmd/data/key_list.h: the commands that find keys without naming them. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group key_list_commands;
