/* core/store/db.h: finding and changing the keys of one database.
 * Moves: a function that returns a record may have moved it, so the pointer passed in, and slices
 * of its key and value, are dead. Other records stay where they are until background work runs,
 * which is never during a command. No argument may point into the record that is being changed.
 * Sizes: keys and blobs are smaller than 4 GiB. Deadlines are not negative, or are NO_DEADLINE. */
#pragma once

#include "core/store/store.h"

enum lookup_flags {
    LOOKUP_TOUCH = 1, /* Counts as a use, for eviction. */
    LOOKUP_COUNT = 2, /* Counts as a hit or a miss. */
};

/* The record as it is stored, overdue or not. */
struct record *db_find(const struct db *db, struct slice key);
/* The record as a client sees it, after lazy expiry of the key and of its fields. */
struct record *db_lookup(struct db *db, struct slice key, unsigned flags);

/* Makes the key, or replaces all of it, with a blob of `size` bytes for the caller to fill. */
struct record *db_put(struct db *db, struct slice key, enum record_kind kind, size_t size,
                      int64_t deadline_ms);
/* The same when the caller has just looked the key up and found `record`. */
struct record *db_replace(struct db *db, struct record *record, enum record_kind kind, size_t size,
                          int64_t deadline_ms);
/* Changes a blob's size and keeps the bytes that fit. Growth is amortised. */
struct record *db_resize(struct db *db, struct record *record, size_t size);
/* Gives a blob that is too large to be inline another mem_alloc() block of the same size, and
 * returns the old one. No account changes. */
char *db_exchange_blob(struct record *record, char *block);
/* Replaces the value with an object, which the database now owns. The deadline stays. */
struct record *db_set_object(struct db *db, struct record *record, enum record_kind kind,
                             struct object *object);
/* Relabels the value: a blob as another kind of blob, an object as another kind of object. */
struct record *db_set_kind(struct db *db, struct record *record, enum record_kind kind);
struct record *db_set_deadline(struct db *db, struct record *record, int64_t deadline_ms);
/* Tells active expiry that a field of this timed hash falls due at deadline_ms. */
void db_schedule_fields(struct db *db, struct record *record, int64_t deadline_ms);
/* Gives the value, deadline and access mark to `key` in `to`, which must not exist there. */
struct record *db_move(struct db *db, struct record *record, struct db *to, struct slice key);
/* With `lazy`, a large value is freed on another thread. */
void db_delete(struct db *db, struct record *record, bool lazy);

/* With `lazy`, the memory is freed in the background. Either way it leaves the accounts now. */
void db_flush(struct db *db, bool lazy);
void db_swap(struct db *a, struct db *b);
/* Sizes an empty database's index for `keys` keys. The caller bounds the number. */
void db_reserve(struct db *db, size_t keys);

size_t db_key_count(const struct db *db);
size_t db_deadline_count(const struct db *db);
/* The mean time left to the keys that have a deadline, or 0. */
int64_t db_average_ttl_ms(const struct db *db);
/* The database's records, index and values. */
size_t db_memory(const struct db *db);
/* The share of db_memory() that a key takes, with a blob of blob_size or else with an object, not
 * counting the object itself. It depends on nothing else, so offline tools get the same figure. */
size_t db_key_memory(size_t key_size, int64_t deadline_ms, bool is_object, size_t blob_size);

/* A random record, overdue or not, or NULL if there is none. */
struct record *db_random(struct db *db);
/* Visits a few records, overdue ones too, and returns the next cursor; 0 starts and ends a scan.
 * A key that exists throughout is visited at least once. `visit` must not change the database. */
uint64_t db_scan(const struct db *db, uint64_t cursor,
                 void (*visit)(void *context, const struct record *record), void *context);

/* Hints that a key will be looked up: first its bucket and, a while later, its record. */
void db_prefetch_bucket(const struct db *db, uint64_t key_digest);
void db_prefetch_record(const struct db *db, uint64_t key_digest);
/* Hints that a new key will be put. */
void db_prefetch_insert(const struct db *db, uint64_t key_digest);
