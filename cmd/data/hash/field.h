/* cmd/data/hash/field.h: the steps that hash commands share.
 * The key is the first argument, and a NULL record is a missing key.
 * Overdue fields may still be stored: on a replica, or when more fell due than one lookup removes.
 * Commands treat them as missing, but a replay does not, so a write that depends on whether a field
 * exists must be logged by its effect while hash_field_any_overdue(). */
#pragma once

#include "cmd/engine/call.h"
#include "core/types/hash/hash.h"

/* `record` is not NULL. */
static inline bool hash_field_any_overdue(const struct call *call, const struct record *record)
{
    return record_has_timed_fields(record) &&
           store_is_overdue(call->db->store, hash_first_deadline_ms(record));
}

/* The field as a client sees it. */
static inline bool hash_field_find(const struct call *call, const struct record *record,
                                   struct slice field, struct hash_value *value)
{
    return record != NULL && hash_get(record, field, value) &&
           !store_is_overdue(call->db->store, value->deadline_ms);
}

/* Replies with the field's value or with null. True if it was there. */
bool hash_field_reply(struct call *call, const struct record *record, struct slice field);
/* Sets `count` pairs of field and value, making the key if need be. Returns how many were new.
 * `deadline_ms` is NO_DEADLINE or KEEP_DEADLINE. */
size_t hash_field_store(struct call *call, struct record **record, const struct slice *pairs,
                        size_t count, int64_t deadline_ms);
/* Logs the pairs as HSET, and then any deadline that they have, since HSET clears it. */
void hash_field_log(struct call *call, const struct record *record, const struct slice *pairs,
                    size_t count);
/* Reports that fields were removed, and deletes the key if none is left. */
void hash_field_removed(struct call *call, struct record *record);
