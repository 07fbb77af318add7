#include "io/resp/request.h"

#include "core/base/words.h"
#include "io/resp/line.h"

#include <stdio.h>
#include <stdlib.h>

enum { ARGS_KEPT_MAX = 4096 };

const struct request_limits request_trusted_limits = {INT32_MAX, UINT32_MAX, false};

struct request_words {
    struct request_words *next;
    char bytes[];
};

struct cursor {
    const char *at;
    const char *end;
};

static inline void add_argument(struct request_args *args, struct slice argument)
{
    if (UNLIKELY(args->count == args->capacity)) {
        size_t capacity = MAX(2 * args->capacity, 16);
        args->items = mem_resize(NULL, args->items, args->capacity * sizeof *args->items,
                                 capacity * sizeof *args->items);
        args->capacity = capacity;
    }
    args->items[args->count++] = argument;
}

static enum request_status malformed(struct request_result *result, const char *fault)
{
    snprintf(result->fault, sizeof result->fault, "%s", fault);
    return REQUEST_MALFORMED;
}

static enum request_status parse_inline(struct slice input, struct request_progress *progress,
                                        struct request_args *args, struct request_result *result)
{
    size_t reach = MIN(input.size, REQUEST_INLINE_MAX + 1);
    const char *end = memchr(input.data + progress->checked, '\n', reach - progress->checked);
    if (end == NULL) {
        progress->checked = reach;
        return input.size > REQUEST_INLINE_MAX ? malformed(result, "too big inline request")
                                               : REQUEST_INCOMPLETE;
    }
    struct slice line = slice_of(input.data, (size_t)(end - input.data));
    result->size = line.size + 1;
    struct request_words *words = mem_alloc(NULL, sizeof *words + line.size);
    words->next = args->words;
    args->words = words;

    char *space = words->bytes;
    struct slice word;
    enum word_result found;
    while ((found = words_next(&line, space, &word)) == WORD_FOUND) {
        add_argument(args, word);
        space += word.size;
    }
    return found == WORD_END ? REQUEST_READY : malformed(result, "unbalanced quotes in request");
}

enum line_status { LINE_READY, LINE_INCOMPLETE, LINE_TOO_LONG, LINE_INVALID };

static enum line_status read_number_slowly(struct cursor *cursor, int64_t *number)
{
    size_t left = (size_t)(cursor->end - cursor->at);
    const char *end = memchr(cursor->at, '\r', MIN(left, REQUEST_INLINE_MAX));
    if (end == NULL)
        return left > REQUEST_INLINE_MAX ? LINE_TOO_LONG : LINE_INCOMPLETE;
    if (end + 1 == cursor->end)
        return LINE_INCOMPLETE;
    if (!number_parse_int(slice_of(cursor->at + 1, (size_t)(end - cursor->at - 1)), number))
        return LINE_INVALID;
    cursor->at = end + 2;
    return LINE_READY;
}

/* Reads a line of a type byte and a number. Nearly all have one or two digits. */
static inline enum line_status read_number(struct cursor *cursor, int64_t *number)
{
    const char *at = cursor->at;
    if (LIKELY(cursor->end - at >= 5)) {
        unsigned first = (unsigned char)at[1] - (unsigned)'0';
        unsigned second = (unsigned char)at[2] - (unsigned)'0';
        if (first <= 9 && at[2] == '\r') {
            *number = first;
            cursor->at += 4;
            return LINE_READY;
        }
        if (first - 1 <= 8 && second <= 9 && at[3] == '\r') {
            *number = first * 10 + second;
            cursor->at += 5;
            return LINE_READY;
        }
    }
    struct cursor copy = *cursor; /* So that the caller's can stay in registers. */
    int64_t value = 0;
    enum line_status status = read_number_slowly(&copy, &value);
    *cursor = copy;
    *number = value;
    return status;
}

static enum request_status bad_line(enum line_status status, bool is_bulk,
                                    struct request_result *result)
{
    if (status == LINE_INCOMPLETE)
        return REQUEST_INCOMPLETE;
    if (status == LINE_TOO_LONG)
        return malformed(result,
                         is_bulk ? "too big bulk count string" : "too big mbulk count string");
    return malformed(result, is_bulk ? "invalid bulk length" : "invalid multibulk length");
}

/* Reads `count` bulk strings from offset `start` on, into `args` unless that is NULL. */
static inline enum request_status read_bulks(struct slice input, size_t start, int64_t count,
                                             const struct request_limits *limits,
                                             struct request_progress *progress,
                                             struct request_args *args,
                                             struct request_result *result)
{
    struct cursor cursor = {input.data + start, input.data + input.size};
    for (; count > 0; count--) {
        size_t checked = (size_t)(cursor.at - input.data);
        int64_t size = 0;
        enum line_status status =
            cursor.at < cursor.end ? read_number(&cursor, &size) : LINE_INCOMPLETE;
        if (UNLIKELY(status == LINE_INCOMPLETE)) {
            *progress = (struct request_progress){checked, count, input.size + 1};
            return REQUEST_INCOMPLETE;
        }
        if (UNLIKELY(input.data[checked] != '$')) {
            snprintf(result->fault, sizeof result->fault, "expected '$', got '%c'",
                     input.data[checked] != '\0' ? input.data[checked] : ' ');
            return REQUEST_MALFORMED;
        }
        if (UNLIKELY(status != LINE_READY || (uint64_t)size > (uint64_t)limits->bulk_size)) {
            if (status == LINE_READY && size > 0 && limits->unauthenticated)
                return malformed(result, "unauthenticated bulk length");
            return bad_line(status, true, result);
        }
        if (UNLIKELY(cursor.end - cursor.at < size + 2)) {
            size_t needed = (size_t)(cursor.at - input.data) + (size_t)size + 2;
            *progress = (struct request_progress){checked, count, needed};
            return REQUEST_INCOMPLETE;
        }
        if (args != NULL)
            add_argument(args, slice_of(cursor.at, (size_t)size));
        cursor.at += size + 2;
    }
    result->size = (size_t)(cursor.at - input.data);
    return REQUEST_READY;
}

static enum request_status parse_array(struct slice input, const struct request_limits *limits,
                                       struct request_progress *progress, struct request_args *args,
                                       struct request_result *result)
{
    if (UNLIKELY(progress->arguments_left > 0)) {
        enum request_status status = read_bulks(input, progress->checked, progress->arguments_left,
                                                limits, progress, NULL, result);
        if (status != REQUEST_READY)
            return status;
    }
    struct cursor cursor = {input.data, input.data + input.size};
    int64_t count;
    enum line_status status = read_number(&cursor, &count);
    if (UNLIKELY(status != LINE_READY || count > limits->arguments)) {
        if (status == LINE_READY && limits->unauthenticated && count <= INT32_MAX)
            return malformed(result, "unauthenticated multibulk length");
        return bad_line(status, false, result);
    }
    return read_bulks(input, (size_t)(cursor.at - input.data), count, limits, progress, args,
                      result);
}

enum request_status request_parse(struct slice input, const struct request_limits *limits,
                                  struct request_progress *progress, struct request_args *args,
                                  struct request_result *result)
{
    if (input.size == 0 || input.size < progress->needed)
        return REQUEST_INCOMPLETE;
    size_t count_before = args->count;
    enum request_status status = LIKELY(input.data[0] == '*')
                                     ? parse_array(input, limits, progress, args, result)
                                     : parse_inline(input, progress, args, result);
    if (LIKELY(status == REQUEST_READY))
        *progress = (struct request_progress){0};
    else
        args->count = count_before;
    return status;
}

void request_args_clear(struct request_args *args)
{
    while (args->words != NULL) {
        struct request_words *next = args->words->next;
        free(args->words);
        args->words = next;
    }
    args->count = 0;
    if (args->capacity > ARGS_KEPT_MAX) {
        free(args->items);
        *args = (struct request_args){0};
    }
}

void request_args_release(struct request_args *args)
{
    request_args_clear(args);
    free(args->items);
    *args = (struct request_args){0};
}

void request_encode(struct buf *out, size_t argc, const struct slice *argv)
{
    size_t size = LINE_NUMBER_SIZE_MAX;
    for (size_t i = 0; i < argc; i++)
        size += line_bulk_size_max(argv[i]);
    char *at = line_put_number(buf_reserve(out, size), '*', (int64_t)argc);
    for (size_t i = 0; i < argc; i++)
        at = line_put_bulk(at, argv[i]);
    out->size = (size_t)(at - out->data);
}

struct request_copy *request_copy(struct mem_account *account, int argc, const struct slice *argv)
{
    size_t size = sizeof(struct request_copy) + (size_t)argc * sizeof *argv;
    for (int i = 0; i < argc; i++)
        size += argv[i].size;
    struct request_copy *copy = mem_alloc(account, size);
    copy->block_size = size;
    copy->argc = argc;
    char *at = (char *)&copy->argv[argc];
    for (int i = 0; i < argc; i++) {
        copy->argv[i] = slice_of(at, argv[i].size);
        if (argv[i].size > 0)
            at = mempcpy(at, argv[i].data, argv[i].size);
    }
    return copy;
}

void request_copy_free(struct mem_account *account, struct request_copy *copy)
{
    if (copy != NULL)
        mem_free(account, copy, copy->block_size);
}
