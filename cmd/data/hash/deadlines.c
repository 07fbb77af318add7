/* The hash commands that end in "FIELDS numfields ...": those of field deadlines, and HGETDEL.
 * Their effects are logged as HSET, HDEL, HPEXPIREAT and HPERSIST, the oldest forms that serve. */
#include "cmd/data/common/deadline.h"
#include "cmd/data/common/effect.h"
#include "cmd/data/hash/commands.h"
#include "cmd/data/hash/field.h"

/* The replies for one field. */
enum { FIELD_MISSING = -2, FIELD_UNTIMED, FIELD_SKIPPED, FIELD_CHANGED, FIELD_DELETED };

enum condition { ALWAYS, IF_UNTIMED, IF_TIMED, IF_LATER, IF_EARLIER };

struct fields {
    const struct slice *argv;
    size_t count;
};

static const char NO_FIELDS_WORD[] =
    "ERR Mandatory argument FIELDS is missing or not at the right position";
static const char BAD_FIELD_COUNT[] = "Number of fields must be a positive integer";

/* Each field takes `width` arguments. */
static bool parse_fields(struct call *call, int at, int width, const char *bad_count,
                         struct fields *fields)
{
    int64_t count;
    if (at + 1 >= call->argc || !slice_is(call->argv[at], "fields")) {
        reply_error(call->reply, NO_FIELDS_WORD);
        return false;
    }
    if (!call_parse_range(call, call->argv[at + 1], 1, INT64_MAX, bad_count, &count))
        return false;
    int left = call->argc - at - 2;
    if (left % width != 0 || count != left / width) {
        reply_error(call->reply,
                    "ERR The `numfields` parameter must match the number of arguments");
        return false;
    }
    *fields = (struct fields){call->argv + at + 2, (size_t)count};
    return true;
}

static bool parse_deadline(struct call *call, struct slice text, enum deadline_form form,
                           int64_t *deadline_ms)
{
    int64_t time;
    if (number_parse_int(text, &time) && time < 0) {
        reply_error(call->reply, "ERR invalid expire time, must be >= 0");
        return false;
    }
    if (!deadline_parse(call, text, form, 0, deadline_ms))
        return false;
    if (*deadline_ms > HASH_DEADLINE_MAX_MS)
        reply_errorf(call->reply, "ERR invalid expire time in '%s' command", call->command->name);
    return *deadline_ms <= HASH_DEADLINE_MAX_MS;
}

/* One change, made to any number of fields: a new deadline, none, or removal. */
struct change {
    struct call *call;
    struct record *record;
    int64_t deadline_ms;
    bool removes;
    bool made;
    struct effect effect;
};

static void change_begin(struct change *change, struct call *call, struct record *record,
                         int64_t deadline_ms, bool removes)
{
    change->call = call;
    change->record = record;
    change->deadline_ms = deadline_ms;
    change->removes =
        removes || (deadline_ms != NO_DEADLINE && call_deadline_reached(call, deadline_ms));
    change->made = false;
    if (change->removes)
        effect_begin(&change->effect, call, SLICE("HDEL"), call->argv[1]);
    else
        effect_begin_deadline(&change->effect, call, call->argv[1], deadline_ms);
}

static bool condition_holds(enum condition condition, int64_t old_ms, int64_t new_ms)
{
    switch (condition) {
    case IF_UNTIMED:
        return old_ms == NO_DEADLINE;
    case IF_TIMED:
        return old_ms != NO_DEADLINE;
    case IF_LATER:
        return old_ms != NO_DEADLINE && new_ms > old_ms;
    case IF_EARLIER:
        return old_ms == NO_DEADLINE || new_ms < old_ms;
    default:
        return true;
    }
}

static int change_field(struct change *change, struct slice field, enum condition condition)
{
    struct hash_value value;
    if (!hash_field_find(change->call, change->record, field, &value))
        return FIELD_MISSING;
    if (!condition_holds(condition, value.deadline_ms, change->deadline_ms))
        return FIELD_SKIPPED;
    if (change->removes)
        hash_remove(change->call->db, &change->record, field);
    else if (change->deadline_ms == NO_DEADLINE && value.deadline_ms == NO_DEADLINE)
        return FIELD_UNTIMED;
    else
        hash_set_deadline(change->call->db, &change->record, field, change->deadline_ms);
    change->made = true;
    effect_add(&change->effect, field);
    return change->removes ? FIELD_DELETED : FIELD_CHANGED;
}

static void change_end(struct change *change)
{
    struct call *call = change->call;
    if (change->made && change->removes)
        hash_field_removed(call, change->record);
    else if (change->made)
        call_changed(call, call->argv[1], EVENT_HASH,
                     change->deadline_ms == NO_DEADLINE ? "hpersist" : "hexpire");
    effect_end(&change->effect);
}

static void change_and_reply(struct call *call, struct record *record, struct fields fields,
                             int64_t deadline_ms, enum condition condition)
{
    struct change change;
    change_begin(&change, call, record, deadline_ms, false);
    reply_array(call->reply, fields.count);
    for (size_t i = 0; i < fields.count; i++)
        reply_integer(call->reply, change_field(&change, fields.argv[i], condition));
    change_end(&change);
}

static enum condition condition_named(struct slice word)
{
    static const char *const words[] = {
        [IF_UNTIMED] = "nx", [IF_TIMED] = "xx", [IF_LATER] = "gt", [IF_EARLIER] = "lt"};
    for (enum condition condition = IF_UNTIMED; condition <= IF_EARLIER; condition++) {
        if (slice_is(word, words[condition]))
            return condition;
    }
    return ALWAYS;
}

static void cmd_hexpire(struct call *call)
{
    enum condition condition = condition_named(call->argv[3]);
    struct record *record;
    int64_t deadline_ms;
    struct fields fields;
    if (call_write(call, call->argv[1], TYPE_HASH, &record) &&
        parse_deadline(call, call->argv[2], call->command->variant, &deadline_ms) &&
        parse_fields(call, condition == ALWAYS ? 3 : 4, 1,
                     "Parameter `numFields` should be greater than 0", &fields))
        change_and_reply(call, record, fields, deadline_ms, condition);
}

static void cmd_hpersist(struct call *call)
{
    struct record *record;
    struct fields fields;
    if (call_write(call, call->argv[1], TYPE_HASH, &record) &&
        parse_fields(call, 2, 1, BAD_FIELD_COUNT, &fields))
        change_and_reply(call, record, fields, NO_DEADLINE, ALWAYS);
}

/* Seconds are rounded up. */
static int64_t deadline_in_form(const struct call *call, int64_t deadline_ms, int form)
{
    int64_t time_ms = form & DEADLINE_ABSOLUTE ? deadline_ms : MAX(deadline_ms - call->now_ms, 0);
    return form & DEADLINE_IN_MS ? time_ms : (time_ms + 999) / 1000;
}

static void cmd_httl(struct call *call)
{
    struct record *record;
    struct fields fields;
    if (!call_read(call, call->argv[1], TYPE_HASH, &record) ||
        !parse_fields(call, 2, 1, BAD_FIELD_COUNT, &fields))
        return;
    reply_array(call->reply, fields.count);
    for (size_t i = 0; i < fields.count; i++) {
        struct hash_value value;
        if (!hash_field_find(call, record, fields.argv[i], &value))
            reply_integer(call->reply, FIELD_MISSING);
        else if (value.deadline_ms == NO_DEADLINE)
            reply_integer(call->reply, FIELD_UNTIMED);
        else
            reply_integer(call->reply,
                          deadline_in_form(call, value.deadline_ms, call->command->variant));
    }
}

/* `change` may be NULL. */
static void get_and_change(struct call *call, const struct record *record, struct fields fields,
                           struct change *change)
{
    reply_array(call->reply, fields.count);
    for (size_t i = 0; i < fields.count; i++) {
        if (hash_field_reply(call, record, fields.argv[i]) && change != NULL) {
            change_field(change, fields.argv[i], ALWAYS);
            record = change->record;
        }
    }
    if (change != NULL)
        change_end(change);
}

static void cmd_hgetdel(struct call *call)
{
    struct record *record;
    struct fields fields;
    struct change change;
    if (!call_write(call, call->argv[1], TYPE_HASH, &record) ||
        !parse_fields(call, 2, 1, BAD_FIELD_COUNT, &fields))
        return;
    change_begin(&change, call, record, NO_DEADLINE, true);
    get_and_change(call, record, fields, &change);
}

static void cmd_hgetex(struct call *call)
{
    enum deadline_form form;
    bool expires = deadline_form_named(call->argv[2], &form);
    bool persists = slice_is(call->argv[2], "persist");
    int64_t deadline_ms = NO_DEADLINE;
    struct record *record;
    struct fields fields;
    struct change change;
    if (!call_write(call, call->argv[1], TYPE_HASH, &record) ||
        (expires && !parse_deadline(call, call->argv[3], form, &deadline_ms)) ||
        !parse_fields(call, expires ? 4 : 2 + persists, 1, BAD_FIELD_COUNT, &fields))
        return;
    if (expires || persists)
        change_begin(&change, call, record, deadline_ms, false);
    get_and_change(call, record, fields, expires || persists ? &change : NULL);
}

struct hsetex_options {
    bool if_none_exist;
    bool if_all_exist;
    int64_t deadline_ms; /* Or NO_DEADLINE, or KEEP_DEADLINE. */
    struct fields pairs;
};

static bool parse_hsetex(struct call *call, struct hsetex_options *options)
{
    *options = (struct hsetex_options){.deadline_ms = NO_DEADLINE};
    int at = 2;
    for (; at + 1 < call->argc; at++) {
        struct slice word = call->argv[at];
        enum deadline_form form;
        bool expires = deadline_form_named(word, &form);
        if (slice_is(word, "fnx") || slice_is(word, "fxx")) {
            if (options->if_none_exist || options->if_all_exist) {
                reply_error(call->reply, "ERR Only one of FXX or FNX arguments can be specified");
                return false;
            }
            options->if_none_exist = slice_is(word, "fnx");
            options->if_all_exist = !options->if_none_exist;
        } else if (!expires && !slice_is(word, "keepttl")) {
            break;
        } else if (options->deadline_ms != NO_DEADLINE) {
            reply_error(call->reply, "ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can "
                                     "be specified");
            return false;
        } else if (!expires) {
            options->deadline_ms = KEEP_DEADLINE;
        } else if (!parse_deadline(call, call->argv[++at], form, &options->deadline_ms)) {
            return false;
        }
    }
    return parse_fields(call, at, 2, BAD_FIELD_COUNT, &options->pairs);
}

static bool hsetex_may_proceed(const struct call *call, const struct record *record,
                               const struct hsetex_options *options)
{
    if (!options->if_none_exist && !options->if_all_exist)
        return true;
    for (size_t i = 0; i < options->pairs.count; i++) {
        struct hash_value value;
        if (hash_field_find(call, record, options->pairs.argv[2 * i], &value) !=
            options->if_all_exist)
            return false;
    }
    return true;
}

static void cmd_hsetex(struct call *call)
{
    struct hsetex_options options;
    struct record *record;
    if (!parse_hsetex(call, &options) || !call_write(call, call->argv[1], TYPE_HASH, &record))
        return;
    bool proceeds = hsetex_may_proceed(call, record, &options);
    reply_integer(call->reply, proceeds);
    if (!proceeds)
        return;

    struct fields pairs = options.pairs;
    bool keeps = options.deadline_ms == KEEP_DEADLINE;
    hash_field_store(call, &record, pairs.argv, pairs.count, keeps ? KEEP_DEADLINE : NO_DEADLINE);
    call_changed(call, call->argv[1], EVENT_HASH, "hset");
    hash_field_log(call, record, pairs.argv, pairs.count);
    if (keeps || options.deadline_ms == NO_DEADLINE)
        return;
    struct change change;
    change_begin(&change, call, record, options.deadline_ms, false);
    for (size_t i = 0; i < pairs.count; i++)
        change_field(&change, pairs.argv[2 * i], ALWAYS);
    change_end(&change);
}

static const struct command rows[] = {
    {.name = "hexpire",
     .run = cmd_hexpire,
     .arity = -6,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_EX,
     .syntax = "key seconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire after some seconds."},
    {.name = "hexpireat",
     .run = cmd_hexpire,
     .arity = -6,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_EXAT,
     .syntax = "key unix-seconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire at a Unix time in seconds."},
    {.name = "hexpiretime",
     .run = cmd_httl,
     .arity = -5,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_EXAT,
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Gives the deadlines of fields in Unix seconds."},
    {.name = "hgetdel",
     .run = cmd_hgetdel,
     .arity = -5,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Gives the values of fields and removes them."},
    {.name = "hgetex",
     .run = cmd_hgetex,
     .arity = -5,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST] "
               "FIELDS numfields field [field ...]",
     .summary = "Gives the values of fields and changes their deadlines."},
    {.name = "hpersist",
     .run = cmd_hpersist,
     .arity = -5,
     .flags = CMD_WRITE | CMD_FAST,
     .first_key = 1,
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Takes the deadlines off fields."},
    {.name = "hpexpire",
     .run = cmd_hexpire,
     .arity = -6,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_PX,
     .syntax = "key milliseconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire after some milliseconds."},
    {.name = "hpexpireat",
     .run = cmd_hexpire,
     .arity = -6,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_PXAT,
     .syntax = "key unix-milliseconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Makes fields expire at a Unix time in milliseconds."},
    {.name = "hpexpiretime",
     .run = cmd_httl,
     .arity = -5,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_PXAT,
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Gives the deadlines of fields in Unix milliseconds."},
    {.name = "hpttl",
     .run = cmd_httl,
     .arity = -5,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_PX,
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Gives the milliseconds that fields have left."},
    {.name = "hsetex",
     .run = cmd_hsetex,
     .arity = -6,
     .flags = CMD_WRITE | CMD_GROWS | CMD_FAST,
     .first_key = 1,
     .syntax = "key [FNX|FXX] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT "
               "unix-milliseconds|KEEPTTL] FIELDS numfields field value [field value ...]",
     .summary = "Stores fields with a deadline, perhaps only if none or all of them exist."},
    {.name = "httl",
     .run = cmd_httl,
     .arity = -5,
     .flags = CMD_READ | CMD_FAST,
     .first_key = 1,
     .variant = DEADLINE_EX,
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Gives the seconds that fields have left."},
};

const struct command_group hash_deadline_commands = COMMAND_GROUP("hash", rows);
