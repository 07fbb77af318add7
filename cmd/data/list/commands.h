/* cmd/data/list/commands.h: the commands of lists. */
#pragma once

#include "cmd/engine/command.h"

/* Pushes, and access by index or by value. */
extern const struct command_group list_commands;
/* Pops and moves, with their blocking forms. */
extern const struct command_group list_pop_commands;
