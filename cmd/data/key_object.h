/* cmd/data/key_object.h: OBJECT and MEMORY USAGE, which show how a key is stored. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group key_object_commands;
