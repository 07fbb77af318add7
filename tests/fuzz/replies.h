/* tests/fuzz/replies.h: a strict reader of replies that shares no code with their writer. */
#pragma once

#include "core/base/slice.h"

/* Aborts unless `bytes` is nothing but whole replies of this protocol, and returns their number. */
size_t fuzz_count_replies(struct slice bytes, int protocol);
