/* core/base/digest.h: the keyed hash behind every table that clients can fill.
 * The secret is process-wide. A program sets it once, before it fills a table or starts a thread,
 * so that clients cannot choose colliding keys. Until then it is fixed, which suits tests. */
#pragma once

#include "core/base/slice.h"

void digest_set_secret(struct slice entropy);
uint64_t digest_of(struct slice bytes);
