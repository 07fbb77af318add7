/* persist/snapshot/reader.h: reads a snapshot of ours, or an RDB file that is plain or compressed
 * with zstd; the first bytes tell which.
 * Threads: the source and all callbacks run on the caller's. Frames of our container after the
 * first are decompressed on a thread that the reader owns.
 * Errors carry the offset but not the file's name. A newer container is ERR_UNSUPPORTED. */
#pragma once

#include "persist/rdb/load.h"
#include "persist/snapshot/header.h"

enum snapshot_form { SNAPSHOT_CONTAINER, SNAPSHOT_PLAIN_RDB, SNAPSHOT_ZSTD_RDB };

struct file;
struct snapshot_reader;

/* The short way for a file that must be our container: reads its header, and then loads it unless
 * `store` is NULL. Its errors do name the file. */
int snapshot_read_file(const struct file *file, struct snapshot_header *header, struct store *store,
                       const struct load_options *options, struct error *err);

/* Whether a file that starts with these bytes, of which 12 are enough, claims one of the forms. */
bool snapshot_has_magic(struct slice start);

struct snapshot_reader *snapshot_reader_create(struct byte_source *source);
void snapshot_reader_destroy(struct snapshot_reader *reader);

/* Reads as far as the container's header. Comes before all that follows. */
int snapshot_open(struct snapshot_reader *reader, struct error *err);
enum snapshot_form snapshot_form(const struct snapshot_reader *reader);
/* NULL unless the form is SNAPSHOT_CONTAINER and the header is intact. */
const struct snapshot_header *snapshot_header(const struct snapshot_reader *reader);

/* rdb_load() and then snapshot_finish(). */
int snapshot_load(struct snapshot_reader *reader, struct store *store,
                  const struct load_options *options, struct error *err);

/* The RDB data inside, for its info or to be read item by item. */
struct rdb_reader *snapshot_rdb(struct snapshot_reader *reader);
/* After the last item: checks the rest of a compressed file, and that nothing follows it. Bytes
 * after a plain RDB file are left to the caller. */
int snapshot_finish(struct snapshot_reader *reader, struct error *err);
/* Those bytes. The source lasts as long as the reader. */
struct byte_source *snapshot_rest(struct snapshot_reader *reader);
/* How much of the source has been consumed. */
uint64_t snapshot_offset(const struct snapshot_reader *reader);

/* What was passed over to get past damage. */
struct snapshot_gap {
    uint64_t from; /* Offsets in the file. */
    uint64_t to;
    uint64_t keys_before; /* How many keys were written before the place where reading resumes. */
};

/* After ERR_CORRUPT from any function here or from the RDB reader: moves to the next intact frame
 * that starts with a key. Returns 1 if reading can go on, 0 if nothing more can be read (gap->to is
 * then 0 unless the container's last mark was found), or an error. */
int snapshot_skip_damage(struct snapshot_reader *reader, struct snapshot_gap *gap,
                         struct error *err);
