#include "persist/rdb/values.h"

#include <inttypes.h>
#include <math.h>

enum variant {
    PLAIN,
    SCORES_AS_TEXT,
    DEADLINE_BEFORE,          /* As a length before the field; 0 for none. */
    DEADLINE_BEFORE_RELATIVE, /* The same, counted from 1 at the earliest, which comes first. */
    DEADLINE_AFTER,           /* 8 bytes after the value; -1 for none. */
    DEADLINE_PACKED,          /* A third entry; 0 for none. */
    DEADLINE_PACKED_EARLIEST, /* The same, and the earliest comes first. */
    NODES_TAGGED,             /* Each node of the list says whether it is packed. */
};

enum { NODE_PLAIN = 1, NODE_PACKED = 2, STREAM_ID_BYTES = 16, TIME_BYTES = 8 };
enum { SCORE_NAN = 253, SCORE_INFINITY = 254, SCORE_MINUS_INFINITY = 255 };
enum { MODULE_END, MODULE_SIGNED, MODULE_UNSIGNED, MODULE_FLOAT, MODULE_DOUBLE, MODULE_STRING };

/* Counts down a number from the file, for as long as the input is sound. */
static bool more(const struct input *in, uint64_t *left)
{
    return in->status == 0 && (*left)-- > 0;
}

static void emit(struct value_walk *walk, const struct element *element)
{
    struct input *in = walk->in;
    if (isnan(element->score))
        input_fail(in, ERR_CORRUPT, "a score is not a number");
    if (element->deadline_ms < NO_DEADLINE)
        input_fail(in, ERR_CORRUPT, "a field's deadline is not a time");
    if (in->status != 0)
        return;
    walk->length++;
    int result = walk->visit != NULL ? walk->visit(walk->context, element) : 0;
    if (result > 0)
        result = error_set(in->err, ERR_STOPPED, "stopped");
    walk->stopped = result < 0;
    if (walk->stopped)
        input_stop(in, result);
}

static struct element element_of(struct slice member)
{
    return (struct element){.member = member, .value = SLICE(""), .deadline_ms = NO_DEADLINE};
}

static double parse_score(struct slice text)
{
    double score;
    return number_parse_double(text, &score) ? score : NAN;
}

static double read_score(struct input *in, bool as_text)
{
    if (!as_text) {
        uint64_t bits = input_fixed(in, sizeof bits);
        double score;
        memcpy(&score, &bits, sizeof score);
        return score;
    }
    unsigned size = input_byte(in);
    if (size >= SCORE_NAN)
        return size == SCORE_INFINITY ? INFINITY : size == SCORE_MINUS_INFINITY ? -INFINITY : NAN;
    input_bytes(in, PLACE_VALUE, size);
    return parse_score(in->strings[PLACE_VALUE]);
}

/* From a form in which 0 means none. emit() refuses what is out of range. */
static int64_t field_deadline(uint64_t stored, uint64_t shift)
{
    if (stored == 0)
        return NO_DEADLINE;
    uint64_t deadline_ms = stored + shift;
    return stored <= INT64_MAX && deadline_ms <= INT64_MAX ? (int64_t)deadline_ms : INT64_MIN;
}

/* A count, and then each element as strings of its own. */
static void walk_loose(struct value_walk *walk)
{
    struct input *in = walk->in;
    enum rdb_type type = walk->layout->type;
    int variant = walk->layout->variant;
    uint64_t shift = variant == DEADLINE_BEFORE_RELATIVE ? input_fixed(in, TIME_BYTES) - 1 : 0;
    for (uint64_t left = input_length(in); more(in, &left);) {
        struct element element = element_of(SLICE(""));
        if (variant == DEADLINE_BEFORE || variant == DEADLINE_BEFORE_RELATIVE)
            element.deadline_ms = field_deadline(input_length(in), shift);
        input_string(in, PLACE_MEMBER);
        if (type == RDB_ZSET)
            element.score = read_score(in, variant == SCORES_AS_TEXT);
        if (type == RDB_HASH) {
            input_string(in, PLACE_VALUE);
            if (variant == DEADLINE_AFTER)
                element.deadline_ms = (int64_t)input_fixed(in, TIME_BYTES);
            element.value = in->strings[PLACE_VALUE];
        }
        element.member = in->strings[PLACE_MEMBER]; /* Last, since reading may move it. */
        emit(walk, &element);
    }
}

static void report_fault(struct input *in, const struct packed *packed, enum packed_form form)
{
    if (packed->fault != NULL) {
        input_fail(in, ERR_CORRUPT, "the %s that ends here is damaged: %s", packed_form_name(form),
                   packed->fault);
    }
}

/* Reads what follows the member. False if it is not there. */
static bool complete_element(const struct value_layout *layout, struct packed *packed,
                             struct packed_entry *second, struct element *element)
{
    if (layout->type != RDB_ZSET && layout->type != RDB_HASH)
        return true;
    if (!packed_next(packed, second))
        return false;
    if (layout->type == RDB_ZSET)
        element->score = parse_score(second->text);
    else
        element->value = second->text;
    if (layout->variant == PLAIN)
        return true;
    struct packed_entry third;
    int64_t stored;
    if (!packed_next(packed, &third) || !number_parse_int(third.text, &stored))
        return false;
    element->deadline_ms = field_deadline((uint64_t)stored, 0);
    return true;
}

/* One string that holds all the elements. */
static void walk_packed(struct value_walk *walk)
{
    struct input *in = walk->in;
    if (walk->layout->variant == DEADLINE_PACKED_EARLIEST)
        input_fixed(in, TIME_BYTES);
    input_string(in, PLACE_VALUE);
    struct packed packed;
    struct packed_entry first;
    struct packed_entry second;
    packed_open(&packed, walk->layout->form, in->strings[PLACE_VALUE]);
    while (in->status == 0 && packed_next(&packed, &first)) {
        struct element element = element_of(first.text);
        if (complete_element(walk->layout, &packed, &second, &element))
            emit(walk, &element);
        else if (packed.fault == NULL)
            packed.fault = "an element is incomplete";
    }
    report_fault(in, &packed, walk->layout->form);
}

/* A count of nodes, each packed or else one large item. */
static void walk_nodes(struct value_walk *walk)
{
    struct input *in = walk->in;
    for (uint64_t left = input_length(in); more(in, &left);) {
        uint64_t tag = walk->layout->variant == NODES_TAGGED ? input_length(in) : NODE_PACKED;
        if (tag == NODE_PACKED) {
            walk_packed(walk);
        } else if (tag == NODE_PLAIN) {
            input_string(in, PLACE_MEMBER);
            struct element element = element_of(in->strings[PLACE_MEMBER]);
            emit(walk, &element);
        } else {
            input_fail(in, ERR_CORRUPT, "a list node is of unknown kind %" PRIu64, tag);
        }
    }
}

static void skip_lengths(struct input *in, int count)
{
    while (count-- > 0)
        input_length(in);
}

static void skip_stream_node(struct input *in)
{
    input_string(in, PLACE_MEMBER);
    if (in->strings[PLACE_MEMBER].size != STREAM_ID_BYTES)
        input_fail(in, ERR_CORRUPT, "a stream node's id has the wrong size");
    input_string(in, PLACE_VALUE);
    struct packed packed;
    struct packed_entry entry;
    packed_open(&packed, PACKED_LISTPACK, in->strings[PLACE_VALUE]);
    while (packed_next(&packed, &entry))
        continue;
    report_fault(in, &packed, PACKED_LISTPACK);
}

static void skip_consumer_group(struct input *in, int generation)
{
    input_string(in, PLACE_MEMBER);
    skip_lengths(in, generation >= 2 ? 3 : 2); /* The last id; the count of entries read. */
    for (uint64_t pending = input_length(in); more(in, &pending);) {
        input_bytes(in, PLACE_VALUE, STREAM_ID_BYTES + TIME_BYTES);
        input_length(in);
    }
    for (uint64_t consumers = input_length(in); more(in, &consumers);) {
        input_string(in, PLACE_MEMBER);
        input_bytes(in, PLACE_VALUE, generation >= 3 ? 2 * TIME_BYTES : TIME_BYTES);
        for (uint64_t pending = input_length(in); more(in, &pending);)
            input_bytes(in, PLACE_VALUE, STREAM_ID_BYTES);
    }
}

static void walk_stream(struct value_walk *walk)
{
    struct input *in = walk->in;
    int generation = walk->layout->variant;
    for (uint64_t nodes = input_length(in); more(in, &nodes);)
        skip_stream_node(in);
    walk->length = input_length(in);
    /* The last id; the first id, the highest deleted one and the count of entries added. */
    skip_lengths(in, generation >= 2 ? 7 : 2);
    for (uint64_t groups = input_length(in); more(in, &groups);)
        skip_consumer_group(in, generation);
}

/* Tagged values, which can be walked without the module. */
static void walk_module(struct value_walk *walk)
{
    struct input *in = walk->in;
    for (uint64_t tag; (tag = input_length(in)) != MODULE_END;) {
        if (tag == MODULE_SIGNED || tag == MODULE_UNSIGNED)
            input_length(in);
        else if (tag == MODULE_FLOAT || tag == MODULE_DOUBLE)
            input_fixed(in, tag == MODULE_FLOAT ? sizeof(float) : sizeof(double));
        else if (tag == MODULE_STRING)
            input_string(in, PLACE_VALUE);
        else
            input_fail(in, ERR_CORRUPT, "a module's value has the unknown tag %" PRIu64, tag);
    }
}

static void walk_untagged_module(struct value_walk *walk)
{
    input_fail(
        walk->in, ERR_UNSUPPORTED,
        "a module's value is in a format from before Redis 4.0, which only the module reads");
}

#define LOOSE(type, name, version, variant)                                                        \
    {                                                                                              \
        type, name, version, walk_loose, 0, variant                                                \
    }
#define PACKED(type, name, version, form, variant)                                                 \
    {                                                                                              \
        type, name, version, walk_packed, form, variant                                            \
    }

static const struct value_layout layouts[] = {
    [CODE_STRING] = {RDB_STRING, "string", 1, NULL, 0, PLAIN},
    [CODE_LIST] = LOOSE(RDB_LIST, "linkedlist", 1, PLAIN),
    [CODE_SET] = LOOSE(RDB_SET, "hashtable", 1, PLAIN),
    [CODE_ZSET_TEXT] = LOOSE(RDB_ZSET, "skiplist", 1, SCORES_AS_TEXT),
    [CODE_HASH] = LOOSE(RDB_HASH, "hashtable", 1, PLAIN),
    [CODE_ZSET] = LOOSE(RDB_ZSET, "skiplist", 8, PLAIN),
    [CODE_MODULE_UNTAGGED] = {RDB_MODULE, "module", 8, walk_untagged_module, 0, PLAIN},
    [CODE_MODULE] = {RDB_MODULE, "module", 8, walk_module, 0, PLAIN},
    [CODE_HASH_ZIPMAP] = PACKED(RDB_HASH, "zipmap", 2, PACKED_ZIPMAP, PLAIN),
    [CODE_LIST_ZIPLIST] = PACKED(RDB_LIST, "ziplist", 2, PACKED_ZIPLIST, PLAIN),
    [CODE_SET_INTSET] = PACKED(RDB_SET, "intset", 2, PACKED_INTSET, PLAIN),
    [CODE_ZSET_ZIPLIST] = PACKED(RDB_ZSET, "ziplist", 2, PACKED_ZIPLIST, PLAIN),
    [CODE_HASH_ZIPLIST] = PACKED(RDB_HASH, "ziplist", 4, PACKED_ZIPLIST, PLAIN),
    [CODE_LIST_ZIPLISTS] = {RDB_LIST, "quicklist", 7, walk_nodes, PACKED_ZIPLIST, PLAIN},
    [CODE_STREAM_1] = {RDB_STREAM, "stream", 9, walk_stream, 0, 1},
    [CODE_HASH_LISTPACK] = PACKED(RDB_HASH, "listpack", 10, PACKED_LISTPACK, PLAIN),
    [CODE_ZSET_LISTPACK] = PACKED(RDB_ZSET, "listpack", 10, PACKED_LISTPACK, PLAIN),
    [CODE_LIST_LISTPACKS] = {RDB_LIST, "quicklist", 10, walk_nodes, PACKED_LISTPACK, NODES_TAGGED},
    [CODE_STREAM_2] = {RDB_STREAM, "stream", 10, walk_stream, 0, 2},
    [CODE_SET_LISTPACK] = PACKED(RDB_SET, "listpack", 11, PACKED_LISTPACK, PLAIN),
    [CODE_STREAM_3] = {RDB_STREAM, "stream", 11, walk_stream, 0, 3},
    [CODE_HASH_TIMED_EARLY] = LOOSE(RDB_HASH, "hashtable", 12, DEADLINE_BEFORE),
    [CODE_HASH_LISTPACK_TIMED_EARLY] =
        PACKED(RDB_HASH, "listpackex", 12, PACKED_LISTPACK, DEADLINE_PACKED),
    [CODE_HASH_TIMED] = LOOSE(RDB_HASH, "hashtable", 12, DEADLINE_BEFORE_RELATIVE),
    [CODE_HASH_LISTPACK_TIMED] =
        PACKED(RDB_HASH, "listpackex", 12, PACKED_LISTPACK, DEADLINE_PACKED_EARLIEST),
};

const struct value_layout *value_layout_of(unsigned code, bool valkey)
{
    static const struct value_layout valkey_timed_hash =
        LOOSE(RDB_HASH, "hashtable", RDB_VALKEY_VERSION, DEADLINE_AFTER);
    static const struct value_layout module_aux = {RDB_MODULE, "module", 9, walk_module, 0, PLAIN};
    if (code == OP_MODULE_AUX)
        return &module_aux;
    if (valkey && code >= CODE_HASH_TIMED_EARLY)
        return code == CODE_HASH_TIMED_EARLY ? &valkey_timed_hash : NULL;
    return code < ARRAY_SIZE(layouts) && layouts[code].encoding != NULL ? &layouts[code] : NULL;
}
