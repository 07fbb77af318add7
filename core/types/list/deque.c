#include "core/types/list/deque.h"

#include <assert.h>

/* A strip somewhere in a block, so that it can grow and shrink at both ends without moving. */
struct chunk {
    char *block;
    size_t capacity;
    size_t size;
    uint32_t start;
    uint32_t count;
};

struct position {
    size_t chunk;
    size_t index; /* Within the chunk. */
};

static struct chunk *chunk_at(const struct deque *deque, size_t chunk)
{
    size_t slot = deque->ring_start + chunk;
    return &deque->ring[slot < deque->ring_capacity ? slot : slot - deque->ring_capacity];
}

static char *chunk_data(const struct chunk *chunk)
{
    return chunk->block + chunk->start;
}

static struct slice chunk_strip(const struct chunk *chunk)
{
    return slice_of(chunk_data(chunk), chunk->size);
}

static struct strip_place chunk_seek(const struct chunk *chunk, size_t index)
{
    return strip_seek(chunk_strip(chunk), chunk->count, index);
}

static bool chunk_has_room(const struct chunk *chunk, size_t extra)
{
    return chunk->size + extra <= DEQUE_CHUNK_MAX;
}

/* Moves the strip to a block that just holds `size` bytes, with the spare room on one side. */
static void chunk_refit(struct deque *deque, struct chunk *chunk, size_t size, bool room_in_front)
{
    size_t capacity = mem_block_size(size);
    char *block = capacity == chunk->capacity ? chunk->block : mem_alloc(deque->account, capacity);
    size_t start = room_in_front ? capacity - chunk->size : 0;
    memmove(block + start, chunk_data(chunk), chunk->size);
    if (block != chunk->block)
        mem_free(deque->account, chunk->block, chunk->capacity);
    *chunk = (struct chunk){block, capacity, chunk->size, (uint32_t)start, chunk->count};
}

static void chunk_tighten(struct deque *deque, struct chunk *chunk)
{
    if (mem_block_size(chunk->size) < chunk->capacity)
        chunk_refit(deque, chunk, chunk->size, false);
}

/* Moves whichever side of the edit is shorter. */
static void chunk_edit(struct deque *deque, struct chunk *chunk, const struct strip_edit *edit)
{
    size_t size = strip_size_after(chunk->size, edit);
    bool in_front = edit->offset < chunk->size - edit->offset - edit->old_size;
    size_t room = in_front ? chunk->start : chunk->capacity - chunk->start - chunk->size;
    if (size > chunk->size + room)
        chunk_refit(deque, chunk, size, in_front);
    if (in_front) {
        const char *old_data = chunk_data(chunk);
        chunk->start = (uint32_t)(chunk->start + chunk->size - size);
        memmove(chunk_data(chunk), old_data, edit->offset);
        strip_write(chunk_data(chunk) + edit->offset, edit);
    } else {
        strip_apply(chunk_data(chunk), chunk->size, edit);
    }
    chunk->size = size;
    if (size < chunk->capacity / 2)
        chunk_tighten(deque, chunk);
}

static void splice(struct deque *deque, struct chunk *chunk, size_t removed,
                   const struct strip_edit *edit)
{
    chunk_edit(deque, chunk, edit);
    chunk->count = (uint32_t)(chunk->count - removed + edit->item_count);
    deque->count = deque->count - removed + edit->item_count;
    deque->item_bytes = strip_size_after(deque->item_bytes, edit);
}

static void ring_resize(struct deque *deque, size_t capacity)
{
    size_t size = mem_block_size(capacity * sizeof(struct chunk));
    struct chunk *ring = mem_alloc(deque->account, size);
    for (size_t i = 0; i < deque->chunk_count; i++)
        ring[i] = *chunk_at(deque, i);
    mem_free(deque->account, deque->ring, deque->ring_capacity * sizeof(struct chunk));
    deque->ring = ring;
    deque->ring_capacity = (uint32_t)(size / sizeof(struct chunk));
    deque->ring_start = 0;
}

/* Adds an empty chunk with room for `size` bytes. Pointers to the other chunks die. */
static struct chunk *open_chunk(struct deque *deque, size_t at, size_t size)
{
    if (deque->chunk_count == deque->ring_capacity)
        ring_resize(deque, deque->chunk_count + 1);
    if (at == 0) {
        deque->ring_start = (deque->ring_start > 0 ? deque->ring_start : deque->ring_capacity) - 1;
    } else {
        for (size_t i = deque->chunk_count; i > at; i--)
            *chunk_at(deque, i) = *chunk_at(deque, i - 1);
    }
    deque->chunk_count++;
    struct chunk *chunk = chunk_at(deque, at);
    *chunk = (struct chunk){.block = mem_alloc(deque->account, size),
                            .capacity = mem_block_size(size),
                            .size = STRIP_EMPTY_SIZE};
    chunk->block[0] = 0;
    return chunk;
}

/* Takes chunks whose blocks have been freed out of the ring. */
static void close_chunks(struct deque *deque, size_t at, size_t count)
{
    if (count == 0)
        return;
    deque->chunk_count -= (uint32_t)count;
    if (at < deque->chunk_count - at) {
        for (size_t i = at; i-- > 0;)
            *chunk_at(deque, i + count) = *chunk_at(deque, i);
        deque->ring_start = (uint32_t)((deque->ring_start + count) % deque->ring_capacity);
    } else {
        for (size_t i = at; i < deque->chunk_count; i++)
            *chunk_at(deque, i) = *chunk_at(deque, i + count);
    }
    if (deque->chunk_count + 1 < deque->ring_capacity / 2)
        ring_resize(deque, deque->chunk_count + 1);
}

/* Frees a chunk with its items. It keeps its slot in the ring. */
static void drop_chunk(struct deque *deque, struct chunk *chunk)
{
    deque->count -= chunk->count;
    deque->item_bytes -= chunk->size - STRIP_EMPTY_SIZE;
    mem_free(deque->account, chunk->block, chunk->capacity);
}

/* Writes `strip` on from the last joint of another, and returns the new last joint. */
static char *join(char *last_joint, struct slice strip)
{
    *last_joint = (char)(*last_joint ^ strip.data[0]);
    memcpy(last_joint + 1, strip.data + 1, strip.size - 1);
    return last_joint + strip.size - 1;
}

/* Moves the items of `right` to the end of `left` and frees it, if they fit. */
static bool absorb(struct deque *deque, struct chunk *left, struct chunk *right)
{
    size_t extra = right->size - STRIP_EMPTY_SIZE;
    if (!chunk_has_room(left, extra))
        return false;
    chunk_refit(deque, left, left->size + extra, false);
    join(chunk_data(left) + left->size - 1, chunk_strip(right));
    left->size += extra;
    left->count += right->count;
    mem_free(deque->account, right->block, right->capacity);
    return true;
}

/* Drops the emptied chunks from `first` up to `end`, and merges those that fit together there or
 * with a neighbour, so that edits in the middle cannot leave a ring of crumbs. */
static void tidy(struct deque *deque, size_t first, size_t end)
{
    first -= first > 0;
    end = MIN(end + 1, deque->chunk_count);
    size_t kept = first;
    for (size_t i = first; i < end; i++) {
        struct chunk *chunk = chunk_at(deque, i);
        if (chunk->count == 0) {
            drop_chunk(deque, chunk);
        } else if (kept == first || !absorb(deque, chunk_at(deque, kept - 1), chunk)) {
            chunk_tighten(deque, chunk);
            *chunk_at(deque, kept++) = *chunk;
        }
    }
    close_chunks(deque, kept, end - kept);
}

static void split(struct deque *deque, struct position at)
{
    struct chunk *left = chunk_at(deque, at.chunk);
    struct strip_place place = chunk_seek(left, at.index);
    size_t offset = (size_t)(place.joint - chunk_data(left));
    struct chunk *right = open_chunk(deque, at.chunk + 1, left->size - offset);
    left = chunk_at(deque, at.chunk);

    right->size = left->size - offset;
    right->count = (uint32_t)(left->count - at.index);
    memcpy(chunk_data(right), place.joint, right->size);
    chunk_data(right)[0] = (char)strip_tag_after(place);
    left->size = offset + 1;
    left->count = (uint32_t)at.index;
    chunk_data(left)[offset] = (char)place.tag_before;
}

/* The chunk that holds the item; for the count, the end of the last chunk. */
static struct position locate(const struct deque *deque, size_t index)
{
    assert(deque->count > 0 && index <= deque->count);
    size_t chunk = 0;
    if (index < deque->count / 2) {
        for (; index >= chunk_at(deque, chunk)->count; chunk++)
            index -= chunk_at(deque, chunk)->count;
        return (struct position){chunk, index};
    }
    size_t behind = deque->count - index;
    for (chunk = deque->chunk_count - 1; behind > chunk_at(deque, chunk)->count; chunk--)
        behind -= chunk_at(deque, chunk)->count;
    return (struct position){chunk, chunk_at(deque, chunk)->count - behind};
}

struct deque_place deque_seek(const struct deque *deque, size_t index)
{
    struct position at = locate(deque, index);
    return (struct deque_place){at.chunk, chunk_seek(chunk_at(deque, at.chunk), at.index)};
}

struct slice deque_strip(const struct deque *deque, size_t chunk)
{
    return chunk_strip(chunk_at(deque, chunk));
}

static void insert_into(struct deque *deque, struct chunk *chunk, size_t index,
                        const struct strip_item *item)
{
    struct strip_edit edit = strip_plan_at(chunk_strip(chunk), chunk->count, index, 0, item);
    splice(deque, chunk, 0, &edit);
}

static void insert_alone(struct deque *deque, size_t chunk, const struct strip_item *item)
{
    insert_into(deque, open_chunk(deque, chunk, STRIP_EMPTY_SIZE + strip_item_size(item)), 0, item);
}

void deque_insert(struct deque *deque, size_t index, const struct strip_item *item)
{
    if (deque->count == 0) {
        insert_alone(deque, 0, item);
        return;
    }
    struct position at = locate(deque, index);
    struct chunk *chunk = chunk_at(deque, at.chunk);
    if (chunk_has_room(chunk, strip_item_size(item))) {
        insert_into(deque, chunk, at.index, item);
    } else if (index == 0 || index == deque->count) {
        insert_alone(deque, index == 0 ? 0 : deque->chunk_count, item);
    } else {
        if (at.index > 0)
            split(deque, at);
        insert_alone(deque, at.chunk + (at.index > 0), item);
        tidy(deque, at.chunk, at.chunk + 3);
    }
}

void deque_replace(struct deque *deque, size_t index, const struct strip_item *item)
{
    struct position at = locate(deque, index);
    struct chunk *chunk = chunk_at(deque, at.chunk);
    struct strip_edit edit = strip_plan_at(chunk_strip(chunk), chunk->count, at.index, 1, item);
    if (chunk->size <= DEQUE_CHUNK_MAX && strip_size_after(chunk->size, &edit) <= DEQUE_CHUNK_MAX) {
        splice(deque, chunk, 1, &edit);
    } else {
        deque_remove(deque, index, 1);
        deque_insert(deque, index, item);
    }
}

void deque_remove(struct deque *deque, size_t index, size_t count)
{
    if (count == 0)
        return;
    bool at_an_end = index == 0 || index + count == deque->count;
    struct position at = locate(deque, index);
    size_t first_dropped = at.chunk + (at.index > 0);
    size_t dropped = 0;
    for (size_t i = at.chunk; count > 0; i++, at.index = 0) {
        struct chunk *chunk = chunk_at(deque, i);
        size_t removed = MIN(count, chunk->count - at.index);
        count -= removed;
        if (removed == chunk->count) {
            drop_chunk(deque, chunk);
            dropped++;
        } else {
            struct strip_edit edit =
                strip_plan_at(chunk_strip(chunk), chunk->count, at.index, removed, NULL);
            splice(deque, chunk, removed, &edit);
        }
    }
    close_chunks(deque, first_dropped, dropped);
    if (!at_an_end)
        tidy(deque, at.chunk, at.chunk + 2);
}

size_t deque_remove_equal(struct deque *deque, const struct strip_item *item, size_t most,
                          bool from_end)
{
    size_t item_size = strip_item_size(item);
    size_t total = 0;
    size_t first = SIZE_MAX;
    size_t end = 0;
    for (size_t seen = 0; seen < deque->chunk_count && total < most; seen++) {
        size_t at = from_end ? deque->chunk_count - 1 - seen : seen;
        struct chunk *chunk = chunk_at(deque, at);
        size_t removed =
            strip_remove_equal(chunk_data(chunk), chunk->size, item, most - total, from_end);
        if (removed == 0)
            continue;
        chunk->count -= (uint32_t)removed;
        chunk->size -= removed * item_size;
        total += removed;
        first = MIN(first, at);
        end = MAX(end, at + 1);
    }
    deque->count -= total;
    deque->item_bytes -= total * item_size;
    if (total > 0)
        tidy(deque, first, end);
    return total;
}

void deque_flatten(const struct deque *deque, char *out)
{
    *out = 0;
    for (size_t i = 0; i < deque->chunk_count; i++)
        out = join(out, deque_strip(deque, i));
}

void deque_clear(struct deque *deque)
{
    for (size_t i = 0; i < deque->chunk_count; i++)
        drop_chunk(deque, chunk_at(deque, i));
    mem_free(deque->account, deque->ring, deque->ring_capacity * sizeof(struct chunk));
    *deque = (struct deque){.account = deque->account};
}

/* The block for `count` items out of `all`, which together take `item_bytes`. */
static size_t share_memory(size_t count, size_t all, size_t item_bytes)
{
    return mem_block_size(STRIP_EMPTY_SIZE + (size_t)((__uint128_t)item_bytes * count / all));
}

size_t deque_memory(size_t count, size_t item_bytes)
{
    if (count == 0)
        return 0;
    size_t per_chunk = MAX((DEQUE_CHUNK_MAX - STRIP_EMPTY_SIZE) * count / item_bytes, 1);
    size_t bytes = count / per_chunk * share_memory(per_chunk, count, item_bytes);
    if (count % per_chunk > 0)
        bytes += share_memory(count % per_chunk, count, item_bytes);
    return bytes + mem_block_size(howmany(count, per_chunk) * sizeof(struct chunk));
}
