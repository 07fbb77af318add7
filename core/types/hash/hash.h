/* core/types/hash/hash.h: hashes, whose fields may have deadlines.
 * A small hash is packed in its record, and becomes a table for good once it passes the
 * hash-max-listpack-* settings. Functions see fields as they are stored, overdue or not.
 * Moves: a function that takes `struct record **` may move the record and updates the pointer. No
 * argument may point into the hash. An emptied hash is left for the caller to delete. */
#pragma once

#include "core/types/collection.h"
#include "core/types/encoding/item.h"

/* Field deadlines are from 0 to this, Redis's limit. A later one in a file is brought forward. */
#define HASH_DEADLINE_MAX_MS ((INT64_C(1) << 46) - 1)
/* For hash_set(): the field keeps the deadline that it has. */
#define KEEP_DEADLINE INT64_C(-2)

extern const struct collection_type hash_type;

/* A field's contents. They last until the hash changes. */
struct hash_value {
    struct slice text;
    int64_t deadline_ms;
    struct item_digits digits;
};

bool hash_get(const struct record *record, struct slice field, struct hash_value *value);
/* True if the field is new. `deadline_ms` may be NO_DEADLINE or KEEP_DEADLINE. */
bool hash_set(struct db *db, struct record **record, struct slice field, struct slice value,
              int64_t deadline_ms);
/* Makes or replaces the key, from `count` pairs of field and value, without deadlines. */
struct record *hash_create(struct db *db, struct slice key, const struct slice *pairs,
                           size_t count);
/* The field must exist. `deadline_ms` may be NO_DEADLINE. */
void hash_set_deadline(struct db *db, struct record **record, struct slice field,
                       int64_t deadline_ms);
bool hash_remove(struct db *db, struct record **record, struct slice field);
/* The earliest deadline of any field, or NO_DEADLINE, in constant time. */
int64_t hash_first_deadline_ms(const struct record *record);
/* The fields that store_is_overdue() hides, in time proportional to their number. */
size_t hash_overdue_count(const struct store *store, const struct record *record);
/* As table_scan(). A packed hash is visited whole. */
uint64_t hash_scan(const struct record *record, uint64_t cursor, element_visitor *visit,
                   void *context);

/* Removes at most `*most` fields that are overdue at the store's time, earliest first, and
 * subtracts their number. `removing` hears of each just before it goes, and must not change the
 * store. Returns the record, which may have moved and may be empty (hash_type.length), and sets
 * `*next_ms` to the earliest deadline left, or NEVER_MS. It ignores expiry_mode and leaves the
 * statistics alone. Constant time when none is due. */
struct record *hash_expire_fields(struct db *db, struct record *record, size_t *most,
                                  int64_t *next_ms,
                                  void (*removing)(void *context, struct slice field),
                                  void *context);
