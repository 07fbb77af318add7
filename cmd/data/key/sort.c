/* SORT and SORT_RO. */
#include "cmd/data/key/commands.h"

#include "cmd/data/common/effect.h"
#include "cmd/data/common/sequence.h"
#include "core/types/hash/hash.h"
#include "core/types/list/list.h"
#include "core/types/value.h"
#include "core/types/zset/zset.h"

#include <stdlib.h>

#define NO_TEXT SIZE_MAX

/* Terminated bytes in the sort's buffer, which moves as it grows. */
struct text {
    size_t at; /* Or NO_TEXT. */
    size_t size;
};

struct row {
    struct text element;
    union {
        double score;
        struct text name; /* With ALPHA. */
    };
};

struct sort {
    struct call *call;
    bool descending;
    bool alpha;
    bool unsorted;
    int64_t offset;
    int64_t limit;
    const struct slice *by;          /* Or NULL. */
    const struct slice *destination; /* Or NULL. */
    struct buf gets;                 /* Of struct slice. */

    struct row *rows;
    size_t row_count;
    struct buf texts;
    struct buf key;          /* The latest that a pattern named, */
    struct hash_value field; /* and the field's value, if it named one. */
};

static bool has_star(struct slice pattern)
{
    return memchr(pattern.data, '*', strnlen(pattern.data, pattern.size)) != NULL;
}

/* The number of arguments that the option takes up, or 0 after an error reply. */
static int parse_option(struct sort *sort, int at)
{
    struct call *call = sort->call;
    const struct slice *option = &call->argv[at];
    int values = call->argc - at - 1;
    if (slice_is(*option, "asc") || slice_is(*option, "desc")) {
        sort->descending = slice_is(*option, "desc");
        return 1;
    }
    if (slice_is(*option, "alpha")) {
        sort->alpha = true;
        return 1;
    }
    if (values >= 2 && slice_is(*option, "limit")) {
        bool valid = call_parse_int(call, option[1], NULL, &sort->offset) &&
                     call_parse_int(call, option[2], NULL, &sort->limit);
        return valid ? 3 : 0;
    }
    if (values >= 1 && slice_is(*option, "store") && (call->command->flags & CMD_WRITE)) {
        sort->destination = &option[1];
    } else if (values >= 1 && slice_is(*option, "by")) {
        sort->by = &option[1];
        sort->unsorted |= !has_star(option[1]);
    } else if (values >= 1 && slice_is(*option, "get")) {
        buf_append(&sort->gets, &option[1], sizeof option[1]);
    } else {
        reply_syntax_error(call->reply);
        return 0;
    }
    return 2;
}

static int destination_position(int argc, const struct slice *argv)
{
    int position = 0;
    for (int at = 2; at + 1 < argc; at++) {
        if (slice_is(argv[at], "limit"))
            at += 2;
        else if (slice_is(argv[at], "store"))
            position = ++at;
        else if (slice_is(argv[at], "by") || slice_is(argv[at], "get"))
            at++;
    }
    return position;
}

static struct text keep_text(struct sort *sort, struct slice bytes)
{
    struct text text = {sort->texts.size, bytes.size};
    buf_append_slice(&sort->texts, bytes);
    buf_append_byte(&sort->texts, '\0');
    return text;
}

static struct slice text_slice(const struct sort *sort, struct text text)
{
    return slice_of(sort->texts.data + text.at, text.size);
}

/* The string, or the hash field after "->", that the pattern names once its first star is replaced
 * by the element. The value lasts until the next lookup. */
static bool look_up(struct sort *sort, struct slice pattern, struct slice element,
                    struct slice *value)
{
    if (!has_star(pattern))
        return false;
    const char *star = memchr(pattern.data, '*', pattern.size);
    struct slice suffix = slice_after(pattern, (size_t)(star + 1 - pattern.data));
    size_t searched = strnlen(suffix.data, suffix.size);
    const char *arrow = searched > 2 ? memmem(suffix.data, searched - 1, "->", 2) : NULL;

    sort->key.size = 0;
    buf_append(&sort->key, pattern.data, (size_t)(star - pattern.data));
    buf_append_slice(&sort->key, element);
    buf_append(&sort->key, suffix.data,
               arrow != NULL ? (size_t)(arrow - suffix.data) : suffix.size);
    struct record *record;
    if (!call_read(sort->call, buf_slice(&sort->key), TYPE_ANY, &record) || record == NULL ||
        record_type(record) != (arrow != NULL ? TYPE_HASH : TYPE_STRING))
        return false;
    if (arrow == NULL) {
        *value = record_blob(record);
        return true;
    }
    if (!hash_get(record, slice_after(suffix, (size_t)(arrow + 2 - suffix.data)), &sort->field))
        return false;
    *value = sort->field.text;
    return !store_is_overdue(sort->call->db->store, sort->field.deadline_ms);
}

static int add_row(void *context, const struct element *element)
{
    struct sort *sort = context;
    sort->rows[sort->row_count++].element = keep_text(sort, element->member);
    return 0;
}

/* Loads only what LIMIT leaves of a list or a sorted set that keeps its own order. */
static void load_in_order(struct sort *sort, const struct record *record, struct span span)
{
    sort->rows = mem_alloc(NULL, span.count * sizeof *sort->rows);
    if (record_type(record) == TYPE_LIST) {
        struct list_cursor cursor;
        list_walk(&cursor, record, sort->descending ? LIST_RIGHT : LIST_LEFT, span.first);
        while (sort->row_count < span.count)
            add_row(sort, &(struct element){.member = list_next(&cursor)});
    } else {
        struct zset_cursor cursor;
        zset_walk(&cursor, record, sort->descending, span.first);
        while (sort->row_count < span.count)
            add_row(sort, &(struct element){.member = zset_next(&cursor).member});
    }
}

/* False if the row's weight is not a number. A missing weight is 0, or sorts first by name. */
static bool weigh(struct sort *sort, struct row *row)
{
    struct slice weight = text_slice(sort, row->element);
    bool found = sort->by == NULL || look_up(sort, *sort->by, weight, &weight);
    if (sort->alpha) {
        if (!found)
            row->name = (struct text){NO_TEXT, 0};
        else
            row->name = sort->by != NULL ? keep_text(sort, weight) : row->element;
        return true;
    }
    row->score = 0;
    bool out_of_range;
    return !found ||
           (sequence_read_loose_double(weight, &row->score, &out_of_range) && !out_of_range);
}

static int compare_weights(const struct sort *sort, const struct row *a, const struct row *b)
{
    if (!sort->alpha) {
        if (a->score != b->score)
            return a->score < b->score ? -1 : 1;
        return slice_compare(text_slice(sort, a->element), text_slice(sort, b->element));
    }
    if (a->name.at == NO_TEXT || b->name.at == NO_TEXT)
        return (a->name.at != NO_TEXT) - (b->name.at != NO_TEXT);
    /* What is stored must not depend on the locale. */
    if (sort->destination != NULL)
        return slice_compare(text_slice(sort, a->name), text_slice(sort, b->name));
    return strcoll(text_slice(sort, a->name).data, text_slice(sort, b->name).data);
}

static int compare_rows(const void *left, const void *right, void *context)
{
    const struct sort *sort = context;
    const struct row *a = left;
    const struct row *b = right;
    int order = sort->descending ? compare_weights(sort, b, a) : compare_weights(sort, a, b);
    return order != 0 ? order : (a->element.at > b->element.at) - (a->element.at < b->element.at);
}

/* Loads and orders the rows, and narrows the span to those to show. False after an error reply. */
static bool arrange(struct sort *sort, const struct record *record, struct span *span)
{
    size_t length = value_length(record);
    *span = span_limit((struct span){0, length}, (uint64_t)MAX(sort->offset, 0), sort->limit);
    if (sort->unsorted && record_type(record) != TYPE_SET) {
        load_in_order(sort, record, *span);
        span->first = 0;
        return true;
    }
    if (sort->unsorted && sort->destination != NULL) { /* A set has no order of its own to store. */
        sort->unsorted = false;
        sort->alpha = true;
        sort->by = NULL;
    }
    sort->rows = mem_alloc(NULL, length * sizeof *sort->rows);
    value_each(record, add_row, sort);
    if (sort->unsorted)
        return true;
    for (size_t i = 0; i < length; i++) {
        if (!weigh(sort, &sort->rows[i])) {
            reply_error(sort->call->reply, "ERR One or more scores can't be converted into double");
            return false;
        }
    }
    qsort_r(sort->rows, length, sizeof *sort->rows, compare_rows, sort);
    return true;
}

static size_t column_count(const struct sort *sort)
{
    return MAX(sort->gets.size / sizeof(struct slice), 1);
}

/* The value at `index` of the output, which has a row for each element and a column for each GET.
 */
static bool output_value(struct sort *sort, struct span span, size_t index, struct slice *value)
{
    *value = text_slice(sort, sort->rows[span.first + index / column_count(sort)].element);
    if (sort->gets.size == 0)
        return true;
    struct slice pattern =
        ((const struct slice *)(void *)sort->gets.data)[index % column_count(sort)];
    return slice_equal(pattern, SLICE("#")) || look_up(sort, pattern, *value, value);
}

static void reply_rows(struct sort *sort, struct span span)
{
    struct reply *reply = sort->call->reply;
    size_t count = span.count * column_count(sort);
    reply_array(reply, count);
    for (size_t i = 0; i < count && !reply->overflowed; i++) {
        struct slice value;
        if (output_value(sort, span, i, &value))
            reply_bulk(reply, value);
        else
            reply_null(reply);
    }
}

/* Pushes the `count` values that `output` holds, each after its size, and logs the pushes. */
static void push_output(struct call *call, struct slice key, const char *output, size_t count)
{
    struct record *record = list_type.create(call->db, key, NO_DEADLINE);
    struct effect effect;
    effect_begin(&effect, call, SLICE("RPUSH"), key);
    while (count-- > 0) {
        size_t size;
        memcpy(&size, output, sizeof size);
        struct slice item = slice_of(output + sizeof size, size);
        list_push(call->db, &record, LIST_RIGHT, item);
        effect_add(&effect, item);
        output = item.data + size;
    }
    effect_end(&effect);
}

/* The output is gathered first, as a pattern may name the destination. */
static void store_rows(struct sort *sort, struct span span)
{
    struct call *call = sort->call;
    struct slice key = *sort->destination;
    size_t count = span.count * column_count(sort);
    struct buf output = {0};
    for (size_t i = 0; i < count; i++) {
        struct slice value;
        if (!output_value(sort, span, i, &value))
            value = SLICE("");
        buf_append(&output, &value.size, sizeof value.size);
        buf_append_slice(&output, value);
    }
    if (sequence_prepare_destination(call, key, count))
        CALL_LOG(call, SLICE("DEL"), key);
    if (count > 0) {
        push_output(call, key, output.data, count);
        call_changed(call, key, EVENT_LIST, "sortstore");
    }
    reply_integer(call->reply, (int64_t)count);
    buf_release(&output);
}

static void run(struct sort *sort)
{
    struct call *call = sort->call;
    for (int at = 2, taken; at < call->argc; at += taken) {
        taken = parse_option(sort, at);
        if (taken == 0)
            return;
    }
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_ANY, &record))
        return;
    if (record != NULL &&
        (record_type(record) == TYPE_STRING || record_type(record) == TYPE_HASH)) {
        reply_wrong_type(call->reply);
        return;
    }
    struct span span = {0, 0};
    if (record != NULL && !arrange(sort, record, &span))
        return;
    if (sort->destination != NULL)
        store_rows(sort, span);
    else
        reply_rows(sort, span);
}

static void cmd_sort(struct call *call)
{
    struct sort sort = {.call = call, .limit = -1};
    run(&sort);
    mem_free(NULL, sort.rows, 0);
    buf_release(&sort.gets);
    buf_release(&sort.texts);
    buf_release(&sort.key);
}

static const struct command rows[] = {
    {.name = "sort",
     .run = cmd_sort,
     .arity = -2,
     .flags = CMD_WRITE | CMD_GROWS | CMD_ANY_KEY,
     .first_key = 1,
     .option_key = destination_position,
     .syntax = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] "
               "[ALPHA] [STORE destination]",
     .summary =
         "Orders the elements of a list, set or sorted set, by themselves or by other keys."},
    {.name = "sort_ro",
     .run = cmd_sort,
     .arity = -2,
     .flags = CMD_READ | CMD_ANY_KEY,
     .first_key = 1,
     .syntax =
         "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]",
     .summary = "Like SORT without STORE, so that replicas accept it."},
};

const struct command_group sort_commands = COMMAND_GROUP("generic", rows);
