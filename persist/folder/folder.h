/* persist/folder/folder.h: making, locking and filling a data folder. These calls block, and need
 * no loop. A snapshot is written under a temporary name, and counts only once it is published. */
#pragma once

#include "core/store/store.h"
#include "io/file/fs.h"
#include "persist/snapshot/header.h"

struct child;
struct platform;

/* Creates the folder and its parents if need be, and returns the descriptor that holds its lock.
 * ERR_BUSY if another process holds it for longer than one that is exiting would. */
int folder_lock(struct fs *fs, const char *folder, struct error *err);

/* The header for the first snapshot of a store with a new identity. */
struct snapshot_header folder_new_identity(struct platform *platform);

/* Writes and syncs the temporary file. `child` is the one that this runs in, or NULL. */
int folder_write_snapshot(struct fs *fs, const char *folder, struct store *store,
                          const struct snapshot_header *header, struct child *child,
                          struct error *err);
/* Makes the temporary file the folder's snapshot, durably, and returns its size. After a failure
 * the folder may have either snapshot. */
int64_t folder_publish_snapshot(struct fs *fs, const char *folder, uint64_t next_segment,
                                struct error *err);
/* Both steps, in this process. It leaves no temporary file. */
int64_t folder_save(struct fs *fs, const char *folder, struct store *store,
                    const struct snapshot_header *header, struct error *err);

/* Makes a data folder that holds this store. ERR_INVALID if the folder has data already. */
int folder_write_store(struct fs *fs, const char *folder, struct store *store, struct error *err);
