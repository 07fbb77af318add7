#include "tools/kvdump/text/json.h"

#include "core/base/number.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

#include <math.h>
#include <openssl/evp.h>

static void begin_value(struct json *json, const char *name)
{
    if (json->after_value)
        buf_append_byte(json->out, ',');
    json->after_value = true;
    if (name != NULL) {
        buf_append_byte(json->out, '"');
        buf_append_string(json->out, name);
        buf_append_string(json->out, "\":");
    }
}

static void put_literal(struct json *json, const char *name, struct slice literal)
{
    begin_value(json, name);
    buf_append_slice(json->out, literal);
}

void json_open(struct json *json, const char *name, char bracket)
{
    put_literal(json, name, slice_of(&bracket, 1));
    json->depth++;
    json->after_value = false;
}

void json_close(struct json *json, char bracket)
{
    buf_append_byte(json->out, bracket);
    json->after_value = --json->depth > 0;
    if (json->depth == 0)
        buf_append_byte(json->out, '\n');
}

static void append_code(struct buf *out, uint32_t code)
{
    if (code == '"' || code == '\\') {
        buf_append_byte(out, '\\');
        buf_append_byte(out, (int)code);
    } else if (code == '\n') {
        buf_append_string(out, "\\n");
    } else if (code <= 0xffff) {
        buf_printf(out, "\\u%04x", code);
    } else {
        buf_printf(out, "\\u%04x\\u%04x", 0xd7c0 + (code >> 10), 0xdc00 + (code & 0x3ff));
    }
}

/* False, with part of it written, if it is not UTF-8. */
static bool append_string(struct buf *out, struct slice bytes)
{
    buf_append_byte(out, '"');
    size_t written = 0;
    for (size_t at = 0, size; at < bytes.size; at += size) {
        uint32_t code = (uint8_t)bytes.data[at];
        size = 1;
        if (code >= ' ' && code <= '~' && code != '"' && code != '\\')
            continue;
        if ((size = utf8_decode(slice_after(bytes, at), &code)) == 0)
            return false;
        if (size > 1 && character_is_visible(code))
            continue;
        buf_append(out, bytes.data + written, at - written);
        append_code(out, code);
        written = at + size;
    }
    buf_append_slice(out, slice_after(bytes, written));
    buf_append_byte(out, '"');
    return true;
}

static void append_base64(struct buf *out, struct slice bytes)
{
    enum { STEP = 3 * 4096 };
    buf_append_string(out, "{\"base64\":\"");
    for (size_t at = 0; at < bytes.size; at += STEP) {
        unsigned char *room = (unsigned char *)buf_reserve(out, STEP / 3 * 4 + 1);
        out->size += (size_t)EVP_EncodeBlock(room, (const unsigned char *)bytes.data + at,
                                             (int)MIN(bytes.size - at, STEP));
    }
    buf_append_string(out, "\"}");
}

void json_bytes(struct json *json, const char *name, struct slice bytes)
{
    begin_value(json, name);
    size_t start = json->out->size;
    if (!append_string(json->out, bytes)) {
        json->out->size = start;
        append_base64(json->out, bytes);
    }
}

void json_base64(struct json *json, const char *name, struct slice bytes)
{
    begin_value(json, name);
    append_base64(json->out, bytes);
}

void json_text(struct json *json, const char *name, const char *text)
{
    if (text == NULL || text[0] == '\0')
        put_literal(json, name, SLICE("null"));
    else
        json_bytes(json, name, slice_from_string(text));
}

void json_count(struct json *json, const char *name, uint64_t count)
{
    char digits[NUMBER_INT_CHARS];
    put_literal(json, name, slice_of(digits, number_format_uint(digits, count)));
}

void json_optional(struct json *json, const char *name, int64_t number)
{
    if (number < 0)
        put_literal(json, name, SLICE("null"));
    else
        json_count(json, name, (uint64_t)number);
}

void json_bool(struct json *json, const char *name, bool value)
{
    put_literal(json, name, value ? SLICE("true") : SLICE("false"));
}

void json_score(struct json *json, const char *name, double score)
{
    if (isinf(score))
        json_text(json, name, show_score(score).text);
    else if (score == 0 && signbit(score)) /* Many parsers read -0 as the integer 0. */
        put_literal(json, name, SLICE("-0.0"));
    else
        put_literal(json, name, slice_from_string(show_score(score).text));
}
