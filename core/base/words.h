/* core/base/words.h: splits a line into words as Redis does for inline commands and config files.
 * "Double quotes" take \n, \r, \t, \a, \b and \xHH; 'single quotes' take only \'. A closing quote
 * must end the word. */
#pragma once

#include "core/base/slice.h"

enum word_result { WORD_FOUND, WORD_END, WORD_UNBALANCED };

/* Takes the next word off `line` and decodes it into `space`, which has room for line->size. */
enum word_result words_next(struct slice *line, char *space, struct slice *word);
