/* cmd/data/common/sequence.h: what the commands of lists and sorted sets share: ranges of indexes,
 * pops that choose among keys, and destinations. A parser that returns false has replied. */
#pragma once

#include "cmd/engine/call.h"

struct span {
    size_t first;
    size_t count;
};

/* The indexes from start to stop, inclusive, that exist. Negative ones count from the end. */
struct span span_of_indexes(int64_t start, int64_t stop, size_t length);
/* Applies LIMIT: a negative count is no limit, and an offset past the end leaves nothing. */
struct span span_limit(struct span span, uint64_t offset, int64_t count);

/* The words for the two ends, as in LEFT and RIGHT or MIN and MAX. */
struct end_words {
    const char *low;
    const char *high;
};

bool sequence_parse_end(struct call *call, struct slice text, struct end_words words, bool *high);

/* A pop from the first of several keys that exists. */
struct key_pop {
    const struct slice *keys;
    int key_count;
    bool high;
    int64_t count;
    bool blocks;
    int64_t timeout_ms;

    /* Set by key_pop_choose(). */
    struct slice key;
    struct record *record;
};

/* "key [key ...] timeout" */
bool key_pop_parse_blocking(struct call *call, struct key_pop *pop);
/* "[timeout] numkeys key [key ...] end [COUNT count]", as the command's row says. */
bool key_pop_parse_multi(struct call *call, struct end_words words, struct key_pop *pop);
/* False if it has replied, or the client now waits. */
bool key_pop_choose(struct call *call, enum value_type type, struct key_pop *pop);

/* Reports that elements were removed, and deletes the key if they were its last. */
void sequence_shrunk(struct call *call, struct slice key, struct record *record, const char *event);
/* Readies the key that a result is stored in, and deletes it if the result is empty. True if
 * the key existed. */
bool sequence_prepare_destination(struct call *call, struct slice key, size_t result_length);

/* A score's bound or a weight for SORT. Redis gives these to strtod() as they are, so leading
 * space and an empty string pass, and a zero byte ends them. It does not reply. */
bool sequence_read_loose_double(struct slice text, double *out, bool *out_of_range);
