/* cmd/admin/client_commands.h: CLIENT. */
#pragma once

#include "cmd/engine/call.h"

/* The context is the struct clients. */
extern const struct command_group client_commands;

/* Replies with an error and returns false if the name is not printable or has a space. */
bool client_check_name(struct call *call, struct slice name);
/* Replaces a string that may be NULL; an empty text leaves NULL. */
void client_set_label(char **label, struct slice text);
