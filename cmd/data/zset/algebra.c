/* Unions, intersections and differences. */
#include "cmd/data/zset/commands.h"

#include "cmd/data/zset/reply.h"
#include "core/types/zset/zset_algebra.h"

enum operation { UNION, INTERSECTION, DIFFERENCE, INTERSECTION_LENGTH };

struct request {
    enum operation operation;
    bool stores;
    struct operand *operands;
    int count;
    enum aggregate aggregate;
    bool with_scores;
    int64_t limit;
};

static bool parse_key_count(struct call *call, int *count)
{
    int at = call->command->key_count_at;
    int64_t number;
    if (!call_parse_int(call, call->argv[at], NULL, &number))
        return false;
    if (number < 1) {
        reply_errorf(call->reply, "ERR at least 1 input key is needed for '%s' command",
                     call->command->name);
        return false;
    }
    if (number >= call->argc - at) {
        reply_syntax_error(call->reply);
        return false;
    }
    *count = (int)number;
    return true;
}

static bool find_operands(struct call *call, const struct slice *keys, struct request *request)
{
    for (int i = 0; i < request->count; i++) {
        struct record *record;
        if (!call_read(call, keys[i], TYPE_ANY, &record))
            return false;
        if (record != NULL && record_type(record) != TYPE_ZSET && record_type(record) != TYPE_SET) {
            reply_wrong_type(call->reply);
            return false;
        }
        request->operands[i] = (struct operand){record, 1};
    }
    return true;
}

static bool parse_weights(struct call *call, const struct slice *weights, struct request *request)
{
    for (int i = 0; i < request->count; i++) {
        if (!call_parse_double(call, weights[i], "weight value is not a float",
                               &request->operands[i].weight))
            return false;
    }
    return true;
}

static bool read_aggregate(struct slice word, enum aggregate *aggregate)
{
    static const char *const words[] = {"sum", "min", "max"};
    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        if (slice_is(word, words[i])) {
            *aggregate = (enum aggregate)i;
            return true;
        }
    }
    return false;
}

/* The number of arguments that the option takes up, or 0 after an error reply. */
static int parse_option(struct call *call, int at, struct request *request)
{
    const struct slice *option = &call->argv[at];
    int values = call->argc - at - 1;
    bool scored = request->operation == UNION || request->operation == INTERSECTION;
    bool counts = request->operation == INTERSECTION_LENGTH;
    if (scored && values >= request->count && slice_is(*option, "weights"))
        return parse_weights(call, option + 1, request) ? 1 + request->count : 0;
    if (scored && values > 0 && slice_is(*option, "aggregate") &&
        read_aggregate(option[1], &request->aggregate))
        return 2;
    if (counts && values > 0 && slice_is(*option, "limit"))
        return call_parse_count(call, option[1], "LIMIT can't be negative", &request->limit) ? 2
                                                                                             : 0;
    if (!counts && !request->stores && slice_is(*option, "withscores")) {
        request->with_scores = true;
        return 1;
    }
    reply_syntax_error(call->reply);
    return 0;
}

static bool parse_options(struct call *call, int at, struct request *request)
{
    for (int taken; at < call->argc; at += taken) {
        taken = parse_option(call, at, request);
        if (taken == 0)
            return false;
    }
    return true;
}

static struct ranking *compute(const struct request *request)
{
    size_t count = (size_t)request->count;
    if (request->operation == UNION)
        return zset_union(request->operands, count, request->aggregate);
    if (request->operation == INTERSECTION)
        return zset_intersection(request->operands, count, request->aggregate);
    return zset_difference(request->operands, count);
}

static void answer(struct call *call, const struct request *request)
{
    if (request->operation == INTERSECTION_LENGTH) {
        size_t limit = request->limit > 0 ? (size_t)request->limit : SIZE_MAX;
        size_t length = zset_intersection_length(request->operands, (size_t)request->count, limit);
        reply_integer(call->reply, (int64_t)length);
        return;
    }
    struct ranking *result = compute(request);
    if (request->stores) {
        zset_reply_stored(call, result);
        return;
    }
    struct zset_cursor cursor;
    zset_walk_ranking(&cursor, result, false, 0);
    zset_reply_members(call->reply, &cursor, result->tree.count,
                       zset_reply_form(call->reply, request->with_scores));
    ranking_destroy(result);
}

static void cmd_combine(struct call *call)
{
    struct request request = {.operation = (enum operation)call->command->variant,
                              .stores = (call->command->flags & CMD_WRITE) != 0};
    if (!parse_key_count(call, &request.count))
        return;
    int first_key = call->command->key_count_at + 1;
    request.operands = mem_alloc(NULL, (size_t)request.count * sizeof *request.operands);
    if (find_operands(call, call->argv + first_key, &request) &&
        parse_options(call, first_key + request.count, &request))
        answer(call, &request);
    mem_free(NULL, request.operands, 0);
}

static const struct command rows[] = {
    {.name = "zunion",
     .run = cmd_combine,
     .arity = -3,
     .flags = CMD_READ,
     .key_count_at = 1,
     .variant = UNION,
     .syntax =
         "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX] [WITHSCORES]",
     .summary = "Reads the members that any of the keys has, with combined scores."},
    {.name = "zinter",
     .run = cmd_combine,
     .arity = -3,
     .flags = CMD_READ,
     .key_count_at = 1,
     .variant = INTERSECTION,
     .syntax =
         "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX] [WITHSCORES]",
     .summary = "Reads the members that all of the keys have, with combined scores."},
    {.name = "zdiff",
     .run = cmd_combine,
     .arity = -3,
     .flags = CMD_READ,
     .key_count_at = 1,
     .variant = DIFFERENCE,
     .syntax = "numkeys key [key ...] [WITHSCORES]",
     .summary = "Reads the members that only the first of the keys has."},
    {.name = "zintercard",
     .run = cmd_combine,
     .arity = -3,
     .flags = CMD_READ,
     .key_count_at = 1,
     .variant = INTERSECTION_LENGTH,
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that all of the keys have."},
    {.name = "zunionstore",
     .run = cmd_combine,
     .arity = -4,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .key_count_at = 2,
     .variant = UNION,
     .syntax =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]",
     .summary = "Replaces a key with the result of ZUNION."},
    {.name = "zinterstore",
     .run = cmd_combine,
     .arity = -4,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .key_count_at = 2,
     .variant = INTERSECTION,
     .syntax =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]",
     .summary = "Replaces a key with the result of ZINTER."},
    {.name = "zdiffstore",
     .run = cmd_combine,
     .arity = -4,
     .flags = CMD_WRITE | CMD_GROWS,
     .first_key = 1,
     .key_count_at = 2,
     .variant = DIFFERENCE,
     .syntax = "destination numkeys key [key ...]",
     .summary = "Replaces a key with the result of ZDIFF."},
};

const struct command_group zset_algebra_commands = COMMAND_GROUP("sorted-set", rows);
