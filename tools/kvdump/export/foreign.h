/* tools/kvdump/export/foreign.h: what exports do with streams and module data: carry them over as
 * they are, or refuse, but never drop them. */
#pragma once

#include "tools/kvdump/input/entry.h"

/* As entry_read_opaque(), but a value whose bytes are not known is an error. */
int foreign_read(struct entry *entry, const struct rdb_opaque **opaque, struct error *err);
/* Appends what DUMP would give for it. */
int foreign_dump(struct entry *entry, struct buf *payload, struct error *err);
/* ERR_UNSUPPORTED, with the entry's name, the reason, and the option that leaves it out. */
int foreign_refuse(const struct entry *entry, const char *reason, struct error *err);
