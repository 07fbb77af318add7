#include "core/base/words.h"

#include <ctype.h>

static int hex_value(char digit)
{
    return isdigit((unsigned char)digit) ? digit - '0' : tolower((unsigned char)digit) - 'a' + 10;
}

/* Decodes one byte between `quote` marks, which may be an escape, and returns what follows it. */
static const char *take_quoted(const char *at, const char *end, char quote, char *out)
{
    static const char letters[] = "nrtab";
    if (*at != '\\' || end - at < 2 || (quote == '\'' && at[1] != '\'')) {
        *out = *at;
        return at + 1;
    }
    if (end - at >= 4 && at[1] == 'x' && isxdigit((unsigned char)at[2]) &&
        isxdigit((unsigned char)at[3])) {
        *out = (char)(hex_value(at[2]) * 16 + hex_value(at[3]));
        return at + 4;
    }
    const char *letter = memchr(letters, at[1], sizeof letters - 1);
    *out = *(letter != NULL ? &"\n\r\t\a\b"[letter - letters] : &at[1]);
    return at + 2;
}

enum word_result words_next(struct slice *line, char *space, struct slice *word)
{
    const char *at = line->data;
    const char *end = at + line->size;
    while (at < end && isspace((unsigned char)*at))
        at++;
    if (at == end)
        return WORD_END;

    size_t size = 0;
    while (at < end && !isspace((unsigned char)*at) && *at != '"' && *at != '\'')
        space[size++] = *at++;
    if (at < end && !isspace((unsigned char)*at)) {
        char quote = *at++;
        while (at < end && *at != quote)
            at = take_quoted(at, end, quote, &space[size++]);
        if (at == end || (++at < end && !isspace((unsigned char)*at)))
            return WORD_UNBALANCED;
    }
    *word = slice_of(space, size);
    *line = slice_of(at, (size_t)(end - at));
    return WORD_FOUND;
}
