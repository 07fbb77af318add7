/* cmd/data/dump.h: DUMP and RESTORE, whose payloads interchange with those of Redis. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group dump_commands;
