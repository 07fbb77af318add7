#include "tests/power_cut/history.h"

#include "core/base/digest.h"
#include "core/base/number.h"

static int add_to_digest(void *context, const struct db *db, const struct record *record)
{
    struct random mixer = {digest_of(record_key(record)) + (uint64_t)db->number};
    mixer.state = random_next(&mixer) ^ digest_of(record_blob(record));
    *(uint64_t *)context += random_next(&mixer);
    return 0;
}

static uint64_t digest_store(const struct persist_rig *rig)
{
    uint64_t digest = 0;
    store_walk(rig->store, false, add_to_digest, &digest);
    return digest;
}

static size_t state_number(const struct persist_rig *rig)
{
    int64_t number;
    struct slice text = rig_value(rig, HISTORY_KEY);
    return text.data != NULL && number_parse_int(text, &number) ? (size_t)number : 0;
}

void history_add(struct history *history, const struct persist_rig *rig, enum cover cover)
{
    if (history->count == history->capacity) {
        size_t size = history->capacity * sizeof *history->states;
        history->capacity = MAX(2 * history->capacity, 64);
        history->states =
            mem_resize(NULL, history->states, size, history->capacity * sizeof *history->states);
    }
    const struct changes *changes = &rig->changes;
    history->states[history->count++] = (struct state){
        .digest = digest_store(rig),
        .log_position = changes->logging ? changes->log_position : 0,
        .cover = cover,
        .stream_id = changes->position.id[0],
        .first_offset = changes->position.offset,
        .last_offset = changes->position.offset,
    };
}

void history_note_offset(struct history *history, const struct persist_rig *rig)
{
    history->states[history->count - 1].last_offset = rig->changes.position.offset;
}

void history_promise(struct history *history, size_t state)
{
    history->safe_from_cut = MAX(history->safe_from_cut, state);
    history->safe_from_kill = MAX(history->safe_from_kill, state);
}

void history_follow_gate(struct history *history, const struct persist_gate *gate)
{
    for (size_t i = history->safe_from_cut + 1; i < history->count; i++) {
        struct state *state = &history->states[i];
        bool acknowledged = state->log_position <= gate->acknowledged;
        if (state->log_position == 0)
            continue;
        if (state->log_position <= gate->synced ||
            (acknowledged && state->cover == COVER_POWER_CUT))
            history_promise(history, i);
        else if (acknowledged && state->cover == COVER_KILL)
            history->safe_from_kill = MAX(history->safe_from_kill, i);
        else if (gate->log_failed)
            state->cover = COVER_NONE; /* Its client has been given an error. */
    }
}

void history_cover_acknowledged(struct history *history, const struct persist_gate *gate,
                                enum cover cover)
{
    for (size_t i = history->safe_from_cut + 1; i < history->count; i++) {
        if (history->states[i].log_position <= gate->acknowledged)
            history->states[i].cover = cover;
    }
    history_follow_gate(history, gate);
}

void history_limit_cover(struct history *history, enum cover cover)
{
    for (size_t i = history->safe_from_cut + 1; i < history->count; i++)
        history->states[i].cover = MIN(history->states[i].cover, cover);
}

const char *history_judge(const struct history *history, const struct persist_rig *rig,
                          size_t least)
{
    size_t number = state_number(rig);
    if (number >= history->count || history->states[number].digest != digest_store(rig))
        return "the store is in a state that it never was in";
    if (number < least)
        return "a promised write is lost";
    const struct state *state = &history->states[number];
    const struct stream_position *position = &rig->changes.position;
    if (position->id[0] != state->stream_id || position->offset < state->first_offset ||
        position->offset > state->last_offset)
        return "the replication position is not that of the data";
    return NULL;
}

void history_resume(struct history *history, const struct persist_rig *rig)
{
    size_t number = state_number(rig);
    history->count = number + 1;
    history_note_offset(history, rig);
    /* Clients can now read this state, so a later cut must not take it back. */
    history_promise(history, number);
}
