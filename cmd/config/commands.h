/* cmd/config/commands.h: the CONFIG command, and the settings that act on the command table. */
#pragma once

#include "cmd/config/update.h"
#include "cmd/engine/command.h"

struct command_table;

/* The context that config_commands is registered with. */
struct config_editor {
    struct config *config;
    struct config_listener listener;
};

extern const struct command_group config_commands;

/* Carries out rename-command, once every command has been added. An error names the line. */
int config_rename_commands(const struct config *config, struct command_table *table,
                           struct error *err);
