/* cmd/data/zset/reply.h: delivers members of a sorted set, to the client or to a key. */
#pragma once

#include "cmd/engine/call.h"
#include "core/types/zset/zset.h"

enum member_form {
    MEMBERS_ONLY,
    MEMBERS_FLAT,   /* Each member is followed by its score. */
    MEMBERS_PAIRED, /* Each is an array of the two. */
};

/* What WITHSCORES gives depends on the protocol. */
static inline enum member_form zset_reply_form(const struct reply *reply, bool with_scores)
{
    if (!with_scores)
        return MEMBERS_ONLY;
    return reply->protocol == 2 ? MEMBERS_FLAT : MEMBERS_PAIRED;
}

/* An array of the cursor's next `count` members. */
void zset_reply_members(struct reply *reply, struct zset_cursor *cursor, size_t count,
                        enum member_form form);
/* Stores the result, which it takes over, in the command's first key, replies with its length and
 * raises the event of the command's name. True if the key has changed. */
bool zset_reply_stored(struct call *call, struct ranking *result);
