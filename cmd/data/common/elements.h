/* cmd/data/common/elements.h: replies made of a collection's elements: all of them, or random ones.
 * Hash fields that are overdue but not yet removed, as on a replica, are left out. */
#pragma once

#include "cmd/engine/call.h"

enum element_parts { WITH_MEMBER = 1, WITH_VALUE = 2, WITH_SCORE = 4 };

/* The number of elements that a client sees. `record` may be NULL. */
size_t elements_visible(const struct call *call, const struct record *record);
/* Writes these parts of each, after a header that the caller wrote. `record` may be NULL. */
void elements_reply_all(struct call *call, const struct record *record, unsigned parts);
/* All of SRANDMEMBER, HRANDFIELD or ZRANDMEMBER, on the type's pick(). */
void elements_reply_random(struct call *call, enum value_type type);
