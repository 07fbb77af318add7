#include "core/store/index.h"

#include "core/base/digest.h"
#include "core/store/bucket.h"

#include <assert.h>

enum {
    SEGMENT_SLOTS = SEGMENT_BUCKETS * BUCKET_SLOTS,
    SPLIT_AT = SEGMENT_SLOTS * 9 / 10,
    MERGE_AT = SEGMENT_SLOTS * 6 / 10, /* For the two halves together. */
    PREFETCH_BURST = 64,
    PREFETCH_CHAIN_MAX = 4,
    DISMANTLE_STEP = 64,
    RANDOM_PROBES = 16,
};

/* The pool's note on a page of the index. The segment holds the positions that start with the
 * first `depth` bits of `start`. */
struct segment {
    struct index *index;
    struct bucket *buckets;
    uint32_t start;
    uint32_t depth;
    uint32_t count;
};

static size_t directory_at(const struct index *index, uint32_t position)
{
    return (size_t)((uint64_t)position >> (32 - index->depth));
}

static size_t directory_bytes(unsigned depth)
{
    return sizeof(void *) << depth;
}

static struct bucket *buckets_for(const struct index *index, uint64_t digest)
{
    return index->directory[directory_at(index, digest_position(digest))];
}

static struct segment *segment_of(const struct index *index, const struct bucket *buckets)
{
    return pool_note(index->pool, pool_page_of(index->pool, buckets));
}

static struct segment *segment_at(const struct index *index, uint32_t position)
{
    return segment_of(index, index->directory[directory_at(index, position)]);
}

static uint64_t span_of_depth(unsigned depth)
{
    return UINT64_C(1) << (32 - depth);
}

static struct record *record_in(const struct index *index, const struct bucket *bucket,
                                unsigned slot)
{
    return (struct record *)(index->records + 2 * bucket_reference(bucket, slot));
}

static uint64_t reference_to(const struct index *index, const struct record *record)
{
    return (uint64_t)((const char *)record - index->records) / 2;
}

static unsigned next_bucket(unsigned at)
{
    return (at + 1) % SEGMENT_BUCKETS;
}

static unsigned lowest_bit(unsigned bits)
{
    return (unsigned)__builtin_ctz(bits);
}

struct record *index_find(const struct index *index, struct slice key, uint64_t digest)
{
    if (index->directory == NULL)
        return NULL;
    const struct bucket *buckets = buckets_for(index, digest);
    unsigned at = digest_home(digest);
    do {
        const struct bucket *bucket = &buckets[at];
        for (unsigned bits = bucket_match(bucket, digest_tag(digest)); bits; bits &= bits - 1) {
            struct record *record = record_in(index, bucket, lowest_bit(bits));
            if (LIKELY(slice_equal(record_key(record), key)))
                return record;
        }
        if (LIKELY(!(bucket->overflow_bits & digest_overflow_bit(digest))))
            break;
        at = next_bucket(at);
    } while (at != digest_home(digest));
    return NULL;
}

void index_prefetch_bucket(const struct index *index, uint64_t digest)
{
    if (index->directory != NULL)
        prefetch(&buckets_for(index, digest)[digest_home(digest)]);
}

void index_prefetch_insert(const struct index *index, uint64_t digest)
{
    index_prefetch_bucket(index, digest);
    if (index->directory != NULL)
        prefetch(segment_of(index, buckets_for(index, digest)));
}

void index_prefetch_record(const struct index *index, uint64_t digest)
{
    if (index->directory == NULL)
        return;
    const struct bucket *buckets = buckets_for(index, digest);
    unsigned at = digest_home(digest);
    for (int step = 0; step < PREFETCH_CHAIN_MAX; step++, at = next_bucket(at)) {
        const struct bucket *bucket = &buckets[at];
        for (unsigned bits = bucket_match(bucket, digest_tag(digest)); bits; bits &= bits - 1) {
            const char *record = (const char *)record_in(index, bucket, lowest_bit(bits));
            prefetch(record);
            prefetch(record + 63); /* Records are not aligned. */
        }
        if (LIKELY(!(bucket->overflow_bits & digest_overflow_bit(digest))))
            return;
    }
}

static void place(struct segment *segment, uint64_t reference, uint64_t digest)
{
    for (unsigned at = digest_home(digest);; at = next_bucket(at)) {
        struct bucket *bucket = &segment->buckets[at];
        unsigned free_slots = bucket_match(bucket, 0);
        if (LIKELY(free_slots != 0)) {
            bucket->tags[lowest_bit(free_slots)] = digest_tag(digest);
            bucket_set_reference(bucket, lowest_bit(free_slots), reference);
            segment->count++;
            return;
        }
        bucket->overflow_count++;
        bucket->overflow_bits |= digest_overflow_bit(digest);
    }
}

/* The bucket that lists the record, which must be there, and its slot. */
static struct bucket *locate(const struct index *index, struct bucket *buckets,
                             const struct record *record, uint64_t digest, unsigned *slot)
{
    for (unsigned at = digest_home(digest), steps = 0;; at = next_bucket(at), steps++) {
        assert(steps < SEGMENT_BUCKETS);
        struct bucket *bucket = &buckets[at];
        for (unsigned bits = bucket_match(bucket, digest_tag(digest)); bits; bits &= bits - 1) {
            *slot = lowest_bit(bits);
            if (record_in(index, bucket, *slot) == record)
                return bucket;
        }
    }
}

static void point_directory_to(const struct segment *segment)
{
    struct index *index = segment->index;
    size_t first = directory_at(index, segment->start);
    for (size_t i = 0; i < (size_t)1 << (index->depth - segment->depth); i++)
        index->directory[first + i] = segment->buckets;
}

static void set_directory_depth(struct index *index, unsigned depth)
{
    struct bucket **directory = mem_zalloc(index->account, directory_bytes(depth));
    for (size_t i = 0; index->directory != NULL && i < (size_t)1 << depth; i++)
        directory[i] = index->directory[directory_at(index, (uint32_t)(i * span_of_depth(depth)))];
    mem_free(index->account, index->directory, directory_bytes(index->depth));
    index->directory = directory;
    index->depth = depth;
}

static void add_segment(struct index *index, uint32_t start, unsigned depth)
{
    assert(depth <= INDEX_DEPTH_MAX);
    if (index->directory == NULL || depth > index->depth)
        set_directory_depth(index, depth);
    uint32_t page = pool_take(index->pool);
    struct segment *segment = pool_note(index->pool, page);
    *segment = (struct segment){index, (void *)pool_page(index->pool, page), start, depth, 0};
    memset(segment->buckets, 0, POOL_PAGE_SIZE);
    mem_charge(index->account, POOL_PAGE_SIZE);
    index->segments_at_depth[depth]++;
    point_directory_to(segment);
}

static void drop_segment(struct segment *segment)
{
    struct index *index = segment->index;
    mem_refund(index->account, POOL_PAGE_SIZE);
    index->segments_at_depth[segment->depth]--;
    pool_give(index->pool, pool_page_of(index->pool, segment->buckets));
}

/* Lists the segment's records and frees it. Returns their number. */
static size_t take_records(struct segment *segment, struct record **records)
{
    size_t count = 0;
    for (unsigned at = 0; at < SEGMENT_BUCKETS; at++) {
        const struct bucket *bucket = &segment->buckets[at];
        for (unsigned bits = bucket_occupied(bucket); bits; bits &= bits - 1)
            records[count++] = record_in(segment->index, bucket, lowest_bit(bits));
    }
    drop_segment(segment);
    return count;
}

static void place_again(struct index *index, struct record *const *records, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t ahead = i; i % PREFETCH_BURST == 0 && ahead < MIN(i + PREFETCH_BURST, count);
             ahead++) {
            prefetch(records[ahead]);
            prefetch((const char *)records[ahead] + 31);
        }
        uint64_t digest = digest_of(record_key(records[i]));
        place(segment_at(index, digest_position(digest)), reference_to(index, records[i]), digest);
    }
}

static void split(struct index *index, struct segment *segment)
{
    struct record *records[SPLIT_AT];
    uint32_t start = segment->start;
    unsigned depth = segment->depth + 1;
    size_t count = take_records(segment, records);
    add_segment(index, start, depth);
    add_segment(index, start + (uint32_t)span_of_depth(depth), depth);
    place_again(index, records, count);
}

/* Returns the merged segment, or NULL if the other half is split further or too full. */
static struct segment *merge(struct index *index, struct segment *segment)
{
    unsigned depth = segment->depth;
    if (depth == 0)
        return NULL;
    struct segment *other = segment_at(index, segment->start ^ (uint32_t)span_of_depth(depth));
    if (other->depth != depth || segment->count + other->count > MERGE_AT)
        return NULL;
    struct record *records[MERGE_AT];
    uint32_t start = MIN(segment->start, other->start);
    size_t count = take_records(segment, records);
    count += take_records(other, records + count);
    add_segment(index, start, depth - 1);
    if (index->segments_at_depth[index->depth] == 0)
        set_directory_depth(index, index->depth - 1);
    place_again(index, records, count);
    return segment_at(index, start);
}

void index_insert(struct index *index, struct record *record, uint64_t digest)
{
    if (UNLIKELY(index->directory == NULL))
        add_segment(index, 0, 0);
    struct segment *segment = segment_at(index, digest_position(digest));
    while (UNLIKELY(segment->count == SPLIT_AT)) {
        split(index, segment);
        segment = segment_at(index, digest_position(digest));
    }
    place(segment, reference_to(index, record), digest);
    index->count++;
}

void index_remove(struct index *index, const struct record *record, uint64_t digest)
{
    struct bucket *buckets = buckets_for(index, digest);
    unsigned slot;
    struct bucket *bucket = locate(index, buckets, record, digest, &slot);
    bucket->tags[slot] = 0;
    for (unsigned at = digest_home(digest); &buckets[at] != bucket; at = next_bucket(at)) {
        if (--buckets[at].overflow_count == 0)
            buckets[at].overflow_bits = 0;
    }

    struct segment *segment = segment_of(index, buckets);
    segment->count--;
    if (--index->count == 0) {
        for (size_t progress = 0; index_dismantle(index, &progress);)
            continue;
        return;
    }
    while (segment != NULL && segment->count <= MERGE_AT / 2)
        segment = merge(index, segment);
}

void index_replace(struct index *index, const struct record *old, struct record *record,
                   uint64_t digest)
{
    unsigned slot;
    struct bucket *bucket = locate(index, buckets_for(index, digest), old, digest, &slot);
    bucket_set_reference(bucket, slot, reference_to(index, record));
}

/* The share of all keys, out of 2^32, whose position is below this one. */
static uint64_t share_below(uint64_t position)
{
    uint64_t low = 0;
    uint64_t high = UINT64_C(1) << 32;
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if (digest_position(middle << 32) < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void index_reserve(struct index *index, size_t count)
{
    if (index->directory != NULL || count <= SPLIT_AT)
        return;
    for (uint64_t start = 0; start < span_of_depth(0);) {
        unsigned depth = start == 0 ? 0 : 32 - (unsigned)__builtin_ctzll(start);
        for (; depth < INDEX_DEPTH_MAX; depth++) {
            uint64_t share = share_below(start + span_of_depth(depth)) - share_below(start);
            if ((double)share * 0x1p-32 * (double)count <= SPLIT_AT)
                break;
        }
        add_segment(index, (uint32_t)start, depth);
        start += span_of_depth(depth);
    }
}

bool index_dismantle(struct index *index, size_t *progress)
{
    if (index->directory == NULL)
        return false;
    for (int step = 0; step < DISMANTLE_STEP && *progress < span_of_depth(0); step++) {
        struct segment *segment = segment_at(index, (uint32_t)*progress);
        *progress += span_of_depth(segment->depth);
        drop_segment(segment);
    }
    if (*progress < span_of_depth(0))
        return true;
    mem_free(index->account, index->directory, directory_bytes(index->depth));
    index->directory = NULL;
    index->depth = 0;
    index->count = 0;
    return false;
}

void index_lower_top_segment(struct pool *pool)
{
    uint32_t top = pool->end_page - 1;
    uint32_t page = pool_take(pool);
    struct segment *segment = pool_note(pool, page);
    *segment = *(const struct segment *)pool_note(pool, top);
    segment->buckets = memcpy(pool_page(pool, page), pool_page(pool, top), POOL_PAGE_SIZE);
    point_directory_to(segment);
    pool_give(pool, top);
}

static struct record *nth_record(const struct segment *segment, uint64_t n)
{
    for (const struct bucket *bucket = segment->buckets;; bucket++) {
        for (unsigned bits = bucket_occupied(bucket); bits; bits &= bits - 1) {
            if (n-- == 0)
                return record_in(segment->index, bucket, lowest_bit(bits));
        }
    }
}

struct record *index_random(const struct index *index, struct random *random)
{
    if (index->count == 0)
        return NULL;
    const struct segment *segment;
    do
        segment = segment_at(index, digest_position(random_next(random)));
    while (segment->count == 0);
    for (int probe = 0; probe < RANDOM_PROBES; probe++) {
        const struct bucket *bucket = &segment->buckets[random_below(random, SEGMENT_BUCKETS)];
        unsigned slot = (unsigned)random_below(random, BUCKET_SLOTS);
        if (bucket->tags[slot] != 0)
            return record_in(index, bucket, slot);
    }
    return nth_record(segment, random_below(random, segment->count));
}

/* Visits the keys whose home is this bucket, wherever they have overflowed to. */
static size_t visit_home(const struct segment *segment, unsigned home,
                         void (*visit)(void *context, const struct record *record), void *context)
{
    size_t visited = 0;
    unsigned at = home;
    do {
        const struct bucket *bucket = &segment->buckets[at];
        for (unsigned bits = bucket_occupied(bucket); bits; bits &= bits - 1)
            prefetch(record_in(segment->index, bucket, lowest_bit(bits)));
        for (unsigned bits = bucket_occupied(bucket); bits; bits &= bits - 1) {
            const struct record *record = record_in(segment->index, bucket, lowest_bit(bits));
            if (digest_home(digest_of(record_key(record))) == home) {
                visit(context, record);
                visited++;
            }
        }
        if (bucket->overflow_count == 0)
            break;
        at = next_bucket(at);
    } while (at != home);
    return visited;
}

/* A cursor is a segment's start (32 bits) and depth (5 bits), and the next home bucket (8 bits).
 * After a split the scan goes on in the first half, and does the second whole. After a merge it
 * starts the merged segment again. Either way keys may repeat, but none is missed. */
uint64_t index_scan(const struct index *index, uint64_t cursor,
                    void (*visit)(void *context, const struct record *record), void *context)
{
    if (index->directory == NULL)
        return 0;
    const struct segment *segment = segment_at(index, (uint32_t)(cursor >> 13));
    unsigned home = segment->depth < ((cursor >> 8) & 31) ? 0 : cursor % SEGMENT_BUCKETS;
    size_t visited = 0;
    while (home < SEGMENT_BUCKETS && visited == 0)
        visited = visit_home(segment, home++, visit, context);
    if (home < SEGMENT_BUCKETS)
        return (uint64_t)segment->start << 13 | segment->depth << 8 | home;
    return (uint64_t)(uint32_t)(segment->start + span_of_depth(segment->depth)) << 13;
}
