#include "persist/rdb/packed.h"

#include "core/base/macros.h"
#include "persist/rdb/format.h"

enum { END_BYTE = 0xff, LONG_SIZE_BYTE = 0xfe, ZIPLIST_HEADER_SIZE = 10, BACK_LINK_MAX = 5 };

#define UNCOUNTED UINT64_MAX

static void fail(struct packed *packed, const char *fault)
{
    if (packed->fault == NULL)
        packed->fault = fault;
}

static struct slice take(struct packed *packed, uint64_t size)
{
    if (UNLIKELY(size > packed->rest.size)) {
        fail(packed, "an entry runs past its end");
        return SLICE("");
    }
    struct slice taken = slice_of(packed->rest.data, size);
    packed->rest = slice_after(packed->rest, size);
    return taken;
}

static inline uint64_t take_number(struct packed *packed, size_t size)
{
    struct slice bytes = take(packed, size);
    return bytes.size == size ? field_get(bytes.data, size) : 0;
}

static void set_integer(struct packed_entry *entry, int64_t value)
{
    entry->text = slice_of(entry->digits, number_format_int(entry->digits, value));
}

static int64_t take_integer(struct packed *packed, struct packed_entry *entry, size_t size)
{
    int64_t value = rdb_signed(take_number(packed, size), 8 * size);
    set_integer(entry, value);
    return value;
}

/* The entry's size again, for walking backwards: 7 bits a byte, the top bit set in all but the
 * first. It may have a leading zero. */
static void check_back_link(struct packed *packed, size_t entry_size)
{
    uint64_t link = take_number(packed, 1);
    bool valid = link < 0x80;
    for (int i = 1; valid && link < entry_size && i < BACK_LINK_MAX; i++) {
        uint64_t byte = take_number(packed, 1);
        valid = byte >= 0x80;
        link = link << 7 | (byte & 0x7f);
    }
    if (!valid || link != entry_size)
        fail(packed, "an entry's two sizes differ");
}

/* Listpack: total size (4), count (2), entries, END_BYTE. An entry, before its back link:
 *   0xxxxxxx  an unsigned integer        10xxxxxx  a string of that size
 *   110xxxxx  and 1 byte: an integer     1110xxxx  and 1 byte: a string's size
 *   0xf0      and a 4-byte size          0xf1-f4   an integer of 2, 3, 4 or 8 bytes */
static void next_in_listpack(struct packed *packed, struct packed_entry *entry)
{
    size_t before = packed->rest.size;
    uint64_t code = take_number(packed, 1);
    if (code < 0x80)
        set_integer(entry, (int64_t)code);
    else if (code < 0xc0)
        entry->text = take(packed, code & 0x3f);
    else if (code < 0xe0)
        set_integer(entry, rdb_signed(code << 8 | take_number(packed, 1), 13));
    else if (code < 0xf0)
        entry->text = take(packed, (code & 0x0f) << 8 | take_number(packed, 1));
    else if (code == 0xf0)
        entry->text = take(packed, take_number(packed, 4));
    else if (code <= 0xf4)
        take_integer(packed, entry, code == 0xf4 ? 8 : code - 0xf1 + 2);
    else
        fail(packed, "an entry has an unknown encoding");
    check_back_link(packed, before - packed->rest.size);
}

/* One byte, or LONG_SIZE_BYTE and four. */
static uint64_t take_short_or_long_size(struct packed *packed)
{
    uint64_t size = take_number(packed, 1);
    if (size == END_BYTE)
        fail(packed, "it has an end mark in the middle");
    return size == LONG_SIZE_BYTE ? take_number(packed, 4) : size;
}

static size_t ziplist_integer_size(uint64_t code)
{
    static const uint8_t sizes[] = {2, 4, 8, 3}; /* For 0xc0, 0xd0, 0xe0 and 0xf0. */
    if (code == 0xfe)
        return 1;
    return (code & 0x0f) == 0 ? sizes[(code >> 4) & 3] : 0;
}

/* Ziplist: total size (4), the last entry's offset (4), count (2), entries, END_BYTE. An entry is
 * the size of the one before it, and then:
 *   00xxxxxx  a string of that size      01xxxxxx  and 1 byte, or 10...... and 4: a string's size
 *   0xf1-fd   the integers 0 to 12       others    see ziplist_integer_size() */
static void next_in_ziplist(struct packed *packed, struct packed_entry *entry)
{
    size_t before = packed->rest.size;
    if (take_short_or_long_size(packed) != packed->previous_size)
        fail(packed, "an entry's link to the one before is wrong");
    uint64_t code = take_number(packed, 1);
    if (code < 0x40)
        entry->text = take(packed, code);
    else if (code < 0x80)
        entry->text = take(packed, (code & 0x3f) << 8 | take_number(packed, 1));
    else if (code < 0xc0)
        entry->text = take(packed, __builtin_bswap32((uint32_t)take_number(packed, 4)));
    else if (code >= 0xf1 && code <= 0xfd)
        set_integer(entry, (int64_t)code - 0xf1);
    else if (ziplist_integer_size(code) != 0)
        take_integer(packed, entry, ziplist_integer_size(code));
    else
        fail(packed, "an entry has an unknown encoding");
    packed->previous_size = before - packed->rest.size;
    if (packed->rest.size == 0 && packed->stated_last_at != packed->size - 1 - before)
        fail(packed, "its link to the last entry is wrong");
}

/* Intset: the size of each integer (4), count (4), the integers in ascending order. */
static void next_in_intset(struct packed *packed, struct packed_entry *entry)
{
    int64_t value = take_integer(packed, entry, packed->integer_size);
    if (packed->count > 0 && value <= packed->previous_integer)
        fail(packed, "its members are out of order");
    packed->previous_integer = value;
}

/* Zipmap: the count of pairs (1), pairs, END_BYTE. A pair is the field's size, the field, the
 * value's size, the count of spare bytes (1), the value and the spare bytes. */
static void next_in_zipmap(struct packed *packed, struct packed_entry *entry)
{
    uint64_t size = take_short_or_long_size(packed);
    uint64_t spare = packed->count % 2 == 1 ? take_number(packed, 1) : 0;
    entry->text = take(packed, size);
    take(packed, spare);
}

static const struct {
    const char *name;
    size_t header_size;
    void (*next)(struct packed *packed, struct packed_entry *entry);
} forms[] = {
    [PACKED_LISTPACK] = {"listpack", 6, next_in_listpack},
    [PACKED_ZIPLIST] = {"ziplist", ZIPLIST_HEADER_SIZE, next_in_ziplist},
    [PACKED_INTSET] = {"intset", 8, next_in_intset},
    [PACKED_ZIPMAP] = {"zipmap", 1, next_in_zipmap},
};

const char *packed_form_name(enum packed_form form)
{
    return forms[form].name;
}

static void read_header(struct packed *packed)
{
    if (packed->form == PACKED_INTSET) {
        packed->integer_size = take_number(packed, 4);
        packed->stated_count = take_number(packed, 4);
        if (packed->integer_size != 2 && packed->integer_size != 4 && packed->integer_size != 8)
            fail(packed, "its members have an impossible size");
    } else if (packed->form == PACKED_ZIPMAP) {
        uint64_t pairs = take_number(packed, 1);
        packed->stated_count = pairs < LONG_SIZE_BYTE ? 2 * pairs : UNCOUNTED;
    } else {
        if (take_number(packed, 4) != packed->size)
            fail(packed, "its stated size is wrong");
        if (packed->form == PACKED_ZIPLIST)
            packed->stated_last_at = take_number(packed, 4);
        uint64_t count = take_number(packed, 2);
        packed->stated_count = count < UINT16_MAX ? count : UNCOUNTED;
    }
}

void packed_open(struct packed *packed, enum packed_form form, struct slice bytes)
{
    *packed = (struct packed){.form = form, .rest = bytes, .size = bytes.size};
    bool has_end_byte = form != PACKED_INTSET;
    if (bytes.size < forms[form].header_size + has_end_byte) {
        fail(packed, "it is too short");
        return;
    }
    if (has_end_byte && (uint8_t)bytes.data[--packed->rest.size] != END_BYTE)
        fail(packed, "it has no end mark");
    read_header(packed);
}

bool packed_next(struct packed *packed, struct packed_entry *entry)
{
    if (packed->fault != NULL)
        return false;
    if (packed->rest.size == 0) {
        if (packed->stated_count != UNCOUNTED && packed->stated_count != packed->count)
            fail(packed, "its stated count is wrong");
        return false;
    }
    forms[packed->form].next(packed, entry);
    packed->count++;
    return packed->fault == NULL;
}
