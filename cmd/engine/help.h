/* cmd/engine/help.h: what clients are told about commands that they name: a container's HELP, and
 * the errors for commands that do not exist here. */
#pragma once

#include "cmd/engine/command.h"
#include "core/base/buf.h"

/* Its context is the container's struct table_entry. */
extern const struct command help_row;

void help_append_upper(struct buf *out, const char *name);
/* The text of the error reply. */
void help_unknown_command(struct buf *out, int argc, const struct slice *argv);
void help_unknown_subcommand(struct buf *out, const char *container, struct slice word);
