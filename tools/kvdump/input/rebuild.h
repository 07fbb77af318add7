/* tools/kvdump/input/rebuild.h: builds in memory the store that an input's history leads to, with
 * the server's own engine. */
#pragma once

#include "cmd/engine/replay.h"
#include "tools/kvdump/input/history.h"
#include "tools/kvdump/input/stand_ins.h"

struct rebuild {
    struct engine *engine;
    struct stand_ins stand_ins;
    /* Set its `until`, `origin` and `progress`, and give it to history_read() or rescue_read(). */
    struct history history;
    /* If set, a command that fails is listed here and passed over, as it must be when part of the
     * history before it is missing. */
    struct remarks *failures;

    /* Private. */
    struct scripting *scripting; /* The AOF of Redis 6 and older may hold scripts. */
    struct replay *replay;
    int db;
};

/* An engine with the data commands alone. */
struct engine *offline_engine_create(const struct config *config);

struct rebuild *rebuild_create(const struct config *config);
void rebuild_destroy(struct rebuild *rebuild);
