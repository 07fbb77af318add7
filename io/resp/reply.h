/* io/resp/reply.h: writes replies in RESP2 or RESP3. Callers say what a reply is, and the
 * protocol decides its form: a map is a flat array in RESP2, a double a bulk string.
 * Bound: a write that would take the buffer past `limit` sets `overflowed`, and from then on the
 * contents mean nothing. A loop whose output is not bounded by stored data must check it. */
#pragma once

#include "core/base/buf.h"

struct reply {
    struct buf buf;
    int protocol; /* 2 or 3. */
    bool overflowed;
    size_t limit;         /* 0 for none. */
    uint64_t error_count; /* Of all time. */
    size_t last_error_at; /* Where in buf the latest error starts. */
};

/* Bytes that are already RESP. */
void reply_raw(struct reply *reply, struct slice bytes);
void reply_ok(struct reply *reply);
void reply_status(struct reply *reply, const char *text);
/* The text starts with its code, as in "ERR no such key". Line breaks become spaces. */
void reply_error(struct reply *reply, const char *text);
void reply_errorf(struct reply *reply, const char *format, ...) PRINTF_LIKE(2, 3);
void reply_syntax_error(struct reply *reply);
void reply_wrong_type(struct reply *reply);
void reply_integer(struct reply *reply, int64_t value);
void reply_bulk(struct reply *reply, struct slice bytes);
void reply_bulk_string(struct reply *reply, const char *text);
void reply_bulk_integer(struct reply *reply, int64_t value);
void reply_double(struct reply *reply, double value);
void reply_bool(struct reply *reply, bool value);
/* Text for people, such as INFO's. */
void reply_verbatim(struct reply *reply, struct slice text);
void reply_null(struct reply *reply);
void reply_null_array(struct reply *reply);

void reply_array(struct reply *reply, size_t count);
void reply_set(struct reply *reply, size_t count);
void reply_map(struct reply *reply, size_t pairs);
void reply_push(struct reply *reply, size_t count);

/* For a count that is known only afterwards: take a mark, write the elements, then insert the
 * header with reply_array, reply_set or reply_map. */
size_t reply_mark(const struct reply *reply);
void reply_insert_header(struct reply *reply, size_t mark,
                         void (*header)(struct reply *reply, size_t count), size_t count);

/* The size of the first reply in `bytes`, which this module wrote. */
size_t reply_first_size(struct slice bytes);
