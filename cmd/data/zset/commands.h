/* cmd/data/zset/commands.h: the commands of sorted sets. */
#pragma once

#include "cmd/engine/command.h"

/* Access by member. */
extern const struct command_group zset_commands;
/* Ranges by rank, score or name. */
extern const struct command_group zset_range_commands;
/* Pops, with their blocking forms. */
extern const struct command_group zset_pop_commands;
/* Unions, intersections and differences. */
extern const struct command_group zset_algebra_commands;
