/* core/types/value.h: what can be done to a value of any type: list it, build it, copy it, size it.
 * Snapshots, DUMP and RESTORE, COPY, SORT and kvdump work through this and know no encoding. */
#pragma once

#include "core/types/collection.h"

/* The operations of any type but strings. */
const struct collection_type *value_collection_type(enum value_type type);

/* "string", "list", "set", "zset" or "hash". */
const char *value_type_name(enum value_type type);
/* Redis's name for the encoding. */
const char *value_encoding_name(const struct record *record);
/* The elements of a collection, overdue fields included, or the bytes of a string. */
size_t value_length(const struct record *record);
/* Visits a collection, overdue fields included: a list in order, a sorted set by rank. It writes
 * to no memory of the value, so that a forked child copies no page. */
int value_each(const struct record *record, element_visitor *visit, void *context);
/* The earliest deadline among a hash's fields, or NO_DEADLINE. */
int64_t value_first_field_deadline_ms(const struct record *record);
/* Copies value and deadline to `key` in `to`, replacing it. It must not be the record's own key. */
struct record *value_copy(const struct record *record, struct db *to, struct slice key);

/* Builds a collection, element by element, under a key that it replaces. */
struct value_builder {
    struct db *db;
    struct record *record; /* Always the key's current record; delete it if it stays empty. */
    uint64_t seen[128];    /* Private: a Bloom filter of the members, while they are packed. */
};

void value_build(struct value_builder *builder, struct db *db, struct slice key,
                 enum value_type type, int64_t deadline_ms);
/* False if the member or field is already there. */
bool value_build_add(struct value_builder *builder, const struct element *element);

/* What MEMORY USAGE reports. It depends on the contents and the encoding, never on the order of
 * past changes, and takes constant time for an object. */
size_t value_memory_usage(const struct record *record);

/* Gives value_memory_usage() of the collection that a builder would make of the same elements, in
 * constant memory. For a string, use db_key_memory(). */
struct value_sizer;
struct value_sizer *value_sizer_create(const struct store_settings *settings);
void value_sizer_destroy(struct value_sizer *sizer);
void value_sizer_begin(struct value_sizer *sizer, enum value_type type);
void value_sizer_add(struct value_sizer *sizer, const struct element *element);
size_t value_sizer_end(struct value_sizer *sizer, size_t key_size, int64_t deadline_ms);
