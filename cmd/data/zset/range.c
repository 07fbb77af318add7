/* Every range, however it is given, becomes a span of ranks before it is used.
 * Where scores differ, the span of a range by name depends on the shape of the tree, which a
 * restart does not keep. Writes by name are therefore logged by rank. */
#include "cmd/data/zset/commands.h"

#include "cmd/data/common/sequence.h"
#include "cmd/data/zset/reply.h"

/* A row's variant. ZRANGE and ZRANGESTORE leave the first three open to their options. */
enum range_flags {
    BY_SCORE = 1,
    BY_NAME = 2,
    DESCENDING = 4,
    OPEN = 8,
    STORES = 16,
    WITH_SCORES = 32,
};

struct range {
    unsigned flags;
    int64_t start; /* By rank. */
    int64_t stop;
    struct zset_cut low; /* By score or name. */
    struct zset_cut high;
    int64_t offset;
    int64_t limit;
};

struct span_text {
    struct slice start;
    struct slice stop;
    char digits[2][NUMBER_INT_CHARS];
};

static bool parse_score_cut(struct slice text, bool is_high, struct zset_cut *cut)
{
    bool exclusive = text.size > 0 && text.data[0] == '(';
    *cut = (struct zset_cut){.kind = CUT_AT_SCORE, .after_equal = is_high != exclusive};
    bool out_of_range;
    return sequence_read_loose_double(slice_after(text, exclusive), &cut->score, &out_of_range);
}

static bool parse_name_cut(struct slice text, bool is_high, struct zset_cut *cut)
{
    int mark = text.size > 0 ? text.data[0] : 0;
    if (mark == '-' || mark == '+') {
        *cut = (struct zset_cut){.kind = mark == '-' ? CUT_BEFORE_ALL : CUT_AFTER_ALL};
        return text.size == 1 || text.data[1] == '\0';
    }
    if (mark != '(' && mark != '[')
        return false;
    *cut = (struct zset_cut){
        .kind = CUT_AT_NAME, .after_equal = is_high == (mark == '['), .name = slice_after(text, 1)};
    return true;
}

/* `bounds` are the two arguments, in the direction of the range. */
static bool parse_bounds(struct call *call, const struct slice *bounds, struct range *range)
{
    if (!(range->flags & (BY_SCORE | BY_NAME)))
        return call_parse_int(call, bounds[0], NULL, &range->start) &&
               call_parse_int(call, bounds[1], NULL, &range->stop);
    bool by_score = range->flags & BY_SCORE;
    bool descending = range->flags & DESCENDING;
    bool (*parse)(struct slice, bool, struct zset_cut *) =
        by_score ? parse_score_cut : parse_name_cut;
    if (parse(bounds[descending], false, &range->low) &&
        parse(bounds[!descending], true, &range->high))
        return true;
    reply_error(call->reply, by_score ? "ERR min or max is not a float"
                                      : "ERR min or max not valid string range item");
    return false;
}

/* The flag that an option sets, or 0 if it is not allowed here. */
static unsigned option_flag(struct slice word, unsigned flags)
{
    if (!(flags & STORES) && slice_is(word, "withscores"))
        return WITH_SCORES;
    if (!(flags & OPEN))
        return 0;
    if (slice_is(word, "rev"))
        return flags & DESCENDING ? 0 : DESCENDING;
    if (flags & (BY_SCORE | BY_NAME))
        return 0;
    if (slice_is(word, "byscore"))
        return BY_SCORE;
    return slice_is(word, "bylex") ? BY_NAME : 0;
}

static const char *option_conflict(const struct range *range)
{
    if (range->limit != -1 && !(range->flags & (BY_SCORE | BY_NAME)))
        return "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or "
               "BYLEX";
    if ((range->flags & WITH_SCORES) && (range->flags & BY_NAME))
        return "ERR syntax error, WITHSCORES not supported in combination with BYLEX";
    return NULL;
}

/* Parses the bounds, which start at `at`, and any options after them. */
static bool parse_range(struct call *call, int at, struct range *range)
{
    *range = (struct range){.flags = (unsigned)call->command->variant, .limit = -1};
    for (int i = at + 2; i < call->argc; i++) {
        unsigned flag = option_flag(call->argv[i], range->flags);
        range->flags |= flag;
        if (flag != 0)
            continue;
        if (i + 2 >= call->argc || !slice_is(call->argv[i], "limit")) {
            reply_syntax_error(call->reply);
            return false;
        }
        if (!call_parse_int(call, call->argv[i + 1], NULL, &range->offset) ||
            !call_parse_int(call, call->argv[i + 2], NULL, &range->limit))
            return false;
        i += 2;
    }
    const char *conflict = option_conflict(range);
    if (conflict != NULL)
        reply_error(call->reply, conflict);
    return conflict == NULL && parse_bounds(call, call->argv + at, range);
}

/* The span counts in the direction of the range. `record` may be NULL. */
static struct span resolve(const struct range *range, const struct record *record)
{
    if (record == NULL)
        return (struct span){0, 0};
    if (!(range->flags & (BY_SCORE | BY_NAME)))
        return span_of_indexes(range->start, range->stop, zset_length(record));
    size_t low = zset_count_before(record, &range->low);
    size_t high = zset_count_before(record, &range->high);
    struct span span = {range->flags & DESCENDING ? zset_length(record) - high : low,
                        high > low ? high - low : 0};
    return span_limit(span, (uint64_t)range->offset, range->limit);
}

/* An empty span is spelt as a start after the stop. */
static void spell_span(struct span span, struct span_text *text)
{
    size_t start = span.count > 0 ? span.first : 1;
    size_t stop = start + span.count - 1;
    text->start = slice_of(text->digits[0], number_format_uint(text->digits[0], start));
    text->stop = slice_of(text->digits[1], number_format_uint(text->digits[1], stop));
}

static void cmd_range(struct call *call)
{
    struct range range;
    struct record *record;
    if (!parse_range(call, 2, &range) || !call_read(call, call->argv[1], TYPE_ZSET, &record))
        return;
    struct span span = resolve(&range, record);
    struct zset_cursor cursor;
    if (span.count > 0)
        zset_walk(&cursor, record, range.flags & DESCENDING, span.first);
    zset_reply_members(call->reply, &cursor, span.count,
                       zset_reply_form(call->reply, range.flags & WITH_SCORES));
}

static void cmd_zrangestore(struct call *call)
{
    struct range range;
    struct record *record;
    if (!parse_range(call, 3, &range) || !call_read(call, call->argv[2], TYPE_ZSET, &record))
        return;
    struct span span = resolve(&range, record);
    bool descending = range.flags & DESCENDING;
    struct zset_cursor cursor;
    if (span.count > 0)
        zset_walk(&cursor, record, descending, span.first);
    /* Redis knows the length of a range by rank in advance. One by name is replayed as such. */
    bool foreseen = !(range.flags & BY_SCORE);
    struct ranking *result = zset_collect(call->db->store->settings, &cursor, span.count, foreseen);
    if (zset_reply_stored(call, result) && (range.flags & BY_NAME)) {
        struct span_text text;
        spell_span(span, &text);
        const struct slice argv[] = {SLICE("ZRANGESTORE"), call->argv[1], call->argv[2],
                                     text.start,           text.stop,     SLICE("REV")};
        call_log(call, ARRAY_SIZE(argv) - !descending, argv);
    }
}

static void cmd_count(struct call *call)
{
    struct range range;
    struct record *record;
    if (parse_range(call, 2, &range) && call_read(call, call->argv[1], TYPE_ZSET, &record))
        reply_integer(call->reply, (int64_t)resolve(&range, record).count);
}

static void cmd_remove(struct call *call)
{
    struct range range;
    struct record *record;
    if (!parse_range(call, 2, &range) || !call_write(call, call->argv[1], TYPE_ZSET, &record))
        return;
    struct span span = resolve(&range, record);
    reply_integer(call->reply, (int64_t)span.count);
    if (span.count == 0)
        return;
    zset_remove_range(call->db, &record, span.first, span.count);
    sequence_shrunk(call, call->argv[1], record, call->command->name);
    if (range.flags & BY_NAME) {
        struct span_text text;
        spell_span(span, &text);
        CALL_LOG(call, SLICE("ZREMRANGEBYRANK"), call->argv[1], text.start, text.stop);
    }
}

static const struct command rows[] = {
    {.name = "zrange",
     .run = cmd_range,
     .arity = -4,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = OPEN,
     .syntax = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .summary = "Reads the members between two ranks, scores or names."},
    {.name = "zrevrange",
     .run = cmd_range,
     .arity = -4,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = DESCENDING,
     .syntax = "key start stop [WITHSCORES]",
     .summary = "The same as ZRANGE with REV."},
    {.name = "zrangebyscore",
     .run = cmd_range,
     .arity = -4,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = BY_SCORE,
     .syntax = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "The same as ZRANGE with BYSCORE."},
    {.name = "zrevrangebyscore",
     .run = cmd_range,
     .arity = -4,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = BY_SCORE | DESCENDING,
     .syntax = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "The same as ZRANGE with BYSCORE and REV."},
    {.name = "zrangebylex",
     .run = cmd_range,
     .arity = -4,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = BY_NAME,
     .syntax = "key min max [LIMIT offset count]",
     .summary = "The same as ZRANGE with BYLEX."},
    {.name = "zrevrangebylex",
     .run = cmd_range,
     .arity = -4,
     .flags = CMD_READ,
     .first_key = 1,
     .variant = BY_NAME | DESCENDING,
     .syntax = "key max min [LIMIT offset count]",
     .summary = "The same as ZRANGE with BYLEX and REV."},
    {.name = "zrangestore",
     .run = cmd_zrangestore,
     .arity = -5,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .last_key = 2,
     .variant = OPEN | STORES,
     .syntax = "destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Replaces a key with the members that ZRANGE would read."},
    {.name = "zcount",
     .run = cmd_count,
     .arity = 4,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .variant = BY_SCORE,
     .syntax = "key min max",
     .summary = "Counts the members between two scores."},
    {.name = "zlexcount",
     .run = cmd_count,
     .arity = 4,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .variant = BY_NAME,
     .syntax = "key min max",
     .summary = "Counts the members between two names, where all scores are equal."},
    {.name = "zremrangebyrank",
     .run = cmd_remove,
     .arity = 4,
     .flags = CMD_WRITE,
     .first_key = 1,
     .syntax = "key start stop",
     .summary = "Drops the members between two ranks."},
    {.name = "zremrangebyscore",
     .run = cmd_remove,
     .arity = 4,
     .flags = CMD_WRITE,
     .first_key = 1,
     .variant = BY_SCORE,
     .syntax = "key min max",
     .summary = "Drops the members between two scores."},
    {.name = "zremrangebylex",
     .run = cmd_remove,
     .arity = 4,
     .flags = CMD_WRITE,
     .first_key = 1,
     .variant = BY_NAME,
     .syntax = "key min max",
     .summary = "Drops the members between two names, where all scores are equal."},
};

const struct command_group zset_range_commands = COMMAND_GROUP("sorted-set", rows);
