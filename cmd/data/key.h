/* cmd/data/key.h: the commands that test, delete, rename, move and copy keys of any type. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group key_commands;
