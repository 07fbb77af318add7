/* cmd/data/string/value.h: what the string and bit commands share. A string is a blob, and an
 * integer is its decimal text. Throughout, `record` is what a lookup of the key has just found, and
 * is NULL for a missing key. */
#pragma once

#include "cmd/engine/call.h"

/* A missing key reads as the empty string. */
static inline struct slice string_of(const struct record *record)
{
    return record != NULL ? record_blob(record) : SLICE("");
}

static inline int64_t string_deadline_ms(const struct record *record)
{
    return record != NULL ? record_deadline_ms(record) : NO_DEADLINE;
}

/* The string, or null. */
static inline void string_reply(struct reply *reply, const struct record *record)
{
    if (record != NULL)
        reply_bulk(reply, record_blob(record));
    else
        reply_null(reply);
}

/* Replaces whatever the key held with a string for the caller to fill. */
static inline struct record *string_make(struct db *db, struct slice key, struct record *record,
                                         size_t size, int64_t deadline_ms)
{
    return record != NULL ? db_replace(db, record, KIND_STRING, size, deadline_ms)
                          : db_put(db, key, KIND_STRING, size, deadline_ms);
}

/* Makes `value` the key's value, whatever it held before. */
static inline struct record *string_store(struct db *db, struct slice key, struct record *record,
                                          struct slice value, int64_t deadline_ms)
{
    record = string_make(db, key, record, value.size, deadline_ms);
    memcpy(record_blob_data(record), value.data, value.size);
    return record;
}

/* The size to which this call may grow a string. */
uint64_t string_size_limit(const struct call *call);
/* Replies with an error and returns false if `size` is beyond that. */
bool string_check_size(struct call *call, uint64_t size);

/* Returns the string's bytes for editing, after padding it with zeros to at least `size`. */
char *string_edit(struct db *db, struct slice key, struct record *record, size_t size);

/* Turns inclusive positions, negative ones counting from the end, into positions below `length`.
 * As in Redis, an end before the beginning means the first item. False if the range is empty. */
bool string_clamp_range(int64_t *start, int64_t *end, int64_t length);

/* Parses the position of a bit. If field_width is not 0, "#n" means the nth field of that width.
 * On failure it replies and returns false. */
bool string_parse_bit_offset(struct call *call, struct slice text, unsigned field_width,
                             uint64_t *offset);
