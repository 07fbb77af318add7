/* cmd/data/string.h: the commands that read a string or edit it in place, counters included. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group string_commands;
