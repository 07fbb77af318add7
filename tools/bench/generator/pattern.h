/* tools/bench/generator/pattern.h: requests and expected replies, encoded once as RESP with holes.
 * Every hole has a fixed width, so making a request is a few stores and a copy, and checking a
 * reply is a few stores and a compare. Values follow from the key's number, so a reply that
 * belongs to another key is caught without remembering any value.
 *
 * The text is words parted by spaces. In a request each word is an argument. In a reply "$word" is
 * a bulk string and any other word is a line, such as "+OK" or "*2". The whole reply may instead be
 * ":*" (any integer) or ":id" (the key's number). Words may hold:
 *   {id:N}    the key's number, as its last N digits
 *   {hex:N}   N hex digits that look random, and follow from the number and the place in the word
 *   {fill:N}  N letters that look random and never change
 *   {any:N}   in a reply, any N bytes
 *   {next}    nothing; the holes after it use another key, drawn uniformly */
#pragma once

#include "core/base/buf.h"
#include "core/base/error.h"
#include "tools/bench/generator/keys.h"

enum pattern_kind { PATTERN_BYTES, PATTERN_ANY_INTEGER, PATTERN_ID_INTEGER };

struct pattern {
    enum pattern_kind kind;
    struct buf bytes; /* The holes are filled in place. */
    struct buf holes;
};

/* Both take a zeroed pattern, which must be released even if they fail. */
int pattern_parse_request(struct pattern *pattern, const char *text, struct error *err);
int pattern_parse_reply(struct pattern *pattern, const char *text, struct error *err);
void pattern_release(struct pattern *pattern);

/* The bytes for one draw. They last until the pattern is next used. */
struct slice pattern_render(struct pattern *pattern, const struct keys *keys, struct draw draw);

enum { MATCH_INCOMPLETE = 0, MATCH_WRONG = -1 };

/* The size of the right reply at the front of `input`, which is not empty; or a MATCH_* value. */
ptrdiff_t pattern_match(struct pattern *pattern, const struct keys *keys, struct draw draw,
                        struct slice input);
