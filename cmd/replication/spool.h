/* cmd/replication/spool.h: holds the data of a full sync until all of it has come, so that a
 * replica serves its old data meanwhile, and still has it if the primary dies on the way.
 * A worker writes it to a file without a name in the data folder; the last few megabytes, and so
 * all of a small dataset, stay in memory. */
#pragma once

#include "io/file/fs.h"
#include "persist/rdb/bytes.h"

struct spool;

struct spool *spool_create(struct fs *fs, const char *folder, struct mem_account *account);
/* At any time; what is left to do happens in the background. */
void spool_destroy(struct spool *spool);

/* Takes all of the bytes, or fails because an earlier write did. */
int spool_add(struct spool *spool, struct slice bytes, struct error *err);
/* Whether the disk is behind, so that nothing should be added for now. */
bool spool_is_full(const struct spool *spool);
bool spool_is_writing(const struct spool *spool);
/* Reads it all back, blocking. It must not be writing. The source lasts as long as the spool. */
struct byte_source *spool_source(struct spool *spool);
