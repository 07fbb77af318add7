/* cmd/data/key/database.h: the commands that work on a whole database. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group db_commands;

/* Parses a database number. On failure it replies and returns NULL. */
struct db *db_argument(struct call *call, struct slice text);
