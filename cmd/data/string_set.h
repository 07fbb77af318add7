/* cmd/data/string_set.h: the commands that replace or delete a whole string. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group string_set_commands;
