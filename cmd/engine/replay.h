/* cmd/engine/replay.h: applies stored commands to an engine, as recovery, an import and kvdump do.
 * Nothing expires, is evicted, waits or is refused, and replies are dropped. A command that is
 * unknown or fails stops the replay, because skipping it would serve a store that never was.
 * MULTI and EXEC work, so an unfinished transaction at the end has no effect. */
#pragma once

#include "cmd/engine/engine.h"

struct replay;

struct replay *replay_create(struct engine *engine);
void replay_destroy(struct replay *replay);

/* Applies whole commands and notes, such as the payload of a log frame, with their keys prefetched.
 * ERR_CORRUPT for bytes that are not commands; ERR_UNSUPPORTED, naming the command and its first
 * argument, for one that is unknown or fails. */
int replay_commands(struct replay *replay, struct slice commands, struct error *err);
int replay_command(struct replay *replay, int argc, const struct slice *argv, struct error *err);
/* The same, for a caller that has called dispatch_find() already. */
int replay_request(struct replay *replay, struct table_entry *entry, int argc,
                   const struct slice *argv, struct error *err);

/* For the link to a primary, which sets an owner and reads the selected database. */
struct session *replay_session(struct replay *replay);
