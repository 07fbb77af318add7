/* cmd/config/foreign.h: settings of Redis and Valkey that kvd does not have.
 * Most tune what kvd does in another way, and are inert: accepted, and without effect. One that
 * would leave the server less safe or less capable than its operator believes is refused. */
#pragma once

#include "cmd/config/config.h"
#include "core/base/buf.h"

struct foreign_setting {
    const char *name;
    const char *refusal;  /* Why it is refused, or NULL if it is inert. */
    const char *harmless; /* The value at which a refused setting is inert, or NULL. */
};

extern const struct foreign_setting foreign_settings[];
extern const size_t foreign_setting_count;

/* In any letter case, or NULL. */
const struct foreign_setting *foreign_find(struct slice name);
int foreign_check(const struct foreign_setting *setting, struct slice value, struct error *err);
/* Keeps the value in config->inert, so that CONFIG GET can give it back. */
void foreign_remember(const struct foreign_setting *setting, struct config *config,
                      struct slice value);
