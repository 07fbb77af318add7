/* tools/kvdump/input/stand_ins.h: keeps track, during a replay, of what a store cannot hold.
 * A stream or a module's key is kept as a string that starts with a random tag, so that DEL,
 * RENAME, EXPIRE, FLUSHDB and the like act on it as they did in Redis. Its own commands are not
 * run: they only add their size to it. Libraries and module data are listed beside the store. */
#pragma once

#include "core/base/map.h"
#include "persist/import/aof.h"
#include "tools/kvdump/input/entry.h"

struct stand_ins {
    struct store *store;
    uint64_t tag[2];
    struct map
        keyless; /* From a type byte and a name to a struct buf, laid out like the strings. */
    struct rdb_opaque opaque;
    char encoding[16];
};

void stand_ins_init(struct stand_ins *stand_ins, struct store *store);
void stand_ins_release(struct stand_ins *stand_ins);

/* Takes the reader's current item. */
int stand_ins_load(struct stand_ins *stand_ins, struct rdb_reader *reader,
                   const struct rdb_item *item, struct error *err);
/* Takes a command of a stream, a module or a library, or returns false. */
bool stand_ins_apply(struct stand_ins *stand_ins, const struct aof_command *command);

/* If the entry, made from a record, is a stand-in, turns it into what it stands for. */
void stand_ins_reveal(struct stand_ins *stand_ins, struct entry *entry);
/* Describes one of `keyless`. */
void stand_ins_describe(struct stand_ins *stand_ins, const struct map_entry *keyless,
                        struct entry *entry);
