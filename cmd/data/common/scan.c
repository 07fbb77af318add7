#include "cmd/data/common/scan.h"

#include "core/base/glob.h"
#include "core/base/number.h"

enum { DEFAULT_COUNT = 10, STEPS_PER_NAME = 10 };

/* What strtoul takes, as in Redis, except leading space: a sign, leading zeros, or nothing. */
static bool parse_cursor(struct slice text, uint64_t *cursor)
{
    const char *zero = memchr(text.data, '\0', text.size);
    size_t size = zero != NULL ? (size_t)(zero - text.data) : text.size;
    bool has_sign = size > 1 && (text.data[0] == '-' || text.data[0] == '+');
    uint64_t value = 0;
    for (size_t i = has_sign; i < size; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');
        if (digit > 9 || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digit, &value))
            return false;
    }
    *cursor = has_sign && text.data[0] == '-' ? -value : value;
    return true;
}

static bool start_at(struct scan *scan, struct call *call, struct slice cursor)
{
    *scan = (struct scan){.call = call, .wanted = DEFAULT_COUNT, .mark = reply_mark(call->reply)};
    if (parse_cursor(cursor, &scan->cursor))
        return true;
    reply_error(call->reply, "ERR invalid cursor");
    return false;
}

static bool parse_options(struct scan *scan, int at, enum value_type type)
{
    struct call *call = scan->call;
    for (; at < call->argc; at++) {
        struct slice option = call->argv[at];
        bool has_value = at + 1 < call->argc;
        if (has_value && slice_is(option, "count")) {
            int64_t count;
            if (!call_parse_int(call, call->argv[++at], NULL, &count))
                return false;
            if (count < 1)
                break;
            scan->wanted = (uint64_t)count;
        } else if (has_value && slice_is(option, "match")) {
            scan->pattern = call->argv[++at];
            scan->has_pattern = !slice_equal(scan->pattern, SLICE("*"));
        } else if (has_value && type == TYPE_ANY && slice_is(option, "type")) {
            scan->type = call->argv[++at];
            scan->has_type = true;
        } else if (type == TYPE_HASH && slice_is(option, "novalues")) {
            scan->no_values = true;
        } else {
            break;
        }
    }
    if (at < call->argc)
        reply_syntax_error(call->reply);
    return at == call->argc;
}

bool scan_begin(struct scan *scan, struct call *call)
{
    return start_at(scan, call, call->argv[1]) && parse_options(scan, 2, TYPE_ANY);
}

struct record *scan_begin_key(struct scan *scan, struct call *call, enum value_type type)
{
    struct record *record;
    if (!start_at(scan, call, call->argv[2]) || !call_read(call, call->argv[1], type, &record))
        return NULL;
    if (record == NULL) {
        scan->cursor = 0;
        scan_end(scan, 0);
        return NULL;
    }
    return parse_options(scan, 3, type) ? record : NULL;
}

bool scan_offer(struct scan *scan, struct slice name)
{
    bool matches = !scan->has_pattern || glob_match(scan->pattern, name);
    scan->offered++;
    scan->accepted += matches;
    return matches;
}

void scan_skip(struct scan *scan)
{
    scan->offered++;
}

bool scan_continues(struct scan *scan)
{
    return scan->cursor != 0 && scan->offered < scan->wanted &&
           ++scan->steps / STEPS_PER_NAME < scan->wanted;
}

static void reply_cursor(struct reply *reply, size_t cursor)
{
    char text[NUMBER_INT_CHARS];
    reply_bulk(reply, slice_of(text, number_format_uint(text, cursor)));
}

void scan_end(struct scan *scan, size_t width)
{
    struct reply *reply = scan->call->reply;
    reply_insert_header(reply, scan->mark, reply_array, scan->accepted * width);
    reply_insert_header(reply, scan->mark, reply_cursor, scan->cursor);
    reply_insert_header(reply, scan->mark, reply_array, 2);
}

static int offer_element(void *context, const struct element *element)
{
    struct scan *scan = context;
    if (store_is_overdue(scan->call->db->store, element->deadline_ms)) {
        scan_skip(scan);
    } else if (scan_offer(scan, element->member)) {
        reply_bulk(scan->call->reply, element->member);
        if (!scan->no_values)
            reply_bulk(scan->call->reply, element->value);
    }
    return 0;
}

void scan_collection(struct call *call, enum value_type type,
                     uint64_t (*step)(const struct record *record, uint64_t cursor,
                                      element_visitor *visit, void *context))
{
    struct scan scan;
    const struct record *record = scan_begin_key(&scan, call, type);
    if (record == NULL)
        return;
    scan.no_values |= type != TYPE_HASH;
    do {
        scan.cursor = step(record, scan.cursor, offer_element, &scan);
    } while (scan_continues(&scan));
    scan_end(&scan, scan.no_values ? 1 : 2);
}
