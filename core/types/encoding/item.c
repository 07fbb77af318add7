#include "core/types/encoding/item.h"

enum { MEDIUM_SIZE_MAX = 4095, SMALL_INTEGER_BIAS = 4096, TINY_INTEGER_MAX = 127 };

struct item item_of_bytes(struct slice bytes)
{
    struct item item = {.body = bytes};
    if (bytes.size < ITEM_MARK) {
        item.head[0] = (char)bytes.size;
        item.head_size = 1;
    } else if (bytes.size <= MEDIUM_SIZE_MAX) {
        item.head[0] = (char)(ITEM_TAG_MEDIUM + (bytes.size >> 8));
        item.head[1] = (char)bytes.size;
        item.head_size = 2;
    } else {
        uint32_t size = (uint32_t)bytes.size;
        item.head[0] = ITEM_TAG_LONG;
        memcpy(item.head + 1, &size, sizeof size);
        item.head_size = 1 + sizeof size;
    }
    return item;
}

struct item item_of_integer(int64_t value)
{
    struct item item = {.body = SLICE("")};
    if (value >= 0 && value <= TINY_INTEGER_MAX) {
        item.head[0] = (char)(ITEM_TAG_TINY_INTEGER + value);
        item.head_size = 1;
    } else if (value >= -SMALL_INTEGER_BIAS && value < SMALL_INTEGER_BIAS) {
        int64_t biased = value + SMALL_INTEGER_BIAS;
        item.head[0] = (char)(ITEM_TAG_SMALL_INTEGER + (biased >> 8));
        item.head[1] = (char)biased;
        item.head_size = 2;
    } else {
        int width = 8 - __builtin_clrsbll(value) / 8;
        item.head[0] = (char)(ITEM_TAG_WIDE_INTEGER + width - 2);
        memcpy(item.head + 1, &value, sizeof value);
        item.head_size = (uint8_t)(1 + width);
    }
    return item;
}

struct item item_of(struct slice text)
{
    int64_t value;
    if (text.size > 0 && text.data[0] <= '9' && number_parse_int(text, &value))
        return item_of_integer(value);
    return item_of_bytes(text);
}

char *item_write(char *at, const struct item *item)
{
    *at++ = item->head[0];
    for (size_t i = 1; i < item->head_size; i++)
        *at++ = item->head[i];
    if (item->body.size > 0)
        memcpy(at, item->body.data, item->body.size);
    return at + item->body.size;
}

int64_t item_integer(const char *at)
{
    int tag = (uint8_t)*at;
    if (tag >= ITEM_TAG_TINY_INTEGER)
        return tag - ITEM_TAG_TINY_INTEGER;
    if (tag >= ITEM_TAG_SMALL_INTEGER)
        return ((tag - ITEM_TAG_SMALL_INTEGER) << 8 | (uint8_t)at[1]) - SMALL_INTEGER_BIAS;
    int width = tag - ITEM_TAG_WIDE_INTEGER + 2;
    int64_t value = (uint8_t)at[width] - ((at[width] & 0x80) << 1);
    for (int i = width - 1; i > 0; i--)
        value = value * 256 + (uint8_t)at[i];
    return value;
}
