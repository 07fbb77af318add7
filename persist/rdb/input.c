#include "persist/rdb/input.h"

#include "core/base/number.h"

#include <inttypes.h>
#include <lzf.h>
#include <stdio.h>

/* A back reference of 3 bytes yields at most 264. */
enum { LZF_MAX_RATIO = 88 };

/* What a record can hold. */
#define STRING_SIZE_MAX UINT32_MAX

void input_init(struct input *in, struct byte_source *source)
{
    *in = (struct input){.source = source};
    input_restart(in, 0);
}

void input_release(struct input *in)
{
    for (int place = 0; place < PLACE_COUNT; place++)
        buf_release(&in->spaces[place]);
}

static void start_run(struct input *in, struct slice run)
{
    in->run = in->at = in->capture_from = run.size > 0 ? run.data : "";
    in->end = in->run + run.size;
}

void input_restart(struct input *in, uint64_t offset)
{
    start_run(in, SLICE(""));
    for (int place = 0; place < PLACE_COUNT; place++)
        in->strings[place] = SLICE("");
    in->run_offset = offset;
    in->capture = NULL;
    in->status = 0;
}

uint64_t input_checksum(const struct input *in)
{
    return rdb_checksum(in->checksum, slice_of(in->run, (size_t)(in->at - in->run)));
}

void input_capture(struct input *in, struct buf *out)
{
    if (in->capture != NULL)
        buf_append(in->capture, in->capture_from, (size_t)(in->at - in->capture_from));
    in->capture = out;
    in->capture_from = in->at;
}

int input_stop(struct input *in, int code)
{
    in->end = in->at;
    in->status = code;
    return code;
}

int input_fail(struct input *in, int code, const char *format, ...)
{
    if (in->status != 0)
        return in->status;
    char cause[256];
    va_list args;
    va_start(args, format);
    vsnprintf(cause, sizeof cause, format, args);
    va_end(args);
    error_set(in->err, code, "%s", cause);
    return input_stop(in, error_add_place(in->err, NULL, input_offset(in)));
}

void input_keep(struct input *in, enum input_place place)
{
    struct slice *string = &in->strings[place];
    if (string->size == 0) {
        *string = SLICE("");
    } else if ((uintptr_t)string->data - (uintptr_t)in->run < (size_t)(in->end - in->run)) {
        in->spaces[place].size = 0;
        buf_append_slice(&in->spaces[place], *string);
        *string = buf_slice(&in->spaces[place]);
    }
}

/* Makes sure that at least one byte is there. */
static bool have_bytes(struct input *in)
{
    if (in->at < in->end)
        return true;
    if (in->status != 0)
        return false;
    for (int place = 0; place < PLACE_COUNT; place++)
        input_keep(in, place);
    input_capture(in, in->capture);
    in->checksum = input_checksum(in);
    in->run_offset = input_offset(in);

    struct slice run = SLICE("");
    int status = in->source->next(in->source, &run, in->err);
    start_run(in, status < 0 ? SLICE("") : run);
    if (status < 0)
        input_stop(in, status);
    else if (run.size == 0)
        input_fail(in, ERR_CORRUPT, "the data ends too early: it has been cut short");
    return in->status == 0;
}

uint64_t input_fixed_across_runs(struct input *in, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) {
        if (!have_bytes(in))
            return 0;
        value |= (uint64_t)(uint8_t)*in->at++ << (8 * i);
    }
    return value;
}

static inline uint64_t length_after(struct input *in, unsigned first)
{
    if (first < LENGTH_14_BITS)
        return first;
    if (first < LENGTH_32_BITS)
        return (first - LENGTH_14_BITS) << 8 | input_byte(in);
    if (first == LENGTH_32_BITS)
        return __builtin_bswap32((uint32_t)input_fixed(in, 4));
    if (first == LENGTH_64_BITS)
        return __builtin_bswap64(input_fixed(in, 8));
    input_fail(in, ERR_CORRUPT, "0x%02x does not start a length", first);
    return 0;
}

uint64_t input_length(struct input *in)
{
    return length_after(in, input_byte(in));
}

static bool check_string_size(struct input *in, uint64_t size)
{
    if (size > STRING_SIZE_MAX)
        input_fail(in, ERR_CORRUPT, "a string claims to have %" PRIu64 " bytes", size);
    return in->status == 0;
}

static void gather_bytes(struct input *in, enum input_place place, uint64_t size)
{
    struct buf *space = &in->spaces[place];
    in->strings[place] = SLICE("");
    space->size = 0;
    if (!check_string_size(in, size))
        return;
    while (space->size < size) {
        if (!have_bytes(in))
            return;
        size_t piece = MIN((size_t)(in->end - in->at), size - space->size);
        buf_append(space, in->at, piece);
        in->at += piece;
    }
    in->strings[place] = buf_slice(space);
}

static inline void take_bytes(struct input *in, enum input_place place, uint64_t size)
{
    if (UNLIKELY((size_t)(in->end - in->at) < size || size > STRING_SIZE_MAX)) {
        gather_bytes(in, place, size);
        return;
    }
    in->strings[place] = slice_of(in->at, size);
    in->at += size;
}

void input_bytes(struct input *in, enum input_place place, uint64_t size)
{
    take_bytes(in, place, size);
}

static void read_integer(struct input *in, enum input_place place, size_t size)
{
    int64_t value = rdb_signed(input_fixed(in, size), 8 * size);
    in->spaces[place].size = 0;
    char *digits = buf_reserve(&in->spaces[place], NUMBER_INT_CHARS);
    in->strings[place] = slice_of(digits, number_format_int(digits, value));
}

static void read_compressed(struct input *in, enum input_place place)
{
    in->strings[place] = SLICE("");
    uint64_t packed_size = input_length(in);
    uint64_t size = input_length(in);
    take_bytes(in, PLACE_PACKED, packed_size);
    if (!check_string_size(in, size))
        return;
    if (size > 0 && size <= packed_size * LZF_MAX_RATIO) {
        in->spaces[place].size = 0;
        char *plain = buf_reserve(&in->spaces[place], size);
        if (lzf_decompress(in->strings[PLACE_PACKED].data, (unsigned)packed_size, plain,
                           (unsigned)size) == size) {
            in->strings[place] = slice_of(plain, size);
            return;
        }
    }
    input_fail(in, ERR_CORRUPT, "the compressed string that ends here is damaged");
}

void input_string(struct input *in, enum input_place place)
{
    unsigned first = input_byte(in);
    if (LIKELY(first < STRING_INT8))
        take_bytes(in, place, length_after(in, first));
    else if (first <= STRING_INT32)
        read_integer(in, place, (size_t)1 << (first - STRING_INT8));
    else if (first == STRING_LZF)
        read_compressed(in, place);
    else
        input_fail(in, ERR_CORRUPT, "0x%02x does not start a string", first);
}
