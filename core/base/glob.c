#include "core/base/glob.h"

#include "core/base/macros.h"

#include <ctype.h>

struct matcher {
    struct slice pattern;
    bool any_case;
};

static int fold(const struct matcher *m, char byte)
{
    return m->any_case ? tolower((unsigned char)byte) : (unsigned char)byte;
}

/* `*at` is just past the opening bracket. A class that is never closed ends with the pattern. */
static bool class_matches(const struct matcher *m, size_t *at, int byte)
{
    const char *p = m->pattern.data;
    size_t size = m->pattern.size;
    size_t i = *at;
    bool negated = i < size && p[i] == '^';
    bool found = false;
    for (i += negated; i < size && p[i] != ']'; i++) {
        if (p[i] == '\\' && i + 1 < size) {
            found |= fold(m, p[++i]) == byte;
        } else if (i + 2 < size && p[i + 1] == '-') {
            int from = fold(m, p[i]);
            int to = fold(m, p[i + 2]);
            found |= byte >= MIN(from, to) && byte <= MAX(from, to);
            i += 2;
        } else {
            found |= fold(m, p[i]) == byte;
        }
    }
    *at = MIN(i + 1, size);
    return found != negated;
}

/* Matches one byte against the pattern element at `*at`, and steps past that element. */
static bool element_matches(const struct matcher *m, size_t *at, char byte)
{
    char element = m->pattern.data[(*at)++];
    if (element == '?')
        return true;
    if (element == '[')
        return class_matches(m, at, fold(m, byte));
    if (element == '\\' && *at < m->pattern.size)
        element = m->pattern.data[(*at)++];
    return fold(m, element) == fold(m, byte);
}

/* Only the latest star is ever retried: whatever an earlier one could take, it can take too. */
static bool match(const struct matcher *m, struct slice text)
{
    size_t at = 0;
    size_t after_star = 0;
    size_t retry_from = 0;
    for (size_t i = 0; i < text.size;) {
        if (at < m->pattern.size && m->pattern.data[at] == '*') {
            after_star = ++at;
            retry_from = i;
            if (at == m->pattern.size)
                return true;
        } else if (at < m->pattern.size && element_matches(m, &at, text.data[i])) {
            i++;
        } else if (after_star > 0) {
            at = after_star;
            i = ++retry_from;
        } else {
            return false;
        }
    }
    while (at < m->pattern.size && m->pattern.data[at] == '*')
        at++;
    return at == m->pattern.size;
}

bool glob_match(struct slice pattern, struct slice text)
{
    return match(&(struct matcher){pattern, false}, text);
}

bool glob_match_any_case(struct slice pattern, struct slice text)
{
    return match(&(struct matcher){pattern, true}, text);
}
