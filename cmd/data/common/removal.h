/* cmd/data/common/removal.h: the ways in which a command gets rid of a key. With `lazy`, a large
 * value is freed on another thread. */
#pragma once

#include "cmd/engine/call.h"

/* Deletes the key and raises "del". */
void removal_delete(struct call *call, struct slice key, struct record *record, bool lazy);
/* The same, and logs DEL or UNLINK in place of the request. */
void removal_delete_logged(struct call *call, struct slice key, struct record *record, bool lazy);
/* Silently drops whatever is stored under a key that is about to get a new value. That includes an
 * overdue record, which a replica hides from lookups but keeps. */
void removal_make_way(struct db *db, struct slice key);
