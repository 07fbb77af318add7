/* persist/rdb/payload.h: the payloads of DUMP and RESTORE.
 *
 *   type byte and value, as in an RDB file; RDB version (2 bytes); CRC-64 of all that (8 bytes)
 *
 * Numbers are little-endian. We read the payloads of any Redis or Valkey whose type we know. */
#pragma once

#include "core/store/store.h"
#include "persist/rdb/reader.h"

/* Appends the payload of a record's value, overdue fields included. */
void payload_dump(struct buf *out, const struct record *record);
void payload_dump_opaque(struct buf *out, const struct rdb_opaque *opaque);

/* Makes the key, or replaces it, from a payload. On failure nothing has changed, and the message is
 * the text of RESTORE's reply after "ERR ". Overdue fields are restored like any other. */
int payload_restore(struct db *db, struct slice key, int64_t deadline_ms, struct slice payload,
                    struct record **record, struct error *err);
/* Fails exactly when payload_restore() would. */
int payload_check(struct slice payload, struct error *err);
