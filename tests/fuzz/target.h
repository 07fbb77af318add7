/* tests/fuzz/target.h: a fuzz target gives any bytes to one of our parsers, and aborts if a promise
 * is broken. libFuzzer drives the targets through main.c; tests/unit/fuzz_test.c replays their
 * seeds and tests/fuzz/corpus/ with any compiler.
 * Under AddressSanitizer, one allocation above 160 MiB is a failure too. The most that an input may
 * ask for is zstd's window, which zstd limits to 128 MiB. */
#pragma once

#include "core/base/buf.h"
#include "core/base/error.h"
#include "core/base/random.h"

/* Takes seeds, or the words of a dictionary. */
struct fuzz_sink {
    void (*take)(void *context, struct slice bytes);
    void *context;
};

struct fuzz_target {
    const char *name;
    size_t size_max; /* Of the inputs that are worth making. */
    void (*run)(struct slice input);
    void (*seeds)(const struct fuzz_sink *sink);
    void (*words)(const struct fuzz_sink *sink);
    /* Or NULL. Makes a variant of `input` that keeps its structure. */
    void (*mutate)(struct slice input, struct random *random, struct buf *out);
};

extern const struct fuzz_target fuzz_resp, fuzz_commands, fuzz_config, fuzz_rdb, fuzz_log,
    fuzz_snapshot;

enum { FUZZ_TARGET_COUNT = 6 };

extern const struct fuzz_target *const fuzz_targets[FUZZ_TARGET_COUNT];

_Noreturn void fuzz_fail(const char *format, ...) PRINTF_LIKE(1, 2);

#define FUZZ_REQUIRE(condition)                                                                    \
    ((condition) ? (void)0 : fuzz_fail("%s:%d: %s", __FILE__, __LINE__, #condition))

void fuzz_require_same(struct slice a, struct slice b, const char *promise);
/* Returns `status`. If that is a failure, `err` has its code and a message of one line. */
int fuzz_checked(int status, const struct error *err);

/* Takes off the first byte, with which an input chooses how it is used. */
unsigned fuzz_take_mode(struct slice *input);
/* A copy with no byte to spare, so that a read past its end is caught. Release it with free(). */
char *fuzz_copy(struct slice bytes);

void fuzz_give_seed(const struct fuzz_sink *sink, unsigned mode, struct slice bytes);
/* Gives each of the words in `line`, which is quoted as a config file is. */
void fuzz_give_words(const struct fuzz_sink *sink, const char *line);
