/* cmd/config/load.h: from `kvd [config-file] [--name value ...]` to a struct config.
 * Every line and flag is checked, also one that a later one overrides. An error names the file and
 * line, or the flag, and never shows a secret. Afterwards every path in the config is absolute. */
#pragma once

#include "cmd/config/config.h"
#include "core/base/buf.h"

/* `config` comes from config_init(), and is released by the caller whatever the result. argv[0] is
 * the program, and the caller has taken out the options that are not settings. */
int config_load(struct config *config, int argc, char *const *argv, struct error *err);

/* The same for the contents of a config file, but without config_check(). */
int config_load_text(struct config *config, const char *name, struct slice text, struct error *err);

/* Appends the message that names the inert settings that were given. False if there are none. */
bool config_describe_inert(const struct config *config, struct buf *out);
