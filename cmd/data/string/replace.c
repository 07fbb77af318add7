/* The commands that replace or delete a whole string. */
#include "cmd/data/string/commands.h"

#include "cmd/data/common/deadline.h"
#include "cmd/data/common/removal.h"
#include "cmd/data/string/value.h"
#include "core/base/number.h"

enum condition { ALWAYS, IF_MISSING, IF_PRESENT, IF_EQUAL, IF_DIFFERENT };
enum lifetime { LIFETIME_DEFAULT, LIFETIME_GIVEN, LIFETIME_KEPT, LIFETIME_ENDLESS };

struct options {
    enum condition condition;
    struct slice expected; /* For IF_EQUAL and IF_DIFFERENT. */
    bool get;
    enum lifetime lifetime;
    enum deadline_form form; /* With the next, for LIFETIME_GIVEN. */
    struct slice time;
};

static bool compares_value(enum condition condition)
{
    return condition == IF_EQUAL || condition == IF_DIFFERENT;
}

static bool condition_holds(const struct options *options, const struct record *record)
{
    if (compares_value(options->condition)) {
        bool equal = record != NULL && slice_equal(record_blob(record), options->expected);
        return equal == (options->condition == IF_EQUAL);
    }
    return options->condition == ALWAYS || (record != NULL) == (options->condition == IF_PRESENT);
}

/* The take_* functions read one option from the `left` words at `words`. They return how many words
 * it has, or 0 if it is none of theirs or contradicts an earlier one. An option may be repeated. */
static int take_condition(struct options *options, const struct slice *words, int left)
{
    enum condition condition;
    if (slice_is(words[0], "nx"))
        condition = IF_MISSING;
    else if (slice_is(words[0], "xx"))
        condition = IF_PRESENT;
    else if (left > 1 && slice_is(words[0], "ifeq"))
        condition = IF_EQUAL;
    else if (left > 1 && slice_is(words[0], "ifne"))
        condition = IF_DIFFERENT;
    else
        return 0;
    if (options->condition != ALWAYS && options->condition != condition)
        return 0;
    options->condition = condition;
    if (!compares_value(condition))
        return 1;
    options->expected = words[1];
    return 2;
}

static int take_lifetime(struct options *options, const struct slice *words, int left)
{
    enum deadline_form form = DEADLINE_EX;
    enum lifetime lifetime;
    if (left > 1 && deadline_form_named(words[0], &form))
        lifetime = LIFETIME_GIVEN;
    else if (slice_is(words[0], "keepttl"))
        lifetime = LIFETIME_KEPT;
    else if (slice_is(words[0], "persist"))
        lifetime = LIFETIME_ENDLESS;
    else
        return 0;
    if (options->lifetime != LIFETIME_DEFAULT &&
        (options->lifetime != lifetime || options->form != form))
        return 0;
    options->lifetime = lifetime;
    options->form = form;
    if (lifetime != LIFETIME_GIVEN)
        return 1;
    options->time = words[1];
    return 2;
}

static int take_get(struct options *options, const struct slice *words)
{
    if (!slice_is(words[0], "get"))
        return 0;
    options->get = true;
    return 1;
}

/* Reads the options from argv[first] on. Each command then refuses those that are not its own. */
static bool parse_options(const struct call *call, int first, struct options *options)
{
    for (int i = first, taken; i < call->argc; i += taken) {
        const struct slice *words = &call->argv[i];
        if ((taken = take_lifetime(options, words, call->argc - i)) == 0 &&
            (taken = take_condition(options, words, call->argc - i)) == 0 &&
            (taken = take_get(options, words)) == 0)
            return false;
    }
    return true;
}

static void replace(struct call *call, struct slice key, struct record *record, struct slice value,
                    int64_t deadline_ms)
{
    call_fill_blob(call, string_make(call->db, key, record, value.size, deadline_ms), value);
    call_changed(call, key, EVENT_STRING, "set");
}

static void set_plainly(struct call *call, struct slice key, struct slice value)
{
    struct record *record;
    call_write(call, key, TYPE_ANY, &record);
    replace(call, key, record, value, NO_DEADLINE);
}

static void log_set(struct call *call, struct slice value, enum lifetime lifetime,
                    int64_t deadline_ms)
{
    char digits[NUMBER_INT_CHARS];
    struct slice words[5] = {SLICE("SET"), call->argv[1], value};
    size_t count = 3;
    if (lifetime == LIFETIME_KEPT) {
        words[count++] = SLICE("KEEPTTL");
    } else if (lifetime == LIFETIME_GIVEN) {
        words[count++] = SLICE("PXAT");
        words[count++] = slice_of(digits, number_format_int(digits, deadline_ms));
    }
    call_log(call, count, words);
}

static void set_with_options(struct call *call, struct slice value, const struct options *options)
{
    struct slice key = call->argv[1];
    int64_t deadline_ms = NO_DEADLINE;
    if (options->lifetime == LIFETIME_GIVEN &&
        !deadline_parse(call, options->time, options->form, 1, &deadline_ms))
        return;

    struct record *record;
    if (options->get) {
        if (!call_read(call, key, TYPE_STRING, &record))
            return;
        string_reply(call->reply, record);
    } else {
        enum value_type type = compares_value(options->condition) ? TYPE_STRING : TYPE_ANY;
        if (!call_write(call, key, type, &record))
            return;
    }
    if (!condition_holds(options, record)) {
        if (!options->get)
            reply_null(call->reply);
        return;
    }

    if (options->lifetime == LIFETIME_KEPT)
        deadline_ms = string_deadline_ms(record);
    replace(call, key, record, value, deadline_ms);
    if (options->lifetime == LIFETIME_GIVEN)
        call_changed(call, key, EVENT_GENERIC, "expire");
    if (call_log_wanted(call))
        log_set(call, value, options->lifetime, deadline_ms);
    if (!options->get)
        reply_ok(call->reply);
}

static void cmd_set(struct call *call)
{
    if (call->argc == 3) {
        set_plainly(call, call->argv[1], call->argv[2]);
        reply_ok(call->reply);
        return;
    }
    struct options options = {0};
    if (parse_options(call, 3, &options) && options.lifetime != LIFETIME_ENDLESS)
        set_with_options(call, call->argv[2], &options);
    else
        reply_syntax_error(call->reply);
}

static void cmd_setex(struct call *call)
{
    struct options options = {
        .lifetime = LIFETIME_GIVEN, .form = call->command->variant, .time = call->argv[2]};
    set_with_options(call, call->argv[3], &options);
}

static void cmd_getset(struct call *call)
{
    set_with_options(call, call->argv[2], &(struct options){.get = true});
}

static bool any_key_exists(struct call *call)
{
    struct record *record = NULL;
    for (int i = 1; i < call->argc && record == NULL; i += 2)
        call_write(call, call->argv[i], TYPE_ANY, &record);
    return record != NULL;
}

/* The variant is ALWAYS or IF_MISSING. SETNX is the case of one pair. */
static void cmd_mset(struct call *call)
{
    bool only_new = call->command->variant == IF_MISSING;
    if (call->argc % 2 == 0) {
        call_reply_wrong_arity(call);
        return;
    }
    if (only_new && any_key_exists(call)) {
        reply_integer(call->reply, 0);
        return;
    }
    /* A key may come twice, so every value is copied: the log still needs the first. */
    for (int i = 1; i < call->argc; i += 2) {
        struct record *record;
        call_write(call, call->argv[i], TYPE_ANY, &record);
        string_store(call->db, call->argv[i], record, call->argv[i + 1], NO_DEADLINE);
        call_changed(call, call->argv[i], EVENT_STRING, "set");
    }
    if (only_new)
        reply_integer(call->reply, 1);
    else
        reply_ok(call->reply);
}

static void cmd_getex(struct call *call)
{
    struct slice key = call->argv[1];
    struct options options = {0};
    if (!parse_options(call, 2, &options) || options.condition != ALWAYS || options.get ||
        options.lifetime == LIFETIME_KEPT) {
        reply_syntax_error(call->reply);
        return;
    }
    struct record *record;
    if (!call_read(call, key, TYPE_STRING, &record))
        return;
    if (record == NULL) {
        reply_null(call->reply);
        return;
    }
    int64_t deadline_ms = NO_DEADLINE;
    if (options.lifetime == LIFETIME_GIVEN &&
        !deadline_parse(call, options.time, options.form, 1, &deadline_ms))
        return;

    string_reply(call->reply, record);
    if (options.lifetime == LIFETIME_GIVEN)
        deadline_apply(call, key, record, deadline_ms);
    else if (options.lifetime == LIFETIME_ENDLESS)
        deadline_remove(call, key, record);
}

static void cmd_getdel(struct call *call)
{
    struct record *record;
    if (!call_read(call, call->argv[1], TYPE_STRING, &record))
        return;
    string_reply(call->reply, record);
    if (record != NULL)
        removal_delete_logged(call, call->argv[1], record,
                              call->config->store.lazyfree_lazy_server_del);
}

static void delete_if(struct call *call, const struct options *options)
{
    struct record *record;
    enum value_type type = compares_value(options->condition) ? TYPE_STRING : TYPE_ANY;
    if (!call_write(call, call->argv[1], type, &record))
        return;
    bool deletes = record != NULL && condition_holds(options, record);
    if (deletes)
        removal_delete_logged(call, call->argv[1], record,
                              call->config->store.lazyfree_lazy_user_del);
    reply_integer(call->reply, deletes);
}

static void cmd_delifeq(struct call *call)
{
    delete_if(call, &(struct options){.condition = IF_EQUAL, .expected = call->argv[2]});
}

static void cmd_delex(struct call *call)
{
    struct options options = {0};
    if (call->argc != 2 && call->argc != 4)
        call_reply_wrong_arity(call);
    else if (call->argc == 4 && take_condition(&options, &call->argv[2], 2) != 2)
        reply_syntax_error(call->reply);
    else
        delete_if(call, &options);
}

enum { STORES = CMD_WRITE | CMD_GROWS };

static const struct command rows[] = {
    {"set", cmd_set, -3, STORES, .first_key = 1,
     .syntax = "key value [NX|XX|IFEQ expected|IFNE expected] [GET] "
               "[EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|KEEPTTL]",
     .summary =
         "Stores a string in place of any value, optionally on a condition or with a deadline."},
    {"setnx", cmd_mset, 3, STORES | CMD_FAST, .first_key = 1, .variant = IF_MISSING,
     .syntax = "key value", .summary = "Stores a string unless the key exists."},
    {"setex", cmd_setex, 4, STORES, .first_key = 1, .variant = DEADLINE_EX,
     .syntax = "key seconds value", .summary = "Stores a string that lives for some seconds."},
    {"psetex", cmd_setex, 4, STORES, .first_key = 1, .variant = DEADLINE_PX,
     .syntax = "key milliseconds value",
     .summary = "Stores a string that lives for some milliseconds."},
    {"getset", cmd_getset, 3, STORES | CMD_FAST, .first_key = 1, .syntax = "key value",
     .summary = "Stores a string and replies with the one that it replaces."},
    {"mset", cmd_mset, -3, STORES, .first_key = 1, .last_key = -1, .key_step = 2, .variant = ALWAYS,
     .syntax = "key value [key value ...]", .summary = "Stores several strings at once."},
    {"msetnx", cmd_mset, -3, STORES, .first_key = 1, .last_key = -1, .key_step = 2,
     .variant = IF_MISSING, .syntax = "key value [key value ...]",
     .summary = "Stores several strings, or none if any of the keys exists."},
    {"getex", cmd_getex, -2, CMD_WRITE | CMD_FAST, .first_key = 1,
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST]",
     .summary = "Reads a string and changes its deadline."},
    {"getdel", cmd_getdel, 2, CMD_WRITE | CMD_FAST, .first_key = 1, .syntax = "key",
     .summary = "Reads a string and deletes it."},
    {"delifeq", cmd_delifeq, 3, CMD_WRITE | CMD_FAST, .first_key = 1, .syntax = "key expected",
     .summary = "Deletes a string if it has the expected value, as when releasing a lock."},
    {"delex", cmd_delex, -2, CMD_WRITE | CMD_FAST, .first_key = 1,
     .syntax = "key [IFEQ expected|IFNE expected]",
     .summary = "Deletes a key, optionally only if its string is or is not the expected one."},
};

const struct command_group string_set_commands = COMMAND_GROUP("string", rows);
