/* Access by member. */
#include "cmd/data/zset/commands.h"

#include "cmd/data/common/elements.h"
#include "cmd/data/common/scan.h"
#include "cmd/data/common/sequence.h"
#include "core/types/zset/zset.h"

#include <math.h>

enum add_flags { ADD_NX = 1, ADD_XX = 2, ADD_GT = 4, ADD_LT = 8, ADD_CH = 16, ADD_INCR = 32 };

enum add_outcome { ADD_SKIPPED, ADD_SAME, ADD_UPDATED, ADD_NEW, ADD_NOT_A_NUMBER, ADD_OUTCOMES };

enum { SCORES_ON_STACK = 64 };

struct member_scan {
    struct scan scan;
    bool packed;
};

static unsigned add_flag_of(struct slice word)
{
    static const char *const words[] = {"nx", "xx", "gt", "lt", "ch", "incr"};
    if (word.size == 0 || word.data[0] <= '9') /* Most often it is the first score. */
        return 0;
    for (unsigned bit = 0; bit < ARRAY_SIZE(words); bit++) {
        if (slice_is(word, words[bit]))
            return 1U << bit;
    }
    return 0;
}

static const char *add_error(unsigned flags, int arguments)
{
    if (arguments == 0 || arguments % 2 != 0)
        return "ERR syntax error";
    if ((flags & ADD_NX) && (flags & ADD_XX))
        return "ERR XX and NX options at the same time are not compatible";
    if (__builtin_popcount(flags & (ADD_NX | ADD_GT | ADD_LT)) > 1)
        return "ERR GT, LT, and/or NX options at the same time are not compatible";
    if ((flags & ADD_INCR) && arguments > 2)
        return "ERR INCR option supports a single increment-element pair";
    return NULL;
}

/* Leaves the member's resulting score in `*score`. */
static enum add_outcome add_member(struct db *db, struct record **record, unsigned flags,
                                   struct slice member, double *score)
{
    struct zset_place place;
    if (flags & (zset_find(*record, member, &place) ? ADD_NX : ADD_XX))
        return ADD_SKIPPED;
    if (place.found) {
        if (flags & ADD_INCR)
            *score += place.score;
        if (isnan(*score))
            return ADD_NOT_A_NUMBER;
        if (((flags & ADD_GT) && *score <= place.score) ||
            ((flags & ADD_LT) && *score >= place.score))
            return ADD_SKIPPED;
        if (*score == place.score)
            return ADD_SAME;
    }
    zset_put(db, record, &place, member, *score);
    return place.found ? ADD_UPDATED : ADD_NEW;
}

/* `pairs` are the arguments, score then member; `scores` has room for each pair's. */
static void add_members(struct call *call, unsigned flags, const struct slice *pairs,
                        double *scores, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!call_parse_double(call, pairs[2 * i], NULL, &scores[i]))
            return;
    }
    struct record *record;
    if (!call_write(call, call->argv[1], TYPE_ZSET, &record))
        return;
    if (record == NULL && !(flags & ADD_XX))
        record = zset_type.create(call->db, call->argv[1], NO_DEADLINE);
    int64_t outcomes[ADD_OUTCOMES] = {0};
    for (size_t i = 0; record != NULL && i < count; i++)
        outcomes[add_member(call->db, &record, flags, pairs[2 * i + 1], &scores[i])]++;

    int64_t changes = outcomes[ADD_NEW] + outcomes[ADD_UPDATED];
    if (!(flags & ADD_INCR))
        reply_integer(call->reply, flags & ADD_CH ? changes : outcomes[ADD_NEW]);
    else if (outcomes[ADD_NOT_A_NUMBER] > 0)
        reply_error(call->reply, "ERR resulting score is not a number (NaN)");
    else if (changes + outcomes[ADD_SAME] > 0)
        reply_double(call->reply, scores[0]);
    else
        reply_null(call->reply);
    if (changes > 0)
        call_changed(call, call->argv[1], EVENT_ZSET, flags & ADD_INCR ? "zincr" : "zadd");
}

static void cmd_zadd(struct call *call)
{
    unsigned flags = (unsigned)call->command->variant;
    int at = 2;
    for (unsigned flag; at < call->argc && (flag = add_flag_of(call->argv[at])) != 0; at++)
        flags |= flag;
    const char *error = add_error(flags, call->argc - at);
    if (error != NULL) {
        reply_error(call->reply, error);
        return;
    }
    size_t count = (size_t)(call->argc - at) / 2;
    double few[SCORES_ON_STACK];
    double *scores = count <= SCORES_ON_STACK ? few : mem_alloc(NULL, count * sizeof *scores);
    add_members(call, flags, call->argv + at, scores, count);
    if (scores != few)
        mem_free(NULL, scores, 0);
}

static void cmd_zrem(struct call *call)
{
    struct record *record;
    if (!call_write(call, call->argv[1], TYPE_ZSET, &record))
        return;
    int64_t removed = 0;
    for (int i = 2; record != NULL && i < call->argc; i++)
        removed += zset_remove(call->db, &record, call->argv[i]);
    reply_integer(call->reply, removed);
    if (removed > 0)
        sequence_shrunk(call, call->argv[1], record, "zrem");
}

static void cmd_zcard(struct call *call)
{
    struct record *record;
    if (call_read(call, call->argv[1], TYPE_ZSET, &record))
        reply_integer(call->reply, record != NULL ? (int64_t)zset_length(record) : 0);
}

static void cmd_zscore(struct call *call)
{
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_ZSET, &record))
        return;
    if (call->command->arity < 0)
        reply_array(call->reply, (size_t)call->argc - 2);
    for (int i = 2; i < call->argc; i++) {
        struct zset_place place;
        if (record != NULL && zset_find(record, call->argv[i], &place))
            reply_double(call->reply, place.score);
        else
            reply_null(call->reply);
    }
}

static void cmd_zrank(struct call *call)
{
    bool with_score = call->argc == 4;
    if (call->argc > 4) {
        call_reply_wrong_arity(call);
        return;
    }
    if (with_score && !slice_is(call->argv[3], "withscore")) {
        reply_syntax_error(call->reply);
        return;
    }
    struct record *record;
    struct zset_place place;
    if (!call_read(call, call->argv[1], TYPE_ZSET, &record))
        return;
    if (record == NULL || !zset_find(record, call->argv[2], &place)) {
        (with_score ? reply_null_array : reply_null)(call->reply);
        return;
    }
    size_t rank = zset_rank(record, &place);
    bool descending = call->command->variant;
    if (with_score)
        reply_array(call->reply, 2);
    reply_integer(call->reply, (int64_t)(descending ? zset_length(record) - 1 - rank : rank));
    if (with_score)
        reply_double(call->reply, place.score);
}

static void cmd_zrandmember(struct call *call)
{
    elements_reply_random(call, TYPE_ZSET);
}

/* Scores are strings here in both protocols. Redis prints a packed whole score as it stores it, in
 * full, where other commands would use an exponent. */
static int offer_member(void *context, const struct element *element)
{
    struct member_scan *members = context;
    if (!scan_offer(&members->scan, element->member))
        return 0;
    double score = element->score;
    bool in_full = members->packed && fabs(score) >= 0x1p53 && fabs(score) <= 0x1p62;
    char text[NUMBER_DOUBLE_CHARS];
    size_t size =
        in_full ? number_format_int(text, (int64_t)score) : number_format_double(text, score);
    reply_bulk(members->scan.call->reply, element->member);
    reply_bulk(members->scan.call->reply, slice_of(text, size));
    return 0;
}

static void cmd_zscan(struct call *call)
{
    struct member_scan members;
    const struct record *record = scan_begin_key(&members.scan, call, TYPE_ZSET);
    if (record == NULL)
        return;
    members.packed = !record_is_object(record);
    do {
        members.scan.cursor = zset_scan(record, members.scan.cursor, offer_member, &members);
    } while (scan_continues(&members.scan));
    scan_end(&members.scan, 2);
}

static const struct command rows[] = {
    {.name = "zadd",
     .run = cmd_zadd,
     .arity = -4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .syntax = "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     .summary = "Gives members their scores, adding those that are new."},
    {.name = "zincrby",
     .run = cmd_zadd,
     .arity = 4,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = ADD_INCR,
     .syntax = "key increment member",
     .summary = "Adds to a member's score, which starts at 0."},
    {.name = "zrem",
     .run = cmd_zrem,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key member [member ...]",
     .summary = "Drops members from a sorted set."},
    {.name = "zcard",
     .run = cmd_zcard,
     .arity = 2,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key",
     .summary = "Counts the members of a sorted set."},
    {.name = "zscore",
     .run = cmd_zscore,
     .arity = 3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key member",
     .summary = "Reads one member's score."},
    {.name = "zmscore",
     .run = cmd_zscore,
     .arity = -3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key member [member ...]",
     .summary = "Reads the scores of several members."},
    {.name = "zrank",
     .run = cmd_zrank,
     .arity = -3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .syntax = "key member [WITHSCORE]",
     .summary = "Tells a member's position, counted from the lowest score."},
    {.name = "zrevrank",
     .run = cmd_zrank,
     .arity = -3,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .variant = true,
     .syntax = "key member [WITHSCORE]",
     .summary = "Tells a member's position, counted from the highest score."},
    {.name = "zrandmember",
     .run = cmd_zrandmember,
     .arity = -2,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key [count [WITHSCORES]]",
     .summary = "Picks members at random; a negative count allows repeats."},
    {.name = "zscan",
     .run = cmd_zscan,
     .arity = -3,
     .flags = CMD_READ,
     .first_key = 1,
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Walks the members and their scores, a few per call."},
};

const struct command_group zset_commands = COMMAND_GROUP("sorted-set", rows);
