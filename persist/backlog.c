#include "persist/backlog.h"

#include <assert.h>

enum { RING_SIZE_MIN = 8 };

static uint64_t block_of(uint64_t offset)
{
    return offset / BACKLOG_BLOCK_SIZE;
}

static char **slot_of(const struct backlog *backlog, uint64_t block)
{
    return &backlog->ring[block & (backlog->ring_size - 1)];
}

static void grow_ring(struct backlog *backlog)
{
    size_t size = MAX(backlog->ring_size * 2, RING_SIZE_MIN);
    char **ring = mem_alloc(backlog->account, size * sizeof *ring);
    uint64_t first = block_of(backlog->start);
    for (uint64_t block = first; block < first + backlog->block_count; block++)
        ring[block & (size - 1)] = *slot_of(backlog, block);
    mem_free(backlog->account, backlog->ring, backlog->ring_size * sizeof *ring);
    backlog->ring = ring;
    backlog->ring_size = size;
}

static void add_block(struct backlog *backlog)
{
    if (backlog->block_count == backlog->ring_size)
        grow_ring(backlog);
    *slot_of(backlog, block_of(backlog->end)) =
        backlog->spare != NULL ? backlog->spare : mem_alloc(backlog->account, BACKLOG_BLOCK_SIZE);
    backlog->spare = NULL;
    backlog->block_count++;
}

/* The latest one is kept, since a stream that flows needs a block for each that it drops. */
static void drop_blocks(struct backlog *backlog, uint64_t count)
{
    for (uint64_t i = 0; i < count; i++) {
        mem_free(backlog->account, backlog->spare, BACKLOG_BLOCK_SIZE);
        backlog->spare = *slot_of(backlog, block_of(backlog->start) + i);
    }
    backlog->block_count -= count;
}

void backlog_reset(struct backlog *backlog, uint64_t offset)
{
    drop_blocks(backlog, backlog->block_count);
    mem_free(backlog->account, backlog->spare, BACKLOG_BLOCK_SIZE);
    mem_free(backlog->account, backlog->ring, backlog->ring_size * sizeof *backlog->ring);
    *backlog = (struct backlog){.start = offset, .end = offset, .account = backlog->account};
}

char *backlog_room(struct backlog *backlog, size_t *size)
{
    if (UNLIKELY(block_of(backlog->end) == block_of(backlog->start) + backlog->block_count))
        add_block(backlog);
    size_t used = backlog->end % BACKLOG_BLOCK_SIZE;
    *size = BACKLOG_BLOCK_SIZE - used;
    return *slot_of(backlog, block_of(backlog->end)) + used;
}

void backlog_append(struct backlog *backlog, struct slice bytes)
{
    while (bytes.size > 0) {
        size_t size;
        char *room = backlog_room(backlog, &size);
        size = MIN(size, bytes.size);
        memcpy(room, bytes.data, size);
        backlog->end += size;
        bytes = slice_after(bytes, size);
    }
}

void backlog_trim(struct backlog *backlog, uint64_t offset)
{
    assert(offset <= backlog->end);
    if (offset <= backlog->start)
        return;
    drop_blocks(backlog, block_of(offset) - block_of(backlog->start));
    backlog->start = offset;
}

struct slice backlog_read(const struct backlog *backlog, uint64_t offset)
{
    assert(backlog_reaches(backlog, offset));
    if (offset == backlog->end)
        return SLICE("");
    size_t at = offset % BACKLOG_BLOCK_SIZE;
    return slice_of(*slot_of(backlog, block_of(offset)) + at,
                    MIN(BACKLOG_BLOCK_SIZE - at, backlog->end - offset));
}
