/* cmd/data/bit.h: the commands that treat a string as an array of bits. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group bit_commands;
