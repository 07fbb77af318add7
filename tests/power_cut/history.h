/* tests/power_cut/history.h: every state that the store has been in, and how far into that list
 * the server's promises reach. A state holds its own number under HISTORY_KEY. */
#pragma once

#include "tests/support/persist_rig.h"

#define HISTORY_KEY SLICE("state")

/* What the acknowledgement of the transaction that led to a state will promise. */
enum cover { COVER_NONE, COVER_KILL, COVER_POWER_CUT };

struct state {
    uint64_t digest;
    uint64_t log_position; /* 0 if it was not logged by the present process. */
    enum cover cover;
    char stream_id;
    uint64_t first_offset; /* The replication offsets at which the store was in this state. */
    uint64_t last_offset;
};

struct history {
    struct state *states;
    size_t count;
    size_t capacity;
    size_t safe_from_cut; /* Recovery must reach at least this state. */
    size_t safe_from_kill;
};

/* Adds the store's present state, whose number must be history->count. */
void history_add(struct history *history, const struct persist_rig *rig, enum cover cover);
/* The replication offset has moved without a write. */
void history_note_offset(struct history *history, const struct persist_rig *rig);
/* Takes in what the server has acknowledged and reported as synced. */
void history_follow_gate(struct history *history, const struct persist_gate *gate);
/* The log is reported as durable, which covers writes that were acknowledged before it was. */
void history_cover_acknowledged(struct history *history, const struct persist_gate *gate,
                                enum cover cover);
/* Transactions that have not been acknowledged yet will promise no more than this. */
void history_limit_cover(struct history *history, enum cover cover);
void history_promise(struct history *history, size_t state);

/* What is wrong with the store that `rig` has just recovered, or NULL. */
const char *history_judge(const struct history *history, const struct persist_rig *rig,
                          size_t least);
/* Goes on from the state that `rig` has just recovered, and forgets the later ones. */
void history_resume(struct history *history, const struct persist_rig *rig);
