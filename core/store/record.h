/* core/store/record.h: one key with its deadline and its value, in one slot of a page.
 *
 *   byte 0      kind (low 4 bits), deadline size (2 bits: none, 6 or 8 bytes), and the two high
 *               bits of the value code
 *   byte 1      low 8 bits of the value code: the size of an inline value, or VALUE_CODE_*
 *   byte 2      size of an inline key, or KEY_CODE_OUTSIDE
 *   bytes 3-5   access mark, for eviction (core/store/access.h)
 *   then        the deadline in Unix ms, little-endian; the key; the value
 *
 * A value is either a blob (a string or a packed collection) or an object (a large collection). A
 * long key or blob is on the heap, and the record holds its address (8 bytes) and size (4 bytes).
 * Nothing is aligned. Records are made and changed through core/store/db.h. */
#pragma once

#include "core/base/macros.h"
#include "core/base/mem.h"

#define NO_DEADLINE INT64_C(-1)
#define NEVER_MS INT64_MAX

enum value_type { TYPE_STRING, TYPE_LIST, TYPE_SET, TYPE_ZSET, TYPE_HASH, TYPE_ANY };

enum record_kind {
    KIND_FREE, /* An unused slot. */
    KIND_STRING,
    KIND_STRING_EDITED, /* Changed in place, which OBJECT ENCODING reports as "raw". */
    KIND_LIST_PACKED,
    KIND_LIST_OBJECT,
    KIND_SET_INTEGERS,
    KIND_SET_PACKED,
    KIND_SET_OBJECT,
    KIND_ZSET_PACKED,
    KIND_ZSET_OBJECT,
    KIND_HASH_PACKED,
    KIND_HASH_OBJECT,
    KIND_HASH_PACKED_TIMED, /* Fields of the two timed kinds may have deadlines. */
    KIND_HASH_OBJECT_TIMED,
};

enum {
    RECORD_HEADER_SIZE = 6,
    RECORD_OUTSIDE_SIZE = 12,
    RECORD_INLINE_KEY_MAX = 254,
    KEY_CODE_OUTSIDE = 255,
    RECORD_INLINE_VALUE_MAX = 1021,
    VALUE_CODE_OUTSIDE = 1022,
    VALUE_CODE_OBJECT = 1023,
    RECORD_SIZE_MAX = RECORD_HEADER_SIZE + 8 + RECORD_INLINE_KEY_MAX + RECORD_INLINE_VALUE_MAX,
};

struct record {
    uint8_t flags;
    uint8_t value_code;
    uint8_t key_code;
    uint8_t access[3];
    char body[];
};

/* The first member of every large collection. All that it allocates, itself included, is charged
 * to `account`, which the database adopts. */
struct object {
    struct mem_account account;
    /* Frees it all. It may run on a worker thread, and the account has no parent by then. */
    void (*destroy)(struct object *object);
};

static inline enum record_kind record_kind(const struct record *record)
{
    return (enum record_kind)(record->flags & 15);
}

static inline enum value_type kind_type(enum record_kind kind)
{
    static const uint8_t types[16] = {TYPE_ANY,  TYPE_STRING, TYPE_STRING, TYPE_LIST, TYPE_LIST,
                                      TYPE_SET,  TYPE_SET,    TYPE_SET,    TYPE_ZSET, TYPE_ZSET,
                                      TYPE_HASH, TYPE_HASH,   TYPE_HASH,   TYPE_HASH};
    return (enum value_type)types[kind];
}

static inline enum value_type record_type(const struct record *record)
{
    return kind_type(record_kind(record));
}

static inline bool record_has_timed_fields(const struct record *record)
{
    return record_kind(record) >= KIND_HASH_PACKED_TIMED;
}

static inline size_t record_deadline_size(const struct record *record)
{
    return (0x860U >> ((record->flags >> 2) & 12)) & 15;
}

static inline unsigned record_value_code(const struct record *record)
{
    return (unsigned)(record->flags >> 6) << 8 | record->value_code;
}

/* Unix ms, or NO_DEADLINE. */
static inline int64_t record_deadline_ms(const struct record *record)
{
    size_t size = record_deadline_size(record);
    if (size == 0)
        return NO_DEADLINE;
    uint64_t word; /* The 8 bytes that end with the deadline; a short one is their top. */
    memcpy(&word, (const char *)record + RECORD_HEADER_SIZE + size - 8, sizeof word);
    return (int64_t)(word >> (64 - 8 * size));
}

static inline struct slice record_read_outside(const char *field)
{
    const char *data;
    uint32_t size;
    memcpy(&data, field, sizeof data);
    memcpy(&size, field + sizeof data, sizeof size);
    return slice_of(data, size);
}

static inline struct slice record_key(const struct record *record)
{
    const char *field = record->body + record_deadline_size(record);
    if (UNLIKELY(record->key_code == KEY_CODE_OUTSIDE))
        return record_read_outside(field);
    return slice_of(field, record->key_code);
}

static inline const char *record_value_field(const struct record *record)
{
    size_t key_size = record->key_code == KEY_CODE_OUTSIDE ? RECORD_OUTSIDE_SIZE : record->key_code;
    return record->body + record_deadline_size(record) + key_size;
}

static inline bool record_is_object(const struct record *record)
{
    return record_value_code(record) == VALUE_CODE_OBJECT;
}

/* The value of a record that is not an object. */
static inline struct slice record_blob(const struct record *record)
{
    unsigned code = record_value_code(record);
    if (code == VALUE_CODE_OUTSIDE)
        return record_read_outside(record_value_field(record));
    return slice_of(record_value_field(record), code);
}

/* The same bytes, to be changed in place. */
static inline char *record_blob_data(struct record *record)
{
    return (char *)record_blob(record).data;
}

static inline struct object *record_object(const struct record *record)
{
    void *object;
    memcpy(&object, record_value_field(record), sizeof object);
    return object;
}
