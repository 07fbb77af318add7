/* cmd/data/all_commands.h: the commands that read and change data, which are all that a replay of
 * the log needs. */
#pragma once

struct engine;

void data_commands_add(struct engine *engine);
