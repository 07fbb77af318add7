#include "cmd/replication/acks.h"

#include "core/base/number.h"
#include "io/resp/request.h"
#include "persist/status.h"

enum { ACK_INTERVAL_MS = 1000 };

void acks_init(struct acks *acks, struct persist *persist, const struct changes *changes)
{
    struct offset_tracker fresh = {
        .reached = -1, .sent = -1, .wanted = (int64_t)changes->position.offset, .next = -1};
    *acks = (struct acks){.persist = persist, .changes = changes, .logged = fresh, .synced = fresh};
}

void acks_request(struct acks *acks, bool with_sync)
{
    acks->logged.wanted = (int64_t)acks->changes->position.offset;
    if (with_sync)
        acks->synced.wanted = acks->logged.wanted;
}

static void track(struct offset_tracker *tracker, const struct changes *changes, uint64_t log_at)
{
    if (log_at < tracker->next_log_position)
        return;
    int64_t offset = (int64_t)changes->position.offset;
    tracker->reached = log_at >= changes->log_position ? offset : tracker->next;
    tracker->next = offset;
    tracker->next_log_position = changes->log_position;
}

static bool has_awaited_news(const struct offset_tracker *tracker)
{
    return tracker->sent < tracker->wanted && tracker->reached > tracker->sent;
}

static void follow_log(struct acks *acks)
{
    const struct persist_gate *gate = persist_gate(acks->persist);
    struct persist_status status = persist_status(acks->persist);
    /* After a full sync, a failure or being switched on, the log is void until a checkpoint. */
    if (status.log_durable || !status.log_enabled)
        track(&acks->logged, acks->changes, gate->acknowledged);
    if (!status.log_durable)
        return;
    track(&acks->synced, acks->changes, gate->synced);
    /* One sync may not do: the tracker loses sight of an offset that later writes overtake. */
    if (acks->synced.reached < acks->synced.wanted)
        persist_request_sync(acks->persist);
}

void acks_write(struct acks *acks, int64_t now_ms, struct buf *out)
{
    follow_log(acks);
    if (now_ms < acks->due_ms && !has_awaited_news(&acks->logged) &&
        !has_awaited_news(&acks->synced))
        return;

    char digits[2][NUMBER_INT_CHARS];
    struct slice argv[] = {
        SLICE("REPLCONF"),
        SLICE("ACK"),
        slice_of(digits[0], number_format_int(digits[0], acks->logged.reached)),
        SLICE("FACK"),
        slice_of(digits[1], number_format_int(digits[1], acks->synced.reached)),
    };
    request_encode(out, acks->synced.reached >= 0 ? 5 : 3, argv);
    acks->logged.sent = acks->logged.reached;
    acks->synced.sent = acks->synced.reached;
    acks->due_ms = now_ms + ACK_INTERVAL_MS;
}
