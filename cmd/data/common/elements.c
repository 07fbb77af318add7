#include "cmd/data/common/elements.h"

#include "core/base/map.h"
#include "core/types/hash/hash.h"
#include "core/types/value.h"

enum {
    SHORTEST_BULK_REPLY = 6,
    SLOW_PICKS_MAX = 8, /* More picks than this cost more than one walk over a packed value. */
};

struct writer {
    const struct store *store; /* NULL if no element can be overdue. */
    struct reply *reply;
    unsigned parts;
    bool paired; /* Each element is an array of its two parts. */
};

static void write_parts(const struct writer *writer, const struct element *element)
{
    if (writer->paired)
        reply_array(writer->reply, 2);
    if (writer->parts & WITH_MEMBER)
        reply_bulk(writer->reply, element->member);
    if (writer->parts & WITH_VALUE)
        reply_bulk(writer->reply, element->value);
    if (writer->parts & WITH_SCORE)
        reply_double(writer->reply, element->score);
}

static bool is_hidden(const struct writer *writer, const struct element *element)
{
    return writer->store != NULL && store_is_overdue(writer->store, element->deadline_ms);
}

static struct writer writer_for(struct call *call, const struct record *record, unsigned parts)
{
    return (struct writer){record_has_timed_fields(record) ? call->db->store : NULL, call->reply,
                           parts, false};
}

static int write_visible(void *context, const struct element *element)
{
    const struct writer *writer = context;
    if (!is_hidden(writer, element))
        write_parts(writer, element);
    return writer->reply->overflowed;
}

size_t elements_visible(const struct call *call, const struct record *record)
{
    return record != NULL ? value_length(record) - hash_overdue_count(call->db->store, record) : 0;
}

void elements_reply_all(struct call *call, const struct record *record, unsigned parts)
{
    if (record == NULL)
        return;
    struct writer writer = writer_for(call, record, parts);
    value_each(record, write_visible, &writer);
}

struct sample {
    struct writer writer;
    const struct record *record;
    struct random *random;
    size_t population; /* Visible elements; a walk counts it down. */
    uint64_t wanted;   /* Elements still to write. */
    bool distinct;
    struct map written;
    struct buf ends; /* Of the elements' replies, when those are prepared once. */
};

static int write_pick(void *context, const struct element *element)
{
    struct sample *sample = context;
    if (is_hidden(&sample->writer, element))
        return 0;
    if (sample->distinct) {
        struct map_entry *entry = map_insert(&sample->written, element->member);
        if (entry->value != NULL)
            return 0;
        entry->value = sample;
    }
    write_parts(&sample->writer, element);
    sample->wanted--;
    return 1;
}

static void pick_one(struct sample *sample)
{
    const struct collection_type *type = value_collection_type(record_type(sample->record));
    while (type->pick(sample->record, sample->random, write_pick, sample) == 0)
        continue;
}

static bool picks_are_fast(const struct sample *sample)
{
    return (record_is_object(sample->record) || record_kind(sample->record) == KIND_SET_INTEGERS) &&
           sample->population * 2 >= value_length(sample->record);
}

/* Selection sampling: every subset is equally likely. */
static int write_if_selected(void *context, const struct element *element)
{
    struct sample *sample = context;
    if (!is_hidden(&sample->writer, element) &&
        random_below(sample->random, sample->population--) < sample->wanted) {
        write_parts(&sample->writer, element);
        sample->wanted--;
    }
    return sample->wanted == 0;
}

static void write_distinct(struct sample *sample)
{
    if (!picks_are_fast(sample) || sample->wanted > sample->population / 8) {
        value_each(sample->record, write_if_selected, sample);
        return;
    }
    while (sample->wanted > 0)
        pick_one(sample);
    map_clear(&sample->written, NULL);
}

static int prepare_reply(void *context, const struct element *element)
{
    struct sample *sample = context;
    if (!is_hidden(&sample->writer, element)) {
        write_parts(&sample->writer, element);
        buf_append(&sample->ends, &sample->writer.reply->buf.size, sizeof(size_t));
    }
    return 0;
}

static struct slice pick_prepared(struct sample *sample, const struct reply *prepared)
{
    const size_t *ends = (const void *)sample->ends.data;
    size_t index = random_below(sample->random, sample->population);
    size_t start = index > 0 ? ends[index - 1] : 0;
    sample->wanted--;
    return slice_of(prepared->buf.data + start, ends[index] - start);
}

/* The size of such a reply is not bounded by the stored data. Once it is large, it is dropped for
 * an error if it would pass the limit at its present rate. */
static void write_repeating(struct call *call, struct sample *sample, size_t mark)
{
    struct reply *reply = call->reply;
    struct reply prepared = {.protocol = reply->protocol};
    uint64_t count = sample->wanted;
    if (count > SLOW_PICKS_MAX && !picks_are_fast(sample)) {
        sample->writer.reply = &prepared;
        value_each(sample->record, prepare_reply, sample);
    }
    size_t limit = (size_t)call->config->proto_max_bulk_len;
    while (sample->wanted > 0 && !reply->overflowed) {
        if (sample->ends.size > 0)
            reply_raw(reply, pick_prepared(sample, &prepared));
        else
            pick_one(sample);
        size_t size = reply_mark(reply) - mark;
        if (size <= limit / 8 || reply->overflowed)
            continue;
        size_t mean_size = size / (count - sample->wanted);
        if (mean_size > limit / count) {
            reply->buf.size = mark;
            call_check_reply_size(call, count, mean_size);
            break;
        }
    }
    sample->writer.reply = reply;
    buf_release(&prepared.buf);
    buf_release(&sample->ends);
}

static bool parse_random(struct call *call, enum value_type type, int64_t *count, unsigned *parts)
{
    if (type == TYPE_SET && call->argc > 3) {
        reply_syntax_error(call->reply);
        return false;
    }
    if (!call_parse_range(call, call->argv[2], -INT64_MAX, INT64_MAX, NULL, count))
        return false;
    if (call->argc == 3)
        return true;
    if (call->argc > 4 ||
        !slice_is(call->argv[3], type == TYPE_HASH ? "withvalues" : "withscores")) {
        reply_syntax_error(call->reply);
        return false;
    }
    if (*count < -INT64_MAX / 2 || *count > INT64_MAX / 2) {
        reply_error(call->reply, "ERR value is out of range");
        return false;
    }
    *parts |= type == TYPE_HASH ? WITH_VALUE : WITH_SCORE;
    return true;
}

void elements_reply_random(struct call *call, enum value_type type)
{
    bool has_count = call->argc > 2;
    int64_t count = -1;
    unsigned parts = WITH_MEMBER;
    struct record *record;
    if ((has_count && !parse_random(call, type, &count, &parts)) ||
        !call_read(call, call->argv[1], type, &record))
        return;
    size_t population = elements_visible(call, record);
    if (population == 0 || count == 0) {
        if (has_count)
            reply_array(call->reply, 0);
        else
            reply_null(call->reply);
        return;
    }

    struct sample sample = {.writer = writer_for(call, record, parts),
                            .record = record,
                            .random = &call->db->store->random,
                            .population = population,
                            .wanted = count > 0 ? MIN((size_t)count, population) : (size_t)-count,
                            .distinct = count > 0};
    if (!has_count) {
        pick_one(&sample);
        return;
    }
    size_t width = parts == WITH_MEMBER ? 1 : 2;
    if (count < 0 && !call_check_reply_size(call, sample.wanted, width * SHORTEST_BULK_REPLY))
        return;
    size_t mark = reply_mark(call->reply);
    sample.writer.paired = width == 2 && call->reply->protocol == 3;
    reply_array(call->reply, sample.writer.paired ? sample.wanted : sample.wanted * width);
    if (sample.distinct)
        write_distinct(&sample);
    else
        write_repeating(call, &sample, mark);
}
