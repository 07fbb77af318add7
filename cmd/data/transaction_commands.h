/* cmd/data/transaction_commands.h: MULTI, EXEC, DISCARD, WATCH and UNWATCH. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group transaction_commands;
