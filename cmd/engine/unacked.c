#include "cmd/engine/unacked.h"

#include "core/base/digest.h"

enum { SLOTS_MIN = 1024, QUEUE_KEPT_MAX = 256 * 1024 };

void unacked_init(struct unacked *unacked, struct mem_account *account)
{
    *unacked = (struct unacked){.queue.account = account};
}

static void drop_table(struct unacked *unacked)
{
    mem_free(unacked->queue.account, unacked->slots, unacked->slot_count * sizeof *unacked->slots);
    unacked->slots = NULL;
    unacked->slot_count = 0;
    unacked->slots_used = 0;
    unacked->indexed = unacked->first;
}

void unacked_release(struct unacked *unacked)
{
    drop_table(unacked);
    buf_release(&unacked->queue);
}

static const struct unacked_change *queued(const struct unacked *unacked)
{
    return (const void *)unacked->queue.data;
}

static size_t queue_length(const struct unacked *unacked)
{
    return unacked->queue.size / sizeof(struct unacked_change);
}

/* Never 0, which marks a free slot. */
static uint64_t tag_of(int db, uint64_t key_digest)
{
    return (key_digest + (uint64_t)(db + 1) * 0x9e3779b97f4a7c15) | UINT64_C(1) << 63;
}

static void add(struct unacked *unacked, uint64_t tag, uint64_t position)
{
    struct unacked_change change = {tag, position};
    buf_append(&unacked->queue, &change, sizeof change);
    unacked->latest = MAX(unacked->latest, position);
}

void unacked_add_key(struct unacked *unacked, int db, struct slice key, uint64_t position)
{
    add(unacked, tag_of(db, digest_of(key)), position);
}

void unacked_add_db(struct unacked *unacked, int db, uint64_t position)
{
    add(unacked, tag_of(db, 0), position);
    unacked->latest_whole_db = position;
}

static struct unacked_change *slot_for(const struct unacked *unacked, uint64_t tag)
{
    size_t mask = unacked->slot_count - 1;
    size_t at = tag & mask;
    while (unacked->slots[at].tag != 0 && unacked->slots[at].tag != tag)
        at = (at + 1) & mask;
    return &unacked->slots[at];
}

/* Acknowledged changes stay in the table, harmless, until it fills up and is made anew. */
static void index_queue(struct unacked *unacked)
{
    size_t length = queue_length(unacked);
    if (2 * (unacked->slots_used + length - unacked->indexed) >= unacked->slot_count) {
        drop_table(unacked);
        for (unacked->slot_count = SLOTS_MIN; unacked->slot_count < 4 * (length - unacked->first);)
            unacked->slot_count *= 2;
        unacked->slots =
            mem_zalloc(unacked->queue.account, unacked->slot_count * sizeof *unacked->slots);
    }
    for (; unacked->indexed < length; unacked->indexed++) {
        struct unacked_change change = queued(unacked)[unacked->indexed];
        struct unacked_change *slot = slot_for(unacked, change.tag);
        unacked->slots_used += slot->tag == 0;
        *slot = change;
    }
}

uint64_t unacked_position(struct unacked *unacked, int db, struct slice key)
{
    index_queue(unacked);
    uint64_t position = slot_for(unacked, tag_of(db, digest_of(key)))->position;
    if (unacked->latest_whole_db > unacked->acknowledged)
        position = MAX(position, slot_for(unacked, tag_of(db, 0))->position);
    return position;
}

void unacked_advance(struct unacked *unacked, uint64_t acknowledged)
{
    unacked->acknowledged = acknowledged;
    size_t length = queue_length(unacked);
    if (length == 0)
        return;
    if (!unacked_any(unacked)) {
        unacked->first = unacked->indexed = unacked->queue.size = 0;
        unacked->latest = unacked->latest_whole_db = 0;
        if (unacked->queue.capacity > QUEUE_KEPT_MAX || acknowledged == UINT64_MAX)
            unacked_release(unacked);
        return;
    }
    while (queued(unacked)[unacked->first].position <= acknowledged)
        unacked->first++;
    unacked->indexed = MAX(unacked->indexed, unacked->first);
    if (2 * unacked->first >= length) {
        buf_drop_front(&unacked->queue, unacked->first * sizeof(struct unacked_change));
        unacked->indexed -= unacked->first;
        unacked->first = 0;
    }
}
