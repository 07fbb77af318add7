/* cmd/data/string_lcs.h: LCS, the longest common subsequence of two strings. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group string_lcs_commands;
