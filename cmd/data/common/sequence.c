#include "cmd/data/common/sequence.h"

#include "cmd/data/common/removal.h"
#include "core/base/number.h"
#include "core/types/value.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

struct span span_of_indexes(int64_t start, int64_t stop, size_t length)
{
    start = start < 0 ? MAX(start + (int64_t)length, 0) : start;
    stop = stop < 0 ? stop + (int64_t)length : MIN(stop, (int64_t)length - 1);
    if (start > stop)
        return (struct span){0, 0};
    return (struct span){(size_t)start, (size_t)(stop - start + 1)};
}

struct span span_limit(struct span span, uint64_t offset, int64_t count)
{
    if (offset >= span.count)
        return (struct span){0, 0};
    return (struct span){span.first + offset, MIN(span.count - offset, (uint64_t)count)};
}

bool sequence_parse_end(struct call *call, struct slice text, struct end_words words, bool *high)
{
    *high = slice_is(text, words.high);
    if (*high || slice_is(text, words.low))
        return true;
    reply_syntax_error(call->reply);
    return false;
}

bool key_pop_parse_blocking(struct call *call, struct key_pop *pop)
{
    *pop = (struct key_pop){
        .keys = call->argv + 1, .key_count = call->argc - 2, .count = 1, .blocks = true};
    return call_parse_timeout(call, call->argv[call->argc - 1], &pop->timeout_ms);
}

static bool parse_pop_count(struct call *call, int at, int64_t *count)
{
    if (at + 1 < call->argc && slice_is(call->argv[at], "count")) {
        if (!call_parse_range(call, call->argv[at + 1], 1, INT64_MAX,
                              "count should be greater than 0", count))
            return false;
        at += 2;
    }
    if (at < call->argc)
        reply_syntax_error(call->reply);
    return at == call->argc;
}

bool key_pop_parse_multi(struct call *call, struct end_words words, struct key_pop *pop)
{
    int first = call->command->key_count_at + 1;
    int64_t key_count;
    if (!call_parse_range(call, call->argv[first - 1], 1, INT64_MAX,
                          "numkeys should be greater than 0", &key_count))
        return false;
    if (key_count >= call->argc - first) {
        reply_syntax_error(call->reply);
        return false;
    }
    *pop = (struct key_pop){.keys = call->argv + first,
                            .key_count = (int)key_count,
                            .count = 1,
                            .blocks = (call->command->flags & CMD_BLOCKING) != 0};
    return sequence_parse_end(call, pop->keys[key_count], words, &pop->high) &&
           parse_pop_count(call, first + pop->key_count + 1, &pop->count) &&
           (!pop->blocks || call_parse_timeout(call, call->argv[1], &pop->timeout_ms));
}

bool key_pop_choose(struct call *call, enum value_type type, struct key_pop *pop)
{
    for (int i = 0; i < pop->key_count; i++) {
        pop->key = pop->keys[i];
        if (!call_write(call, pop->key, type, &pop->record))
            return false;
        if (pop->record != NULL)
            return true;
    }
    if (!pop->blocks || !call_block(call, pop->keys, pop->key_count, type, pop->timeout_ms))
        reply_null_array(call->reply);
    return false;
}

void sequence_shrunk(struct call *call, struct slice key, struct record *record, const char *event)
{
    call_changed(call, key, record_type(record) == TYPE_LIST ? EVENT_LIST : EVENT_ZSET, event);
    if (value_length(record) == 0)
        call_delete(call, key, record);
}

bool sequence_prepare_destination(struct call *call, struct slice key, size_t result_length)
{
    struct record *record;
    if (!call_write(call, key, TYPE_ANY, &record) || record == NULL)
        return false;
    if (result_length == 0)
        removal_delete(call, key, record, call->db->store->settings->lazyfree_lazy_server_del);
    return true;
}

bool sequence_read_loose_double(struct slice text, double *out, bool *out_of_range)
{
    *out_of_range = false;
    int64_t whole;
    if (number_parse_int(text, &whole)) {
        *out = (double)whole;
        return true;
    }
    char *copy = mem_string(text);
    char *end;
    errno = 0;
    *out = strtod(copy, &end);
    *out_of_range = errno == ERANGE;
    bool valid = *end == '\0' && !isnan(*out);
    free(copy);
    return valid;
}
