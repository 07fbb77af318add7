/* tools/kvdump/input/rescue.h: history_read() for damaged inputs. It reads all that a checksum
 * vouches for, also after a gap, and lists what it passed over in the origin's losses.
 * Redis's files have no way to find the place after damage, so they are read up to it. */
#pragma once

#include "tools/kvdump/input/history.h"

/* With `stop_at_damage`, no command is applied after a gap in the log. */
int rescue_read(struct history *history, struct location *location, bool stop_at_damage,
                struct error *err);
