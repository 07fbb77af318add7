/* cmd/admin/latency_commands.h: LATENCY, which shows cmd/engine/latency.h. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group latency_commands;
