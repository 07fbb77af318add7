/* cmd/config/rewrite.h: makes the config file say what is in force.
 * Only the lines of settings that differ from what the file and its includes say are touched. The
 * file is replaced atomically and durably, with its mode and, where allowed, its owner. */
#pragma once

#include "cmd/config/config.h"

/* config->file is not empty. */
int config_rewrite(const struct config *config, struct error *err);
