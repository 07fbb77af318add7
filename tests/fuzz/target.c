#include "tests/fuzz/target.h"

#include "core/base/words.h"

#include <stdio.h>
#include <stdlib.h>

const struct fuzz_target *const fuzz_targets[FUZZ_TARGET_COUNT] = {
    &fuzz_resp, &fuzz_commands, &fuzz_config, &fuzz_rdb, &fuzz_log, &fuzz_snapshot,
};

/* The name is AddressSanitizer's. */
const char *__asan_default_options(void);

const char *__asan_default_options(void)
{
    return "max_allocation_size_mb=160:quarantine_size_mb=32:malloc_context_size=8";
}

void fuzz_fail(const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&text, format, args);
    va_end(args);
    fprintf(stderr, "broken promise: %s\n", buf_string(&text));
    abort();
}

void fuzz_require_same(struct slice a, struct slice b, const char *promise)
{
    if (slice_equal(a, b))
        return;
    size_t shared = 0;
    while (shared < MIN(a.size, b.size) && a.data[shared] == b.data[shared])
        shared++;
    size_t from = shared - MIN(shared, 60);
    struct buf text = {0};
    buf_append_quoted(&text, slice_of(a.data + from, MIN(a.size - from, 200)));
    buf_append_byte(&text, '\n');
    buf_append_quoted(&text, slice_of(b.data + from, MIN(b.size - from, 200)));
    fuzz_fail("%s\n%s", promise, buf_string(&text));
}

int fuzz_checked(int status, const struct error *err)
{
    if (status < 0 &&
        (status != err->code || err->message[0] == '\0' || strpbrk(err->message, "\r\n") != NULL))
        fuzz_fail("an error has its code and one line: %d, %d, %s", status, err->code,
                  err->message);
    return status;
}

unsigned fuzz_take_mode(struct slice *input)
{
    if (input->size == 0)
        return 0;
    unsigned mode = (unsigned char)input->data[0];
    *input = slice_after(*input, 1);
    return mode;
}

char *fuzz_copy(struct slice bytes)
{
    char *copy = malloc(MAX(bytes.size, 1));
    FUZZ_REQUIRE(copy != NULL);
    return bytes.size > 0 ? memcpy(copy, bytes.data, bytes.size) : copy;
}

void fuzz_give_seed(const struct fuzz_sink *sink, unsigned mode, struct slice bytes)
{
    struct buf seed = {0};
    buf_append_byte(&seed, (int)mode);
    buf_append_slice(&seed, bytes);
    sink->take(sink->context, buf_slice(&seed));
    buf_release(&seed);
}

void fuzz_give_words(const struct fuzz_sink *sink, const char *line)
{
    struct slice rest = slice_from_string(line);
    char *space = fuzz_copy(rest);
    struct slice word;
    while (words_next(&rest, space, &word) == WORD_FOUND)
        sink->take(sink->context, word);
    free(space);
}
