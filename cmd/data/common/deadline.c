#include "cmd/data/common/deadline.h"

#include "cmd/data/common/removal.h"
#include "core/base/number.h"

bool deadline_form_named(struct slice word, enum deadline_form *form)
{
    if (slice_is(word, "ex"))
        *form = DEADLINE_EX;
    else if (slice_is(word, "px"))
        *form = DEADLINE_PX;
    else if (slice_is(word, "exat"))
        *form = DEADLINE_EXAT;
    else if (slice_is(word, "pxat"))
        *form = DEADLINE_PXAT;
    else
        return false;
    return true;
}

bool deadline_parse(struct call *call, struct slice text, enum deadline_form form, int64_t least,
                    int64_t *deadline_ms)
{
    int64_t time;
    if (!call_parse_int(call, text, NULL, &time))
        return false;
    int64_t unit_ms = form & DEADLINE_IN_MS ? 1 : 1000;
    int64_t origin_ms = form & DEADLINE_ABSOLUTE ? 0 : call->now_ms;
    if (time < least || __builtin_mul_overflow(time, unit_ms, &time) ||
        __builtin_add_overflow(time, origin_ms, &time)) {
        reply_errorf(call->reply, "ERR invalid expire time in '%s' command", call->command->name);
        return false;
    }
    *deadline_ms = MAX(time, 0);
    return true;
}

void deadline_apply(struct call *call, struct slice key, struct record *record, int64_t deadline_ms)
{
    if (UNLIKELY(call_deadline_reached(call, deadline_ms))) {
        removal_delete_logged(call, key, record, call->config->store.lazyfree_lazy_expire);
        return;
    }
    db_set_deadline(call->db, record, deadline_ms);
    call_changed(call, key, EVENT_GENERIC, "expire");
    if (call_log_wanted(call)) {
        char digits[NUMBER_INT_CHARS];
        CALL_LOG(call, SLICE("PEXPIREAT"), key,
                 slice_of(digits, number_format_int(digits, deadline_ms)));
    }
}

bool deadline_remove(struct call *call, struct slice key, struct record *record)
{
    if (record_deadline_ms(record) == NO_DEADLINE)
        return false;
    db_set_deadline(call->db, record, NO_DEADLINE);
    call_changed(call, key, EVENT_GENERIC, "persist");
    CALL_LOG(call, SLICE("PERSIST"), key);
    return true;
}
