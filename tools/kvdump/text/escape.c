#include "tools/kvdump/text/escape.h"

static bool is_continuation(char byte)
{
    return (byte & 0xc0) == 0x80;
}

size_t utf8_decode(struct slice bytes, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t first = (uint8_t)bytes.data[0];
    *code = first;
    if (first < 0x80)
        return 1;
    size_t size = first >= 0xf8 ? 0 : first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : first >= 0xc0 ? 2 : 0;
    if (size == 0 || size > bytes.size)
        return 0;
    *code = first & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if (!is_continuation(bytes.data[i]))
            return 0;
        *code = *code << 6 | (bytes.data[i] & 0x3f);
    }
    bool is_surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code >= least[size] && *code <= 0x10ffff && !is_surrogate ? size : 0;
}

bool character_is_visible(uint32_t code)
{
    static const uint32_t hidden[][2] = {
        {0x7f, 0xa0},     {0xad, 0xad},     {0x61c, 0x61c},   {0x180e, 0x180e}, {0x200b, 0x200f},
        {0x2028, 0x202e}, {0x2060, 0x206f}, {0xfeff, 0xfeff}, {0xfff9, 0xffff}, {0xe0000, 0xe007f},
    };
    if (code < 0x7f)
        return code >= ' ';
    for (size_t i = 0; i < ARRAY_SIZE(hidden); i++) {
        if (code >= hidden[i][0] && code <= hidden[i][1])
            return false;
    }
    return true;
}

/* How many bytes at the start are visible characters other than those in `stops`. */
static size_t visible_span(struct slice bytes, const char *stops)
{
    size_t at = 0;
    while (at < bytes.size) {
        uint32_t code;
        size_t size = utf8_decode(slice_after(bytes, at), &code);
        if (size == 0 || !character_is_visible(code) ||
            (stops[0] != '\0' && size == 1 && strchr(stops, (int)code) != NULL))
            break;
        at += size;
    }
    return at;
}

static void append_escaped(struct buf *out, struct slice bytes, const char *stops)
{
    for (;;) {
        size_t span = visible_span(bytes, stops);
        buf_append(out, bytes.data, span);
        if (span == bytes.size)
            return;
        /* The escape for one byte is its quoted form without the quotes. */
        size_t start = out->size;
        buf_append_quoted(out, slice_of(bytes.data + span, 1));
        out->size -= 2;
        memmove(out->data + start, out->data + start + 1, out->size - start);
        bytes = slice_after(bytes, span + 1);
    }
}

static void append_bare_or_quoted(struct buf *out, struct slice bytes, const char *stops)
{
    if (bytes.size > 0 && bytes.data[0] != '"' && bytes.data[0] != ' ' &&
        bytes.data[bytes.size - 1] != ' ' && visible_span(bytes, stops) == bytes.size) {
        buf_append_slice(out, bytes);
        return;
    }
    buf_append_byte(out, '"');
    append_escaped(out, bytes, "\"\\");
    buf_append_byte(out, '"');
}

void escape_text(struct buf *out, struct slice bytes)
{
    append_bare_or_quoted(out, bytes, "");
}

void escape_word(struct buf *out, struct slice bytes)
{
    append_bare_or_quoted(out, bytes, " ");
}

void escape_message(struct buf *out, const char *message)
{
    append_escaped(out, slice_from_string(message), "");
}

static bool is_negative_number(struct slice text)
{
    size_t at = 1;
    while (at < text.size &&
           ((text.data[at] >= '0' && text.data[at] <= '9') || text.data[at] == '.'))
        at++;
    return text.data[0] == '-' && at > 1 && at == text.size;
}

void escape_csv(struct buf *out, struct slice bytes)
{
    struct buf text = {0};
    if (bytes.size > 0)
        escape_text(&text, bytes);
    buf_append_byte(out, '"');
    if (text.size > 0 && strchr("=+-@", text.data[0]) != NULL &&
        !is_negative_number(buf_slice(&text)))
        buf_append_byte(out, '\'');
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] == '"')
            buf_append_byte(out, '"');
        buf_append_byte(out, text.data[i]);
    }
    buf_append_byte(out, '"');
    buf_release(&text);
}

void escape_html(struct buf *out, struct slice text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (strchr("&<>\"'", text.data[i]) != NULL)
            buf_printf(out, "&#%d;", text.data[i]);
        else
            buf_append_byte(out, text.data[i]);
    }
}

struct slice text_head(struct slice bytes, size_t most)
{
    enum { CONTINUATIONS_MAX = 3 };
    if (bytes.size <= most)
        return bytes;
    size_t size = most;
    while (size > 0 && most - size < CONTINUATIONS_MAX && is_continuation(bytes.data[size]))
        size--;
    return slice_of(bytes.data, size);
}
