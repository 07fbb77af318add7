/* cmd/replication/commands.h: REPLICAOF, and the commands that a replica sends to its primary. */
#pragma once

#include "cmd/engine/command.h"

/* The context is the struct replication. */
extern const struct command_group replication_commands;
