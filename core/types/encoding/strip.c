#include "core/types/encoding/strip.h"

struct strip_item strip_item_of_integer(int64_t integer)
{
    int extra_bytes = (63 - __builtin_clrsbll(integer)) / 8;
    return (struct strip_item){.tag = (uint8_t)(STRIP_TAG_INTEGER + extra_bytes),
                               .integer = integer};
}

struct strip_item strip_item_of_bytes(struct slice bytes)
{
    size_t tag = bytes.size;
    if (bytes.size >= STRIP_TAG_MEDIUM)
        tag = MIN(STRIP_TAG_MEDIUM + (bytes.size >> 8), STRIP_TAG_LONG);
    return (struct strip_item){.tag = (uint8_t)tag, .bytes = bytes};
}

struct strip_item strip_item_of_text(struct slice text)
{
    int64_t integer;
    return number_parse_int(text, &integer) ? strip_item_of_integer(integer)
                                            : strip_item_of_bytes(text);
}

size_t strip_item_size(const struct strip_item *item)
{
    if (strip_item_is_integer(item))
        return 1 + strip_payload_size(item->tag, NULL);
    return 1 + item->bytes.size + 2 * strip_length_size(item->tag);
}

struct strip_place strip_seek(struct slice strip, size_t count, size_t index)
{
    struct strip_place place;
    if (index <= count / 2) {
        for (place = strip_start(strip); index > 0; index--)
            strip_skip(&place);
    } else {
        for (place = strip_end(strip); index < count; index++)
            strip_skip_back(&place);
    }
    return place;
}

struct strip_edit strip_plan(struct slice strip, struct strip_place from, struct strip_place to,
                             const struct strip_item *items, size_t item_count)
{
    struct strip_edit edit = {
        .offset = (size_t)(from.joint - strip.data),
        .old_size = (size_t)(to.joint - from.joint) + 1,
        .new_size = 1,
        .tag_before = from.tag_before,
        .tag_after = strip_tag_after(to),
        .items = items,
        .item_count = item_count,
    };
    for (size_t i = 0; i < item_count; i++)
        edit.new_size += strip_item_size(&items[i]);
    return edit;
}

struct strip_edit strip_plan_at(struct slice strip, size_t count, size_t index, size_t removed,
                                const struct strip_item *item)
{
    struct strip_place from = strip_seek(strip, count, index);
    struct strip_place to = from;
    for (size_t i = 0; i < removed; i++)
        strip_skip(&to);
    return strip_plan(strip, from, to, item, item != NULL);
}

static char *write_number(char *out, uint64_t number, size_t size)
{
    for (; size > 0; size--, number >>= 8)
        *out++ = (char)number;
    return out;
}

static char *write_payload(char *out, const struct strip_item *item)
{
    if (strip_item_is_integer(item))
        return write_number(out, (uint64_t)item->integer, strip_item_size(item) - 1);
    size_t size = item->bytes.size;
    out = write_number(out, size, strip_length_size(item->tag));
    if (size > 0)
        memcpy(out, item->bytes.data, size);
    return write_number(out + size, size, strip_length_size(item->tag));
}

void strip_write(char *out, const struct strip_edit *edit)
{
    uint8_t tag_before = edit->tag_before;
    for (size_t i = 0; i < edit->item_count; i++) {
        *out = (char)(tag_before ^ edit->items[i].tag);
        out = write_payload(out + 1, &edit->items[i]);
        tag_before = edit->items[i].tag;
    }
    *out = (char)(tag_before ^ edit->tag_after);
}

void strip_apply(char *strip, size_t size, const struct strip_edit *edit)
{
    char *run = strip + edit->offset;
    if (edit->new_size != edit->old_size)
        memmove(run + edit->new_size, run + edit->old_size, size - edit->offset - edit->old_size);
    strip_write(run, edit);
}

/* The place before the last `most` matches, or before all of them if there are fewer. */
static struct strip_place find_last(struct slice strip, const struct strip_item *item, size_t most)
{
    struct strip_place found = strip_end(strip);
    for (struct strip_place place = found; most > 0 && place.joint > strip.data;) {
        struct strip_item other = strip_read_back(&place);
        if (strip_item_equal(&other, item)) {
            found = place;
            most--;
        }
    }
    return found;
}

size_t strip_remove_equal(char *strip, size_t size, const struct strip_item *item, size_t most,
                          bool from_end)
{
    struct slice whole = slice_of(strip, size);
    struct strip_place place = from_end ? find_last(whole, item, most) : strip_start(whole);
    const char *last_joint = strip_end(whole).joint;
    const char *kept = strip; /* From here on, bytes have still to move `gap` to the left. */
    size_t gap = 0;
    size_t removed = 0;
    while (removed < most && place.joint < last_joint) {
        const char *joint_before = place.joint;
        struct strip_item other = strip_read(&place);
        if (!strip_item_equal(&other, item))
            continue;
        /* The removed tag is in both joints, and cancels out when they become one. */
        uint8_t tag_after = strip_tag_after(place);
        char joint = (char)(*joint_before ^ *place.joint);
        if (gap > 0)
            memmove(strip + (kept - strip) - gap, kept, (size_t)(joint_before - kept));
        gap += (size_t)(place.joint - joint_before);
        kept = place.joint;
        strip[kept - strip] = joint;
        place.tag_before = (uint8_t)joint ^ tag_after;
        removed++;
    }
    if (gap > 0)
        memmove(strip + (kept - strip) - gap, kept, (size_t)(strip + size - kept));
    return removed;
}
