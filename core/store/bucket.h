/* core/store/bucket.h: one cache line of the index, and how a key's digest is shared out.
 * Digest bits 0-7 are the tag, 8-15 the home bucket, 16-19 the overflow bit, and 32-63 give the
 * position in the directory. */
#pragma once

#include "core/store/pool.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

enum { BUCKET_SLOTS = 10, REFERENCE_SIZE = 5, SEGMENT_BUCKETS = 256 };

struct bucket {
    uint8_t tags[BUCKET_SLOTS]; /* 0 marks a free slot. */
    uint16_t overflow_count;    /* Keys that passed this bucket because it was full. */
    uint16_t overflow_bits;     /* Of those keys; cleared when the last has gone. */
    uint8_t references[BUCKET_SLOTS][REFERENCE_SIZE];
};

_Static_assert(sizeof(struct bucket) * SEGMENT_BUCKETS == POOL_PAGE_SIZE, "a segment is a page");
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "references are little-endian");

static inline uint8_t digest_tag(uint64_t digest)
{
    return (uint8_t)digest != 0 ? (uint8_t)digest : 1;
}

static inline unsigned digest_home(uint64_t digest)
{
    return (digest >> 8) % SEGMENT_BUCKETS;
}

static inline uint16_t digest_overflow_bit(uint64_t digest)
{
    return (uint16_t)(1U << ((digest >> 16) & 15));
}

/* Evenly spread keys would fill all segments together, and the index would double in one burst.
 * This curve, (2x + x^2) / 3, makes one end of the directory twice as dense as the other, so that
 * segments split one after another and the bytes per key stay level. */
static inline uint32_t digest_position(uint64_t digest)
{
    uint64_t x = digest >> 32;
    return (uint32_t)((2 * x + (x * x >> 32)) / 3);
}

/* A bit for each slot that has this tag. */
static inline unsigned bucket_match(const struct bucket *bucket, uint8_t tag)
{
#if defined(__SSE2__)
    __m128i tags = _mm_load_si128((const __m128i *)(const void *)bucket);
    unsigned bits = (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8((char)tag)));
    return bits & ((1U << BUCKET_SLOTS) - 1);
#elif defined(__aarch64__)
    static const uint8_t weights[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2};
    uint8x16_t equal = vceqq_u8(vld1q_u8((const uint8_t *)bucket), vdupq_n_u8(tag));
    uint8x16_t bits = vandq_u8(equal, vld1q_u8(weights));
    return vaddv_u8(vget_low_u8(bits)) | (unsigned)vaddv_u8(vget_high_u8(bits)) << 8;
#else
    unsigned bits = 0;
    for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++)
        bits |= (unsigned)(bucket->tags[slot] == tag) << slot;
    return bits;
#endif
}

static inline unsigned bucket_occupied(const struct bucket *bucket)
{
    return bucket_match(bucket, 0) ^ ((1U << BUCKET_SLOTS) - 1);
}

static inline uint64_t bucket_reference(const struct bucket *bucket, unsigned slot)
{
    uint64_t word; /* The 8 bytes that end with the reference, so as to stay inside the line. */
    size_t end = offsetof(struct bucket, references) + (size_t)(slot + 1) * REFERENCE_SIZE;
    memcpy(&word, (const char *)bucket + end - sizeof word, sizeof word);
    return word >> 24;
}

static inline void bucket_set_reference(struct bucket *bucket, unsigned slot, uint64_t reference)
{
    memcpy(bucket->references[slot], &reference, REFERENCE_SIZE);
}
