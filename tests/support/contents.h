/* tests/support/contents.h: stores with known contents, and sources that are awkward to read. */
#pragma once

#include "core/store/store.h"
#include "persist/rdb/bytes.h"

#define CONTENTS_NOW_MS INT64_C(1700000000000)

/* With the default settings, at CONTENTS_NOW_MS. */
struct store *contents_new_store(void);
/* Adds `keys` keys of every type and size class to several databases; the same for the same seed.
 */
void contents_fill(struct store *store, size_t keys, bool field_deadlines, uint64_t seed);
void contents_put_string(struct db *db, struct slice key, struct slice value, int64_t deadline_ms);
/* Covers keys, values, deadlines and the order of lists. A store's is the sum of its records'. */
uint64_t contents_record_digest(const struct db *db, const struct record *record);
uint64_t contents_digest(struct store *store);

/* Gives `step` bytes at a time, each run in a block of its own that the next call frees. */
struct stepped_source {
    struct byte_source source;
    struct slice rest;
    size_t step;
    char *run;
};

struct byte_source *stepped_source_init(struct stepped_source *stepped, struct slice bytes,
                                        size_t step);
void stepped_source_release(struct stepped_source *stepped);

/* Appends a whole file, or returns false. */
bool contents_read_file(const char *path, struct buf *out);
