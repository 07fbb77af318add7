#include "core/types/value.h"

#include "core/base/digest.h"
#include "core/types/hash/hash.h"
#include "core/types/list/list.h"
#include "core/types/set/set.h"
#include "core/types/zset/zset.h"

enum { EMBEDDED_STRING_MAX = 44 }; /* Where Redis's "embstr" ends. */

const struct collection_type *value_collection_type(enum value_type type)
{
    static const struct collection_type *const types[TYPE_ANY + 1] = {[TYPE_LIST] = &list_type,
                                                                      [TYPE_SET] = &set_type,
                                                                      [TYPE_ZSET] = &zset_type,
                                                                      [TYPE_HASH] = &hash_type};
    return types[type];
}

static const struct collection_type *type_of(const struct record *record)
{
    return value_collection_type(record_type(record));
}

const char *value_type_name(enum value_type type)
{
    static const char *const names[] = {
        [TYPE_STRING] = "string", [TYPE_LIST] = "list", [TYPE_SET] = "set",
        [TYPE_ZSET] = "zset",     [TYPE_HASH] = "hash", [TYPE_ANY] = "none",
    };
    return names[type];
}

const char *value_encoding_name(const struct record *record)
{
    static const char *const names[] = {
        [KIND_STRING] = "raw",
        [KIND_STRING_EDITED] = "raw",
        [KIND_LIST_PACKED] = "listpack",
        [KIND_LIST_OBJECT] = "quicklist",
        [KIND_SET_INTEGERS] = "intset",
        [KIND_SET_PACKED] = "listpack",
        [KIND_SET_OBJECT] = "hashtable",
        [KIND_ZSET_PACKED] = "listpack",
        [KIND_ZSET_OBJECT] = "skiplist",
        [KIND_HASH_PACKED] = "listpack",
        [KIND_HASH_OBJECT] = "hashtable",
        [KIND_HASH_PACKED_TIMED] = "listpackex",
        [KIND_HASH_OBJECT_TIMED] = "hashtable",
    };
    int64_t integer;
    if (record_kind(record) == KIND_STRING && record_blob(record).size <= EMBEDDED_STRING_MAX)
        return number_parse_int(record_blob(record), &integer) ? "int" : "embstr";
    return names[record_kind(record)];
}

size_t value_length(const struct record *record)
{
    if (record_type(record) == TYPE_STRING)
        return record_blob(record).size;
    return type_of(record)->length(record);
}

int value_each(const struct record *record, element_visitor *visit, void *context)
{
    return type_of(record)->each(record, visit, context);
}

int64_t value_first_field_deadline_ms(const struct record *record)
{
    return record_has_timed_fields(record) ? hash_first_deadline_ms(record) : NO_DEADLINE;
}

static int add_copy(void *builder, const struct element *element)
{
    value_build_add(builder, element);
    return 0;
}

struct record *value_copy(const struct record *record, struct db *to, struct slice key)
{
    int64_t deadline_ms = record_deadline_ms(record);
    if (record_is_object(record)) {
        struct value_builder builder;
        value_build(&builder, to, key, record_type(record), deadline_ms);
        builder.record = db_set_object(to, builder.record, record_kind(record),
                                       type_of(record)->create_object());
        value_each(record, add_copy, &builder);
        return builder.record;
    }
    struct slice blob = record_blob(record);
    struct record *copy = db_put(to, key, record_kind(record), blob.size, deadline_ms);
    memcpy(record_blob_data(copy), blob.data, blob.size);
    int64_t field_deadline_ms = value_first_field_deadline_ms(copy);
    if (field_deadline_ms != NO_DEADLINE)
        db_schedule_fields(to, copy, field_deadline_ms);
    return copy;
}

void value_build(struct value_builder *builder, struct db *db, struct slice key,
                 enum value_type type, int64_t deadline_ms)
{
    *builder = (struct value_builder){
        .db = db, .record = value_collection_type(type)->create(db, key, deadline_ms)};
}

/* Notes the member in the filter. True if it cannot have been noted before. */
static bool note_member(struct value_builder *builder, struct slice member)
{
    uint64_t digest = digest_of(member);
    uint64_t *word = &builder->seen[(digest >> 32) % ARRAY_SIZE(builder->seen)];
    uint64_t bits = UINT64_C(1) << (digest & 63) | UINT64_C(1) << (digest >> 6 & 63) |
                    UINT64_C(1) << (digest >> 12 & 63);
    bool is_new = (*word & bits) != bits;
    *word |= bits;
    return is_new;
}

bool value_build_add(struct value_builder *builder, const struct element *element)
{
    /* Searching a packed value for every member would take quadratic time. */
    const struct record *record = builder->record;
    bool surely_new = !record_is_object(record) && record_type(record) != TYPE_LIST &&
                      note_member(builder, element->member);
    return type_of(record)->add(builder->db, &builder->record, element, surely_new);
}

static size_t key_memory(size_t key_size, int64_t deadline_ms, struct footprint value)
{
    if (value.is_object)
        return db_key_memory(key_size, deadline_ms, true, 0) + value.size;
    return db_key_memory(key_size, deadline_ms, false, value.size);
}

size_t value_memory_usage(const struct record *record)
{
    struct footprint value = {.is_object = record_is_object(record)};
    value.size = value.is_object ? type_of(record)->object_usage(record_object(record))
                                 : record_blob(record).size;
    return key_memory(record_key(record).size, record_deadline_ms(record), value);
}

struct value_sizer {
    const struct store_settings *settings;
    const struct collection_type *type;
    struct tally tally;
};

struct value_sizer *value_sizer_create(const struct store_settings *settings)
{
    struct value_sizer *sizer = mem_zalloc(NULL, sizeof *sizer);
    sizer->settings = settings;
    return sizer;
}

void value_sizer_destroy(struct value_sizer *sizer)
{
    mem_free(NULL, sizer, sizeof *sizer);
}

void value_sizer_begin(struct value_sizer *sizer, enum value_type type)
{
    sizer->type = value_collection_type(type);
    sizer->tally = (struct tally){0};
}

void value_sizer_add(struct value_sizer *sizer, const struct element *element)
{
    sizer->type->tally_add(&sizer->tally, sizer->settings, element);
}

size_t value_sizer_end(struct value_sizer *sizer, size_t key_size, int64_t deadline_ms)
{
    return key_memory(key_size, deadline_ms,
                      sizer->type->tally_end(&sizer->tally, sizer->settings));
}
