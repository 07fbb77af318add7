#include "cmd/replication/history.h"

#include "io/entropy.h"

#include <ctype.h>

static void record(void *context, struct slice bytes)
{
    struct history *history = context;
    backlog_append(&history->backlog, bytes);
    if (bytes.size > history->largest.size)
        history->largest = (struct span){history->backlog.end, bytes.size};
}

/* Starts an empty backlog at the position, or none if that has no id. */
static void restart_backlog(struct history *history)
{
    struct changes *changes = history->changes;
    backlog_reset(&history->backlog, changes->position.offset);
    history->largest = (struct span){0};
    history->branch_is_private = false;
    changes->replicate = changes->position.id[0] != '\0' ? record : NULL;
    changes->replicate_context = history;
}

void history_init(struct history *history, struct changes *changes, struct mem_account *account)
{
    *history = (struct history){.changes = changes, .backlog.account = account};
    entropy_hex(history->shown_id, STREAM_ID_SIZE);
}

void history_release(struct history *history)
{
    history->changes->replicate = NULL;
    backlog_reset(&history->backlog, 0);
}

const char *history_shown_id(const struct history *history)
{
    return history_is_named(history) ? history->changes->position.id : history->shown_id;
}

bool history_is_id(struct slice text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (!isxdigit((unsigned char)text.data[i]))
            return false;
    }
    return text.size == STREAM_ID_SIZE;
}

void history_rename(struct history *history, const char *id)
{
    struct stream_position *position = &history->changes->position;
    memcpy(position->previous_id, position->id, sizeof position->id);
    position->previous_end = position->offset;
    memcpy(position->id, id, sizeof position->id);
}

void history_lead(struct history *history)
{
    struct stream_position *position = &history->changes->position;
    position->following = false;
    if (!history_is_named(history))
        return;
    history->before_branch = *position;
    history->changes_at_branch = history->changes->count;
    history->branch_is_private = true;
    char id[STREAM_ID_SIZE + 1];
    entropy_hex(id, STREAM_ID_SIZE);
    history_rename(history, id);
    position->db = -1;
}

void history_resume(struct history *history, bool as_replica)
{
    restart_backlog(history);
    if (as_replica)
        history->changes->position.following = true;
    else
        history_lead(history);
}

void history_share(struct history *history)
{
    struct stream_position *position = &history->changes->position;
    history->branch_is_private = false;
    if (history_is_named(history))
        return;
    entropy_hex(position->id, STREAM_ID_SIZE);
    position->db = -1;
    restart_backlog(history);
}

void history_forget(struct history *history)
{
    struct stream_position *position = &history->changes->position;
    *position = (struct stream_position){
        .offset = position->offset, .db = -1, .following = position->following};
    restart_backlog(history);
}

/* A primary that comes back takes a new id, and may soon be told to follow the replica
 * that replaced it. If its data has not changed meanwhile, the old id spares it a full sync. */
void history_follow(struct history *history)
{
    struct changes *changes = history->changes;
    if (history->branch_is_private && changes->count == history->changes_at_branch) {
        changes->position = history->before_branch;
        restart_backlog(history);
    }
    history->branch_is_private = false;
    changes->position.following = true;
}

void history_adopt(struct history *history, const char *id, uint64_t offset, int db)
{
    struct stream_position *position = &history->changes->position;
    *position = (struct stream_position){.offset = offset, .db = db, .following = true};
    memcpy(position->id, id, sizeof position->id);
    restart_backlog(history);
}

void history_advance(struct history *history, struct slice bytes, int db)
{
    history->changes->position.offset += bytes.size;
    history->changes->position.db = db;
    record(history, bytes);
}

bool history_includes(const struct history *history, struct slice id, uint64_t offset)
{
    const struct stream_position *position = &history->changes->position;
    if (!history_is_named(history) || id.size != STREAM_ID_SIZE)
        return false;
    return slice_is(id, position->id) ||
           (slice_is(id, position->previous_id) && offset <= position->previous_end);
}
