#include "cmd/script/source.h"

#include "core/base/words.h"

#include <ctype.h>
#include <openssl/sha.h>

enum { QUOTED_MAX = 128 };

void source_sha(struct slice text, char out[SHA_CHARS + 1])
{
    static const char digits[] = "0123456789abcdef";
    unsigned char digest[SHA_DIGEST_LENGTH];
    if (SHA1((const unsigned char *)text.data, text.size, digest) == NULL)
        mem_exhausted(sizeof digest);
    for (size_t i = 0; i < sizeof digest; i++) {
        out[2 * i] = digits[digest[i] >> 4];
        out[2 * i + 1] = digits[digest[i] & 15];
    }
    out[SHA_CHARS] = '\0';
}

static bool starts_with(struct slice text, struct slice prefix)
{
    return text.size >= prefix.size && memcmp(text.data, prefix.data, prefix.size) == 0;
}

/* How many bytes come before the first `end`, or all of them. */
static size_t size_before(struct slice text, char end)
{
    const char *found = memchr(text.data, end, text.size);
    return found != NULL ? (size_t)(found - text.data) : text.size;
}

static int add_flag(struct slice name, unsigned *flags, struct error *err)
{
    static const struct {
        const char *name;
        unsigned flag;
    } known[] = {
        {"no-writes", SCRIPT_NO_WRITES},     {"allow-oom", SCRIPT_ALLOW_OOM},
        {"allow-stale", SCRIPT_ALLOW_STALE}, {"no-cluster", 0},
        {"allow-cross-slot-keys", 0},
    };
    for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
        if (slice_equal(name, slice_from_string(known[i].name))) {
            *flags |= known[i].flag;
            return 0;
        }
    }
    return error_set(err, ERR_INVALID, "Unexpected flag in script shebang: %.*s",
                     SLICE_PRINT(name, QUOTED_MAX));
}

static int read_option(struct slice option, unsigned *flags, struct error *err)
{
    if (!starts_with(option, SLICE("flags=")))
        return error_set(err, ERR_INVALID, "Unknown lua shebang option: %.*s",
                         SLICE_PRINT(option, QUOTED_MAX));
    struct slice names = slice_after(option, strlen("flags="));
    for (bool has_more = names.size > 0; has_more;) {
        size_t size = size_before(names, ',');
        if (add_flag(slice_of(names.data, size), flags, err) < 0)
            return err->code;
        has_more = size < names.size;
        names = slice_after(names, size + has_more);
    }
    return 0;
}

static int read_shebang(struct slice line, char *space, unsigned *flags, struct error *err)
{
    struct slice word;
    enum word_result found = words_next(&line, space, &word);
    if (found == WORD_FOUND && !slice_equal(word, SLICE("#!lua")))
        return error_set(err, ERR_INVALID, "Unexpected engine in script shebang: %.*s",
                         SLICE_PRINT(word, QUOTED_MAX));
    while (found == WORD_FOUND && (found = words_next(&line, space, &word)) == WORD_FOUND) {
        if (read_option(word, flags, err) < 0)
            return err->code;
    }
    return found == WORD_END ? 0 : error_set(err, ERR_INVALID, "Invalid engine in script shebang");
}

int source_read_flags(struct slice text, unsigned *flags, struct error *err)
{
    *flags = 0;
    if (!starts_with(text, SLICE("#!")))
        return 0;
    struct slice line = slice_of(text.data, size_before(text, '\n'));
    if (line.size == text.size)
        return error_set(err, ERR_INVALID, "Invalid script shebang");
    *flags = SCRIPT_DECLARED;
    char *space = mem_alloc(NULL, line.size);
    int result = read_shebang(line, space, flags, err);
    mem_free(NULL, space, 0);
    return result;
}

/* The size of a long bracket such as [==[ ... ]==] at the start of `text`, or 0. */
static size_t long_bracket_size(struct slice text)
{
    size_t opening = 1;
    if (!starts_with(text, SLICE("[")))
        return 0;
    while (opening < text.size && text.data[opening] == '=')
        opening++;
    if (opening == text.size || text.data[opening] != '[')
        return 0;
    size_t closing = 0; /* How much of the closing bracket has been seen. */
    for (size_t at = opening + 1; at < text.size; at++) {
        if (text.data[at] == ']' && closing == opening)
            return at + 1;
        closing = text.data[at] == ']' ? 1 : text.data[at] == '=' && closing > 0 ? closing + 1 : 0;
    }
    return text.size;
}

static bool is_name_byte(char byte)
{
    return isalnum((unsigned char)byte) || byte == '_' || byte == '.' || (byte & 0x80);
}

/* Enough of Lua's lexer to tell comments, strings and dotted names from the bytes between. */
static size_t token_size(struct slice text)
{
    size_t size = 1;
    char first = text.data[0];
    if (starts_with(text, SLICE("--"))) {
        size = 2 + long_bracket_size(slice_after(text, 2));
        if (size > 2)
            return size;
        while (size < text.size && text.data[size] != '\n' && text.data[size] != '\r')
            size++;
    } else if (first == '"' || first == '\'') {
        while (size < text.size && text.data[size] != first)
            size += text.data[size] == '\\' ? 2 : 1;
        size++;
    } else if (first == '[') {
        size = long_bracket_size(text);
        size += size == 0;
    } else if (is_name_byte(first)) {
        while (size < text.size && is_name_byte(text.data[size]))
            size++;
    }
    return MIN(size, text.size);
}

/* The size of a call at the start of `text` to a function that may fail and has one result, or 0.
 */
static size_t fallible_call_size(struct slice text)
{
    static const char *const openings[] = {"redis.call(", "cjson.decode(", "cjson.encode(",
                                           "error("};
    bool is_fallible = false;
    for (size_t i = 0; i < ARRAY_SIZE(openings); i++)
        is_fallible |= starts_with(text, slice_from_string(openings[i]));
    if (!is_fallible)
        return 0;
    size_t depth = 0;
    size_t at = 0;
    for (; at < text.size; at += token_size(slice_after(text, at))) {
        depth += text.data[at] == '(';
        if (text.data[at] == ')' && --depth == 0)
            return at + 1;
    }
    return text.size;
}

/* LuaJIT drops the caller's frame in any tail call, so an error in "return redis.call(...)" would
 * not know its line. In parentheses, it is an ordinary call. */
void source_prepare(struct slice text, struct buf *code)
{
    if (starts_with(text, SLICE("#!")))
        text = slice_after(text, size_before(text, '\n'));
    bool follows_return = false;
    while (text.size > 0) {
        size_t call_size = follows_return ? fallible_call_size(text) : 0;
        struct slice piece = slice_of(text.data, call_size > 0 ? call_size : token_size(text));
        bool is_wrapped = call_size > 0 && piece.data[piece.size - 1] == ')';
        buf_append(code, "(", is_wrapped);
        buf_append_slice(code, piece);
        buf_append(code, ")", is_wrapped);
        if (!isspace((unsigned char)piece.data[0]))
            follows_return = slice_equal(piece, SLICE("return"));
        text = slice_after(text, piece.size);
    }
}
