/* tests/support/config_rig.h: a config, and a scratch folder as the working directory. */
#pragma once

#include "cmd/config/update.h"
#include "core/base/buf.h"

struct config_rig {
    struct config config;
    struct error err;
    struct config_listener listener; /* Accepts everything, unless a test replaces it. */
    char folder[32];
    struct buf text;
};

void config_rig_open(struct config_rig *rig);
void config_rig_close(struct config_rig *rig);

void config_rig_write(const char *path, struct slice text);
/* The results of these two last until the next call of either. */
const char *config_rig_read(struct config_rig *rig, const char *path);
const char *config_rig_get(struct config_rig *rig, const char *name);

/* Starts afresh from a command line, given without the program and with a config file's quoting. */
int config_rig_load(struct config_rig *rig, const char *arguments);
/* CONFIG SET, with the same quoting. */
int config_rig_set(struct config_rig *rig, const char *pairs);
