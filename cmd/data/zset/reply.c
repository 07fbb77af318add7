#include "cmd/data/zset/reply.h"

#include "cmd/data/common/sequence.h"

void zset_reply_members(struct reply *reply, struct zset_cursor *cursor, size_t count,
                        enum member_form form)
{
    reply_array(reply, form == MEMBERS_FLAT ? 2 * count : count);
    for (size_t i = 0; i < count; i++) {
        struct element element = zset_next(cursor);
        if (form == MEMBERS_PAIRED)
            reply_array(reply, 2);
        reply_bulk(reply, element.member);
        if (form != MEMBERS_ONLY)
            reply_double(reply, element.score);
    }
}

bool zset_reply_stored(struct call *call, struct ranking *result)
{
    struct slice key = call->argv[1];
    size_t length = result->tree.count;
    bool existed = sequence_prepare_destination(call, key, length);
    reply_integer(call->reply, (int64_t)length);
    if (length == 0) {
        ranking_destroy(result);
        return existed;
    }
    zset_store(call->db, key, result);
    call_changed(call, key, EVENT_ZSET, call->command->name);
    return true;
}
