/* core/base/glob.h: Redis's patterns: `*`, `?`, `[a-z]`, `[^a]` and `\` escapes.
 * A match takes at most pattern size times text size steps, and no stack. */
#pragma once

#include "core/base/slice.h"

bool glob_match(struct slice pattern, struct slice text);
bool glob_match_any_case(struct slice pattern, struct slice text);
