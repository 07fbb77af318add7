/* core/types/hash/hash_pack.h: the encoding of a small hash, behind core/types/hash/hash.h.
 * After a pack's header, which counts fields, come the fields (core/types/hash/field.h): those with
 * deadlines, earliest first, and then the others, oldest first. That is Redis's order too.
 * Positions are byte offsets, and the pack's size stands for "none". */
#pragma once

#include "core/types/encoding/pack.h"
#include "core/types/hash/field.h"

/* A field that is ready to be written. */
struct packed_field {
    struct item name;
    struct item value;
    int64_t deadline_ms;
};

static inline struct packed_field packed_field_of(struct slice name, struct slice value,
                                                  int64_t deadline_ms)
{
    return (struct packed_field){item_of(name), item_of(value), deadline_ms};
}

static inline size_t packed_field_size(const struct packed_field *field)
{
    return (field->deadline_ms != NO_DEADLINE ? FIELD_DEADLINE_SIZE : 0) + item_size(&field->name) +
           item_size(&field->value);
}

void packed_field_write(char *at, const struct packed_field *field);

static inline const char *hash_pack_name(const char *field)
{
    return UNLIKELY(field_is_timed(field)) ? field + FIELD_DEADLINE_SIZE : field;
}

static inline size_t hash_pack_next(const char *pack, size_t at)
{
    return (size_t)(item_end(item_end(hash_pack_name(pack + at))) - pack);
}

size_t hash_pack_find(struct slice pack, const struct item *name);
/* The position after the fields that are due before time_ms. Sets `*count` to their number. */
size_t hash_pack_skip_due(struct slice pack, int64_t time_ms, size_t *count);
int hash_pack_each(struct slice pack, element_visitor *visit, void *context);
int hash_pack_pick(struct slice pack, struct random *random, element_visitor *visit, void *context);

/* Adds a new field. Among equal deadlines it goes first, unless `last` is set. */
struct record *hash_pack_insert(struct db *db, struct record *record,
                                const struct packed_field *field, bool last);
struct record *hash_pack_replace(struct db *db, struct record *record, size_t at,
                                 const struct packed_field *field);
struct record *hash_pack_remove(struct db *db, struct record *record, size_t at);
