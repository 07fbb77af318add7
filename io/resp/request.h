/* io/resp/request.h: requests on the wire, in the log and in the replication stream: arrays of
 * bulk strings, or inline lines. Parsing copies nothing but inline words, and memory grows only
 * with bytes that have arrived, never with a count or length that they announce. */
#pragma once

#include "core/base/buf.h"

enum { REQUEST_INLINE_MAX = 64 * 1024 };

struct request_limits {
    int64_t arguments;
    int64_t bulk_size;
    bool unauthenticated; /* Only changes the error's text. */
};

/* No limit but the format's, for the log and for a primary's stream. */
extern const struct request_limits request_trusted_limits;

/* Receives arguments. All zeros is empty. Several requests can be parsed into one list. */
struct request_args {
    struct slice *items; /* May move as it grows. */
    size_t count;
    size_t capacity;
    struct request_words *words; /* Decoded inline words. */
};

/* How far an incomplete request has been checked, so that it is not read again and again. All
 * zeros at the start of a request; the parser resets it at the end of one. */
struct request_progress {
    size_t checked;
    int64_t arguments_left;
    size_t needed; /* The request is at least this long. */
};

enum request_status { REQUEST_READY, REQUEST_INCOMPLETE, REQUEST_MALFORMED };

struct request_result {
    size_t size;    /* READY: the bytes that it took. A blank line has no arguments. */
    char fault[64]; /* MALFORMED: the text that follows "Protocol error: ". */
};

/* Parses the request at the start of `input`. Only when READY does it add to `args`. */
enum request_status request_parse(struct slice input, const struct request_limits *limits,
                                  struct request_progress *progress, struct request_args *args,
                                  struct request_result *result);
void request_args_clear(struct request_args *args);
void request_args_release(struct request_args *args);

void request_encode(struct buf *out, size_t argc, const struct slice *argv);

/* A copy of the arguments in one block, to be freed with request_copy_free(). */
struct request_copy {
    size_t block_size;
    int argc;
    struct slice argv[];
};

struct request_copy *request_copy(struct mem_account *account, int argc, const struct slice *argv);
void request_copy_free(struct mem_account *account, struct request_copy *copy);
