/* persist/snapshot/writer.h: writes a whole store to a sink, in one pass and without seeking.
 * It starts no thread and takes no lock but the allocator's, so a forked child may call it. The
 * sink gets one write for each frame of about 1 MiB before compression, and may sync in it.
 * `give_back` is as in store_walk(). */
#pragma once

#include "core/store/store.h"
#include "persist/rdb/bytes.h"
#include "persist/snapshot/header.h"

/* In our container (persist/snapshot/format.h). */
int snapshot_write(struct store *store, const struct snapshot_header *header, bool give_back,
                   struct byte_sink *sink, struct error *err);
/* As a plain RDB file, for Redis. `position` may be NULL. */
int snapshot_write_plain(struct store *store, const struct stream_position *position,
                         bool give_back, struct byte_sink *sink, struct error *err);
