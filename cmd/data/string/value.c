#include "cmd/data/string/value.h"

#include "core/base/number.h"

/* A blob's size has 32 bits, and a bit field may reach a few bytes past its offset. */
#define STRING_SIZE_MAX (UINT32_MAX - 16)

uint64_t string_size_limit(const struct call *call)
{
    /* A write that is replayed or replicated was accepted once, perhaps under a higher limit. */
    if (call->db->store->expiry_mode == EXPIRY_IGNORE)
        return STRING_SIZE_MAX;
    return MIN((uint64_t)call->config->proto_max_bulk_len, STRING_SIZE_MAX);
}

bool string_check_size(struct call *call, uint64_t size)
{
    if (size <= string_size_limit(call))
        return true;
    reply_error(call->reply, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
    return false;
}

char *string_edit(struct db *db, struct slice key, struct record *record, size_t size)
{
    size_t old_size = string_of(record).size;
    if (record == NULL)
        record = db_put(db, key, KIND_STRING_EDITED, size, NO_DEADLINE);
    else if (size > old_size)
        record = db_resize(db, record, size);
    if (record_kind(record) != KIND_STRING_EDITED)
        record = db_set_kind(db, record, KIND_STRING_EDITED);

    char *bytes = record_blob_data(record);
    if (size > old_size)
        memset(bytes + old_size, 0, size - old_size);
    return bytes;
}

bool string_clamp_range(int64_t *start, int64_t *end, int64_t length)
{
    if (*start < 0)
        *start = MAX(*start + length, 0);
    if (*end < 0)
        *end = MAX(*end + length, 0);
    *end = MIN(*end, length - 1);
    return *start <= *end;
}

bool string_parse_bit_offset(struct call *call, struct slice text, unsigned field_width,
                             uint64_t *offset)
{
    bool in_fields = field_width > 0 && text.size > 0 && text.data[0] == '#';
    int64_t number;
    if (number_parse_int(slice_after(text, in_fields), &number) &&
        !__builtin_mul_overflow(number, in_fields ? field_width : 1, offset) &&
        *offset / 8 < string_size_limit(call))
        return true;
    reply_error(call->reply, "ERR bit offset is not an integer or out of range");
    return false;
}
