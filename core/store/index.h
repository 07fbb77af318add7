/* core/store/index.h: finds a record by its key.
 * A directory, chosen by the top bits of a key's position, points to segments of one page each. A
 * segment is 256 cache-line buckets of ten one-byte tags and ten five-byte references; a reference
 * counts pairs of bytes from the start of the record pool, so it reaches 2 TiB. A full bucket
 * overflows into the next. A segment splits or merges alone, which takes some tens of microseconds.
 * Ownership: records are borrowed, and must hold their key for as long as they are listed. */
#pragma once

#include "core/base/random.h"
#include "core/store/pool.h"
#include "core/store/record.h"

#define INDEX_REACH_BYTES ((size_t)1 << 41)

enum {
    INDEX_DEPTH_MAX = 31,
    INDEX_BYTES_PER_KEY = 10, /* At the mean load, which barely changes with the number of keys. */
};

struct index {
    struct bucket **directory; /* NULL while the index is empty. */
    unsigned depth;            /* The directory has 2^depth entries. */
    char *records;             /* The base of the record pool. */
    size_t count;
    struct pool *pool;
    struct mem_account *account;
    uint32_t segments_at_depth[INDEX_DEPTH_MAX + 1];
};

/* `digest` is always digest_of() the key. */
struct record *index_find(const struct index *index, struct slice key, uint64_t digest);
/* The key must not be listed yet. */
void index_insert(struct index *index, struct record *record, uint64_t digest);
void index_remove(struct index *index, const struct record *record, uint64_t digest);
void index_replace(struct index *index, const struct record *old, struct record *record,
                   uint64_t digest);

void index_prefetch_bucket(const struct index *index, uint64_t digest);
void index_prefetch_insert(const struct index *index, uint64_t digest);
void index_prefetch_record(const struct index *index, uint64_t digest);

/* Gives an empty index the segments that `count` keys need. */
void index_reserve(struct index *index, size_t count);
/* Frees some of an index that is no longer used, from `*progress` on (0 at first). Returns false
 * once it is all gone. */
bool index_dismantle(struct index *index, size_t *progress);
/* Moves the pool's highest segment, whichever index has it, to the lowest free page. */
void index_lower_top_segment(struct pool *pool);

struct record *index_random(const struct index *index, struct random *random);
/* As db_scan(). */
uint64_t index_scan(const struct index *index, uint64_t cursor,
                    void (*visit)(void *context, const struct record *record), void *context);
