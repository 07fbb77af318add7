#include "tools/bench/generator/pattern.h"

#include "core/base/number.h"

enum { MAX_FILL = 64 << 20, MAX_HOLE = 4096, EARLY_CHECK_BYTES = 64 };

enum hole_kind { HOLE_ID, HOLE_HEX, HOLE_ANY, HOLE_NEXT };

struct hole {
    enum hole_kind kind;
    uint32_t width;
    size_t offset;
    uint64_t salt;
};

static size_t hole_count(const struct pattern *pattern)
{
    return pattern->holes.size / sizeof(struct hole);
}

static struct hole *hole_at(const struct pattern *pattern, size_t index)
{
    return (struct hole *)(void *)pattern->holes.data + index;
}

static struct slice cut_at(struct slice *text, char separator)
{
    const char *end = memchr(text->data, separator, text->size);
    struct slice front =
        slice_of(text->data, end != NULL ? (size_t)(end - text->data) : text->size);
    *text = slice_after(*text, front.size + (end != NULL));
    return front;
}

static void append_filler(struct buf *word, size_t count)
{
    struct random random = {0};
    for (size_t i = 0; i < count; i++)
        buf_append_byte(word, 'a' + (int)random_below(&random, 26));
}

/* `spec` is what stood between the braces. The hole's offset counts from the start of the word. */
static int parse_hole(struct pattern *pattern, struct slice spec, struct buf *word,
                      struct error *err)
{
    struct slice digits = spec;
    struct slice name = cut_at(&digits, ':');
    struct hole hole = {.offset = word->size, .salt = (uint64_t)word->size << 40};
    int64_t width = 0;
    bool fill = slice_is(name, "fill");

    if (slice_is(spec, "next"))
        hole.kind = HOLE_NEXT;
    else if (!number_parse_int(digits, &width) || width < 1 || width > (fill ? MAX_FILL : MAX_HOLE))
        return error_set(err, ERR_INVALID, "{%.*s}: bad width", SLICE_PRINT(spec, 40));
    else if (slice_is(name, "id"))
        hole.kind = HOLE_ID;
    else if (slice_is(name, "hex"))
        hole.kind = HOLE_HEX;
    else if (slice_is(name, "any"))
        hole.kind = HOLE_ANY;
    else if (!fill)
        return error_set(err, ERR_INVALID, "{%.*s}: unknown hole", SLICE_PRINT(spec, 40));

    append_filler(word, (size_t)width);
    hole.width = (uint32_t)width;
    if (!fill)
        buf_append(&pattern->holes, &hole, sizeof hole);
    return 0;
}

/* A brace that no letter follows is literal, which lets JSON through. */
static bool opens_hole(struct slice text)
{
    return text.size > 1 && text.data[0] == '{' && text.data[1] >= 'a' && text.data[1] <= 'z';
}

static int parse_word(struct pattern *pattern, struct slice text, bool bulk, struct error *err)
{
    struct buf word = {0};
    size_t first_hole = hole_count(pattern);
    int result = 0;

    while (text.size > 0 && result == 0) {
        bool hole = opens_hole(text);
        if (!hole)
            buf_append_byte(&word, text.data[0]);
        text = slice_after(text, 1);
        if (hole)
            result = parse_hole(pattern, cut_at(&text, '}'), &word, err);
    }
    if (bulk)
        buf_printf(&pattern->bytes, "$%zu\r\n", word.size);
    for (size_t i = first_hole; i < hole_count(pattern); i++)
        hole_at(pattern, i)->offset += pattern->bytes.size;
    buf_append_slice(&pattern->bytes, buf_slice(&word));
    buf_append_string(&pattern->bytes, "\r\n");
    buf_release(&word);
    return result;
}

int pattern_parse_request(struct pattern *pattern, const char *text, struct error *err)
{
    size_t words = 0;
    for (struct slice rest = slice_from_string(text); rest.size > 0; cut_at(&rest, ' '))
        words++;
    if (words == 0)
        return error_set(err, ERR_INVALID, "a request is empty");
    buf_printf(&pattern->bytes, "*%zu\r\n", words);
    for (struct slice rest = slice_from_string(text); rest.size > 0;) {
        if (parse_word(pattern, cut_at(&rest, ' '), true, err) < 0)
            return err->code;
    }
    return 0;
}

int pattern_parse_reply(struct pattern *pattern, const char *text, struct error *err)
{
    if (text[0] == '\0')
        return error_set(err, ERR_INVALID, "a reply is empty");
    if (strcmp(text, ":*") == 0)
        pattern->kind = PATTERN_ANY_INTEGER;
    else if (strcmp(text, ":id") == 0)
        pattern->kind = PATTERN_ID_INTEGER;
    for (struct slice rest = slice_from_string(text); rest.size > 0;) {
        struct slice word = cut_at(&rest, ' ');
        bool bulk = word.size > 0 && word.data[0] == '$';
        if (parse_word(pattern, slice_after(word, bulk), bulk, err) < 0)
            return err->code;
    }
    return 0;
}

void pattern_release(struct pattern *pattern)
{
    buf_release(&pattern->bytes);
    buf_release(&pattern->holes);
}

static void write_digits(char *out, size_t width, uint64_t number)
{
    for (; width >= 2; number /= 100) {
        unsigned pair = (unsigned)(number % 100);
        out[--width] = (char)('0' + pair % 10);
        out[--width] = (char)('0' + pair / 10);
    }
    if (width == 1)
        out[0] = (char)('0' + number % 10);
}

/* Turns the low half of each of eight bytes into a hex digit. */
static uint64_t hex_digits(uint64_t bits)
{
    const uint64_t ones = 0x0101010101010101;
    uint64_t nibbles = bits & 15 * ones;
    uint64_t letters = (nibbles + 6 * ones) >> 4 & ones;
    return nibbles + '0' * ones + letters * ('a' - '0' - 10);
}

static void write_hex(char *out, size_t width, uint64_t seed)
{
    struct random random = {seed};
    for (size_t at = 0; at < width; at += 16) {
        uint64_t bits = random_next(&random);
        uint64_t digits[2] = {hex_digits(bits), hex_digits(bits >> 4)};
        if (width - at >= sizeof digits)
            memcpy(out + at, digits, sizeof digits);
        else
            memcpy(out + at, digits, width - at);
    }
}

/* {any} holes take their bytes from `input`, as far as it reaches. */
static void fill_holes(struct pattern *pattern, const struct keys *keys, struct draw draw,
                       struct slice input)
{
    for (size_t i = 0, count = hole_count(pattern); i < count; i++) {
        const struct hole *hole = hole_at(pattern, i);
        char *out = pattern->bytes.data + hole->offset;
        switch (hole->kind) {
        case HOLE_ID:
            write_digits(out, hole->width, draw.id);
            break;
        case HOLE_HEX:
            write_hex(out, hole->width, draw.id + hole->salt);
            break;
        case HOLE_ANY:
            if (hole->offset < input.size)
                memcpy(out, input.data + hole->offset, MIN(hole->width, input.size - hole->offset));
            break;
        case HOLE_NEXT:
            keys_draw_again(keys, &draw);
            break;
        }
    }
}

struct slice pattern_render(struct pattern *pattern, const struct keys *keys, struct draw draw)
{
    fill_holes(pattern, keys, draw, SLICE(""));
    return buf_slice(&pattern->bytes);
}

static ptrdiff_t match_integer(const struct pattern *pattern, uint64_t id, struct slice input)
{
    if (input.data[0] != ':')
        return MATCH_WRONG;
    size_t longest = NUMBER_INT_CHARS + 3;
    const char *end = memchr(input.data, '\n', MIN(input.size, longest));
    if (end == NULL)
        return input.size < longest ? MATCH_INCOMPLETE : MATCH_WRONG;

    ptrdiff_t size = end + 1 - input.data;
    int64_t value;
    if (end[-1] != '\r' || !number_parse_int(slice_of(input.data + 1, (size_t)size - 3), &value))
        return MATCH_WRONG;
    return pattern->kind == PATTERN_ANY_INTEGER || (uint64_t)value == id ? size : MATCH_WRONG;
}

ptrdiff_t pattern_match(struct pattern *pattern, const struct keys *keys, struct draw draw,
                        struct slice input)
{
    if (pattern->kind != PATTERN_BYTES)
        return match_integer(pattern, draw.id, input);

    fill_holes(pattern, keys, draw, input);
    const char *expected = pattern->bytes.data;
    size_t size = pattern->bytes.size;
    if (input.size >= size)
        return memcmp(input.data, expected, size) == 0 ? (ptrdiff_t)size : MATCH_WRONG;

    /* A wrong reply may be too short ever to complete. Its start or its end gives it away, without
     * comparing a long value afresh for each piece that arrives. */
    size_t edge = MIN(input.size, EARLY_CHECK_BYTES);
    size_t tail = input.size - edge;
    bool right = memcmp(input.data, expected, edge) == 0 &&
                 memcmp(input.data + tail, expected + tail, edge) == 0;
    return right ? MATCH_INCOMPLETE : MATCH_WRONG;
}
