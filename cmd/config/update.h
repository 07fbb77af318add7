/* cmd/config/update.h: changes several settings of a running server, all of them or none. */
#pragma once

#include "cmd/config/config.h"

struct config_listener {
    /* Makes the server follow the values that are in the config now. If it fails, the old values
     * are put back and it is called again. */
    int (*apply)(void *context, struct error *err);
    void *context;
};

/* `pairs` is `count` pairs of name and value. The message of a failure is CONFIG SET's reply. */
int config_update(struct config *config, const struct config_listener *listener, size_t count,
                  const struct slice *pairs, struct error *err);
