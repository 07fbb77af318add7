/* cmd/config/text.h: a config file as lines of words, however an editor saved it. */
#pragma once

#include "cmd/config/string_list.h"
#include "core/base/buf.h"

enum { CONFIG_TEXT_MAX = 16 << 20 };

/* Reads a file, or standard input for "-", into the empty `text`. A byte-order mark is dropped, and
 * UTF-16 that has one becomes UTF-8. */
int config_text_read(const char *path, struct buf *text, struct error *err);

/* Takes the next line off `text`, without its LF, CRLF or CR. Returns false at the end. */
bool config_text_next_line(struct slice *text, struct slice *line);

/* Adds the line's words, of which a comment has none. */
int config_text_words(struct slice line, struct string_list *words, struct error *err);
