/* cmd/data/bitfield.h: the commands that treat a string as integers of any width. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group bitfield_commands;
