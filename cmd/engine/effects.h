/* cmd/engine/effects.h: spreads the news of a change to the log, to watchers, to blocked clients
 * and to subscribers. It holds the parts of cmd/engine/call.h that report changes, and does the
 * same for the changes that the store makes on its own. */
#pragma once

#include "cmd/engine/call.h"

/* Becomes the store's observer, as the settings and engine->hooks now require. */
void effects_observe_store(struct engine *engine);
/* Logs the request as it came, under the command's original name. */
void effects_log_request(struct call *call);
