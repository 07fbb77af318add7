/* cmd/data/common/deadline.h: the four ways in which a command can give a deadline, and how a key
 * gets one. The log only ever sees Unix milliseconds, so that a replay does not extend a key's
 * life. */
#pragma once

#include "cmd/engine/call.h"

enum deadline_form {
    DEADLINE_IN_MS = 1 << 0,
    DEADLINE_ABSOLUTE = 1 << 1,

    DEADLINE_EX = 0,
    DEADLINE_PX = DEADLINE_IN_MS,
    DEADLINE_EXAT = DEADLINE_ABSOLUTE,
    DEADLINE_PXAT = DEADLINE_ABSOLUTE | DEADLINE_IN_MS,
};

/* Whether `word` is EX, PX, EXAT or PXAT. */
bool deadline_form_named(struct slice word, enum deadline_form *form);

/* Parses a time of at least `least` into Unix ms, which is never negative. On failure it replies
 * and returns false. */
bool deadline_parse(struct call *call, struct slice text, enum deadline_form form, int64_t least,
                    int64_t *deadline_ms);

/* Gives the key this deadline, or deletes it if that time has come; reports and logs either. */
void deadline_apply(struct call *call, struct slice key, struct record *record,
                    int64_t deadline_ms);
/* Takes the key's deadline away, and reports and logs that. False if it had none. */
bool deadline_remove(struct call *call, struct slice key, struct record *record);
