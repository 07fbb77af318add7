/* cmd/data/common/effect.h: logs an effect on any number of members as commands of bounded size,
 * each "NAME key member..." or, for field deadlines, "NAME key [time] FIELDS count field...". */
#pragma once

#include "cmd/engine/call.h"
#include "core/base/number.h"

enum { EFFECT_MEMBERS_MAX = 256, EFFECT_HEAD_MAX = 5 };

struct effect { /* All private. */
    struct call *call;
    bool wanted;
    bool counted;
    size_t head_count;
    size_t member_count;
    struct buf members;
    char time_text[NUMBER_INT_CHARS];
    struct slice argv[EFFECT_HEAD_MAX + EFFECT_MEMBERS_MAX];
};

void effect_begin(struct effect *effect, struct call *call, struct slice name, struct slice key);
/* HPEXPIREAT, or HPERSIST for NO_DEADLINE. */
void effect_begin_deadline(struct effect *effect, struct call *call, struct slice key,
                           int64_t deadline_ms);
/* The member is copied. */
void effect_add(struct effect *effect, struct slice member);
/* Logs what is left. An effect without members logs nothing. */
void effect_end(struct effect *effect);
