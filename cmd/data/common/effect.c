#include "cmd/data/common/effect.h"

enum { EFFECT_BYTES_MAX = 1 << 20 };

void effect_begin(struct effect *effect, struct call *call, struct slice name, struct slice key)
{
    effect->call = call;
    effect->wanted = call_log_wanted(call);
    effect->counted = false;
    effect->argv[0] = name;
    effect->argv[1] = key;
    effect->head_count = 2;
    effect->member_count = 0;
    effect->members = (struct buf){0};
}

void effect_begin_deadline(struct effect *effect, struct call *call, struct slice key,
                           int64_t deadline_ms)
{
    bool persists = deadline_ms == NO_DEADLINE;
    effect_begin(effect, call, persists ? SLICE("HPERSIST") : SLICE("HPEXPIREAT"), key);
    if (!persists) {
        size_t size = number_format_int(effect->time_text, deadline_ms);
        effect->argv[effect->head_count++] = slice_of(effect->time_text, size);
    }
    effect->argv[effect->head_count++] = SLICE("FIELDS");
    effect->head_count++;
    effect->counted = true;
}

static void flush(struct effect *effect)
{
    char count[NUMBER_INT_CHARS];
    struct slice *members = effect->argv + effect->head_count;
    if (effect->counted)
        members[-1] = slice_of(count, number_format_uint(count, effect->member_count));
    /* The copies have their addresses only now that the buffer has stopped growing. */
    const char *data = buf_slice(&effect->members).data;
    for (size_t i = 0; i < effect->member_count; data += members[i++].size)
        members[i].data = data;
    call_log(effect->call, effect->head_count + effect->member_count, effect->argv);
    effect->member_count = 0;
    effect->members.size = 0;
}

void effect_add(struct effect *effect, struct slice member)
{
    if (!effect->wanted)
        return;
    buf_append_slice(&effect->members, member);
    effect->argv[effect->head_count + effect->member_count++].size = member.size;
    if (effect->member_count == EFFECT_MEMBERS_MAX || effect->members.size >= EFFECT_BYTES_MAX)
        flush(effect);
}

void effect_end(struct effect *effect)
{
    if (effect->member_count > 0)
        flush(effect);
    buf_release(&effect->members);
}
