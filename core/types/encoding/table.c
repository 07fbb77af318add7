#include "core/types/encoding/table.h"

#include "core/base/digest.h"
#include "core/base/macros.h"

#include <assert.h>
#include <stdatomic.h>

/* A slot is 0, or a 16-bit tag above a 48-bit address. The low bits of a member's hash choose the
 * segment and the high bits are the tag, which alone gives the home slot. So only a split has to
 * read entries. Probing is linear, and a segment always has an empty slot. */
struct table_segment {
    uint64_t *slots;
    uint32_t count;
    uint32_t capacity;
};

enum {
    ADDRESS_BITS = 48,
    TAG_BITS = 16,
    TAG_LIMIT = 1 << TAG_BITS,
    SPLIT_ABOVE = 256, /* Mean entries in a segment. */
    MERGE_BELOW = 128,
    PREFETCH_SLOTS = 16,
    SCAN_STEP_ENTRIES = 4,
    CURSOR_DEPTH_BITS = 5,
};

static void *entry_in(uint64_t slot)
{
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the address shares its word with the tag.
    return (void *)(uintptr_t)(slot & ((UINT64_C(1) << ADDRESS_BITS) - 1));
}

static uint32_t tag_in(uint64_t slot_or_hash)
{
    return (uint32_t)(slot_or_hash >> ADDRESS_BITS);
}

static uint64_t slot_for(const struct table_place *place, void *entry)
{
    assert(tag_in((uintptr_t)entry) == 0);
    return (uint64_t)place->tag << ADDRESS_BITS | (uintptr_t)entry;
}

static uint32_t home_of(const struct table_segment *segment, uint32_t tag)
{
    return (uint32_t)((uint64_t)tag * segment->capacity >> TAG_BITS);
}

static uint32_t slot_after(const struct table_segment *segment, uint32_t at)
{
    return at + 1 < segment->capacity ? at + 1 : 0;
}

static uint32_t distance(const struct table_segment *segment, uint32_t from, uint32_t to)
{
    return to >= from ? to - from : to + segment->capacity - from;
}

/* Without the salt, copying one table into another would fill it in slot order and pile entries
 * up in long runs. */
static uint64_t hash_of(const struct table *table, struct slice member)
{
    return (digest_of(member) ^ table->salt) * (table->salt | 1);
}

/* The largest power of two that is not above `count`. */
static uint32_t round_down(uint32_t count)
{
    return UINT32_C(1) << (31 - __builtin_clz(count));
}

static uint32_t segment_index(const struct table *table, uint64_t hash)
{
    uint32_t half = round_down(table->segment_count);
    uint32_t index = (uint32_t)hash & (2 * half - 1);
    return index < table->segment_count ? index : index - half;
}

static uint32_t capacity_for(size_t count)
{
    return (uint32_t)(mem_block_size((count + count / 2 + 2) * sizeof(uint64_t)) /
                      sizeof(uint64_t));
}

static struct table_segment segment_create(struct table *table, size_t count)
{
    uint32_t capacity = capacity_for(count);
    table->widest = MAX(table->widest, capacity);
    return (struct table_segment){mem_zalloc(table->account, capacity * sizeof(uint64_t)), 0,
                                  capacity};
}

static void segment_free(struct table *table, const struct table_segment *segment)
{
    mem_free(table->account, segment->slots, segment->capacity * sizeof(uint64_t));
}

static void segment_add(struct table_segment *segment, uint64_t slot)
{
    uint32_t at = home_of(segment, tag_in(slot));
    while (segment->slots[at] != 0)
        at = slot_after(segment, at);
    segment->slots[at] = slot;
    segment->count++;
}

/* Gathers the used slots at the front, without a branch that would be mispredicted. */
static void segment_gather(struct table_segment *segment)
{
    uint32_t used = 0;
    for (uint32_t at = 0; at < segment->capacity; at++) {
        uint64_t slot = segment->slots[at];
        segment->slots[used] = slot;
        used += slot != 0;
    }
}

static void segment_drain(struct table *table, struct table_segment *from, struct table_segment *to)
{
    segment_gather(from);
    for (uint32_t i = 0; i < from->count; i++)
        segment_add(to, from->slots[i]);
    segment_free(table, from);
}

static void segment_resize(struct table *table, struct table_segment *segment, size_t count)
{
    struct table_segment old = *segment;
    *segment = segment_create(table, count);
    segment_drain(table, &old, segment);
}

static void set_segment_count(struct table *table, uint32_t count)
{
    size_t size = sizeof *table->segments;
    table->segments =
        mem_resize(table->account, table->segments, table->segment_count * size, count * size);
    table->segment_count = count;
}

static void split_next_segment(struct table *table)
{
    uint32_t high_index = table->segment_count;
    uint32_t bit = round_down(high_index);
    set_segment_count(table, high_index + 1);
    struct table_segment *low = &table->segments[high_index - bit];
    struct table_segment *high = &table->segments[high_index];
    struct table_segment old = *low;

    segment_gather(&old);
    uint32_t staying = 0;
    for (uint32_t i = 0; i < old.count; i++) {
        if (i + PREFETCH_SLOTS < old.count)
            prefetch(entry_in(old.slots[i + PREFETCH_SLOTS]));
        uint64_t slot = old.slots[i];
        bool stays = (hash_of(table, table->member_of(entry_in(slot))) & bit) == 0;
        old.slots[i] = old.slots[staying];
        old.slots[staying] = slot;
        staying += stays;
    }
    *low = segment_create(table, staying);
    *high = segment_create(table, old.count - staying);
    for (uint32_t i = 0; i < old.count; i++)
        segment_add(i < staying ? low : high, old.slots[i]);
    segment_free(table, &old);
}

static void merge_last_segment(struct table *table)
{
    uint32_t last = table->segment_count - 1;
    struct table_segment *high = &table->segments[last];
    struct table_segment *low = high - round_down(last);
    segment_resize(table, low, (size_t)low->count + high->count);
    segment_drain(table, high, low);
    set_segment_count(table, last);

    if (last == round_down(last)) {
        table->widest = 0;
        for (uint32_t i = 0; i < last; i++)
            table->widest = MAX(table->widest, table->segments[i].capacity);
    }
}

void table_init(struct table *table, table_member_of *member_of, struct mem_account *account)
{
    static atomic_uint_fast64_t tables_made;
    struct random salts = {atomic_fetch_add_explicit(&tables_made, 1, memory_order_relaxed)};
    *table =
        (struct table){.salt = random_next(&salts), .member_of = member_of, .account = account};
    set_segment_count(table, 1);
    table->segments[0] = segment_create(table, 0);
}

void table_release(struct table *table)
{
    for (uint32_t i = 0; i < table->segment_count; i++)
        segment_free(table, &table->segments[i]);
    mem_free(table->account, table->segments, table->segment_count * sizeof *table->segments);
}

void table_release_with_entries(struct table *table)
{
    for (uint32_t i = 0; i < table->segment_count; i++) {
        struct table_segment *segment = &table->segments[i];
        segment_gather(segment);
        for (uint32_t at = 0; at < segment->count; at++)
            mem_free(NULL, entry_in(segment->slots[at]), 0);
    }
    table_release(table);
}

void *table_find(const struct table *table, struct slice member, struct table_place *place)
{
    uint64_t hash = hash_of(table, member);
    struct table_segment *segment = &table->segments[segment_index(table, hash)];
    uint32_t tag = tag_in(hash);
    uint32_t at = home_of(segment, tag);
    uint64_t slot;
    while ((slot = segment->slots[at]) != 0 &&
           (tag_in(slot) != tag || !slice_equal(table->member_of(entry_in(slot)), member)))
        at = slot_after(segment, at);
    if (place != NULL)
        *place = (struct table_place){segment, at, (uint16_t)tag};
    return entry_in(slot);
}

void table_insert(struct table *table, const struct table_place *place, void *entry)
{
    struct table_segment *segment = place->segment;
    segment->slots[place->slot] = slot_for(place, entry);
    segment->count++;
    if ((size_t)segment->count * 8 > (size_t)segment->capacity * 7)
        segment_resize(table, segment, segment->count);
    if (++table->count > (size_t)table->segment_count * SPLIT_ABOVE)
        split_next_segment(table);
}

void table_replace(const struct table_place *place, void *entry)
{
    place->segment->slots[place->slot] = slot_for(place, entry);
}

void table_remove(struct table *table, const struct table_place *place)
{
    struct table_segment *segment = place->segment;
    uint32_t hole = place->slot;
    for (uint32_t at = slot_after(segment, hole); segment->slots[at] != 0;
         at = slot_after(segment, at)) {
        uint32_t home = home_of(segment, tag_in(segment->slots[at]));
        if (distance(segment, home, at) >= distance(segment, hole, at)) {
            segment->slots[hole] = segment->slots[at];
            hole = at;
        }
    }
    segment->slots[hole] = 0;
    segment->count--;
    if (capacity_for(segment->count) * 2 <= segment->capacity)
        segment_resize(table, segment, segment->count);
    if (--table->count < (size_t)table->segment_count * MERGE_BELOW && table->segment_count > 1)
        merge_last_segment(table);
}

/* Draws slots as if every segment were the widest, until one is used. */
void *table_random(const struct table *table, struct random *random, struct table_place *place)
{
    uint32_t width = table->segment_count == 1 ? table->segments[0].capacity : table->widest;
    for (;;) {
        struct table_segment *segment =
            &table->segments[random_below(random, table->segment_count)];
        uint32_t at = (uint32_t)random_below(random, width);
        uint64_t slot = at < segment->capacity ? segment->slots[at] : 0;
        if (slot == 0)
            continue;
        if (place != NULL)
            *place = (struct table_place){segment, at, (uint16_t)tag_in(slot)};
        return entry_in(slot);
    }
}

int table_each(const struct table *table, table_visitor *visit, void *context)
{
    for (uint32_t i = 0; i < table->segment_count; i++) {
        const struct table_segment *segment = &table->segments[i];
        for (uint32_t at = 0; at < segment->capacity; at++) {
            if (at + PREFETCH_SLOTS < segment->capacity)
                prefetch(entry_in(segment->slots[at + PREFETCH_SLOTS]));
            int result = segment->slots[at] != 0 ? visit(context, entry_in(segment->slots[at])) : 0;
            if (result != 0)
                return result;
        }
    }
    return 0;
}

/* Visits the entries whose tags are from `first` to before `limit`. */
static void segment_scan(const struct table_segment *segment, uint32_t first, uint32_t limit,
                         table_visitor *visit, void *context)
{
    uint32_t at = home_of(segment, first);
    uint32_t homes = home_of(segment, limit - 1) - at + 1;
    for (uint32_t step = 0; step < segment->capacity; step++, at = slot_after(segment, at)) {
        uint64_t slot = segment->slots[at];
        if (slot == 0 && step >= homes)
            break;
        if (slot != 0 && tag_in(slot) >= first && tag_in(slot) < limit)
            visit(context, entry_in(slot));
    }
}

/* Counts upwards from the high bit, so that the halves of a segment are neighbours in the order.
 * Returns 0 after the last. */
static uint32_t next_in_scan_order(uint32_t index, uint32_t depth)
{
    for (uint32_t bit = (UINT32_C(1) << depth) >> 1; bit != 0; bit >>= 1) {
        index ^= bit;
        if (index & bit)
            break;
    }
    return index;
}

/* A cursor is a segment, the number of hash bits that chose it, and the next tag to visit there. */
static int count_entry(void *context, void *entry)
{
    (void)entry;
    ++*(size_t *)context;
    return 0;
}

/* The tag at which a step ends. A scan that removes what it finds leaves the entries crowded among
 * the tags still to come, so the guess from their number is checked. */
static uint32_t scan_step_end(const struct table_segment *segment, uint32_t first)
{
    uint32_t guess = 1 + TAG_LIMIT * SCAN_STEP_ENTRIES / (segment->count + 1);
    uint32_t width = MIN(guess, TAG_LIMIT - first);
    for (; width > 1; width /= 2) {
        size_t count = 0;
        segment_scan(segment, first, first + width, count_entry, &count);
        if (count <= 4 * (size_t)SCAN_STEP_ENTRIES)
            break;
    }
    return first + width;
}

uint64_t table_scan(const struct table *table, uint64_t cursor, table_visitor *visit, void *context)
{
    uint32_t index = segment_index(table, cursor >> (TAG_BITS + CURSOR_DEPTH_BITS));
    uint32_t half = round_down(table->segment_count);
    bool is_split = (index & (half - 1)) + half < table->segment_count;
    uint32_t depth = (uint32_t)__builtin_ctz(half) + is_split;
    /* A merge brings in entries whose low tags have not been visited. */
    bool merged = depth < (cursor >> TAG_BITS) % (1 << CURSOR_DEPTH_BITS);
    uint32_t first = merged ? 0 : cursor % TAG_LIMIT;

    const struct table_segment *segment = &table->segments[index];
    uint32_t limit = scan_step_end(segment, first);
    segment_scan(segment, first, limit, visit, context);
    if (limit < TAG_LIMIT)
        return ((uint64_t)index << CURSOR_DEPTH_BITS | depth) << TAG_BITS | limit;
    return (uint64_t)next_in_scan_order(index, depth) << (TAG_BITS + CURSOR_DEPTH_BITS);
}

size_t table_typical_memory(size_t count)
{
    return sizeof(struct table_segment) + 2 * sizeof(uint64_t) + count * 11;
}
