/* persist/rdb/input.h: the numbers and strings of an RDB file, from a source that gives it in runs.
 * The first failure sticks: it sets `status`, and later reads give zeros and empty strings. So a
 * decoder tests `status` only in loops and before it acts on what it has read. */
#pragma once

#include "persist/rdb/bytes.h"
#include "persist/rdb/format.h"

/* A string lasts until the next one is read into the same place. */
enum input_place { PLACE_KEY, PLACE_MEMBER, PLACE_VALUE, PLACE_PACKED, PLACE_COUNT };

struct input {
    const char *at;
    const char *end;
    int status;
    struct error *err;
    /* These point into the run while it lasts, and are moved to `spaces` before it goes. */
    struct slice strings[PLACE_COUNT];

    /* Private. */
    struct buf spaces[PLACE_COUNT];
    struct byte_source *source;
    const char *run;
    uint64_t run_offset;
    uint64_t checksum; /* Of all before the run. */
    struct buf *capture;
    const char *capture_from;
};

void input_init(struct input *in, struct byte_source *source);
void input_release(struct input *in);
/* Forgets a failure and the current run; the source's next byte is at `offset`. */
void input_restart(struct input *in, uint64_t offset);

static inline uint64_t input_offset(const struct input *in)
{
    return in->run_offset + (uint64_t)(in->at - in->run);
}

/* Of all that has been read. */
uint64_t input_checksum(const struct input *in);
/* Appends what is read from now on to `out`, until called with NULL. */
void input_capture(struct input *in, struct buf *out);

/* Fails at the current offset, unless it has failed already. Returns the status. */
int input_fail(struct input *in, int code, const char *format, ...) PRINTF_LIKE(3, 4);
/* Fails with a code whose error someone else has filled in. */
int input_stop(struct input *in, int code);

uint64_t input_fixed_across_runs(struct input *in, size_t size);

/* A little-endian number of 1 to 8 bytes. */
static inline uint64_t input_fixed(struct input *in, size_t size)
{
    if (UNLIKELY((size_t)(in->end - in->at) < size))
        return input_fixed_across_runs(in, size);
    in->at += size;
    return field_get(in->at - size, size);
}

static inline unsigned input_byte(struct input *in)
{
    return (unsigned)input_fixed(in, 1);
}

/* Moves a string out of the run now, so that a copy of its slice stays valid. */
void input_keep(struct input *in, enum input_place place);

uint64_t input_length(struct input *in);
/* Each of these sets strings[place]. */
void input_bytes(struct input *in, enum input_place place, uint64_t size);
void input_string(struct input *in, enum input_place place);
