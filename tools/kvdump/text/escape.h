/* tools/kvdump/text/escape.h: stored bytes as text that stays text, on a terminal, in a spreadsheet
 * and in a browser. Bytes that are not harmless UTF-8 are shown in double quotes with C escapes, as
 * redis-cli shows them. */
#pragma once

#include "core/base/buf.h"

/* The size of the UTF-8 character at the start of `bytes`, or 0 if there is no valid one. */
size_t utf8_decode(struct slice bytes, uint32_t *code);
/* False for controls, and for characters that hide or reorder the text around them. */
bool character_is_visible(uint32_t code);

/* For the last column of a line: spaces inside need no quotes. */
void escape_text(struct buf *out, struct slice bytes);
/* For a column that others follow. */
void escape_word(struct buf *out, struct slice bytes);
/* For our own messages, which may cite stored bytes: escapes without quoting. */
void escape_message(struct buf *out, const char *message);
/* A cell that no spreadsheet takes for a formula. */
void escape_csv(struct buf *out, struct slice bytes);
/* Text that is already printable, for an element or a quoted attribute. */
void escape_html(struct buf *out, struct slice text);

/* The first `most` bytes or fewer, cut between characters. */
struct slice text_head(struct slice bytes, size_t most);
