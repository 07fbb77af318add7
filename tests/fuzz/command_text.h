/* tests/fuzz/command_text.h: writes inputs for the target in commands.c. Commands are drawn from
 * the syntax in their rows, so a new command is fuzzed as soon as it is in the table. */
#pragma once

#include "cmd/engine/table.h"
#include "tests/fuzz/target.h"

/* Takes the next whole line off `text`, with its LF. */
bool command_text_next(struct slice *text, struct slice *line);

/* One for each command. */
void command_text_seeds(const struct command_table *table, const struct fuzz_sink *sink);
void command_text_words(const struct command_table *table, const struct fuzz_sink *sink);
/* Appends `text` with a line added, dropped or repeated, or with a word replaced. */
void command_text_mutate(const struct command_table *table, struct slice text,
                         struct random *random, struct buf *out);
