#include "tools/kvdump/options.h"

#include "cmd/config/load.h"
#include "core/base/number.h"
#include "io/clock.h"
#include "tools/kvdump/text/units.h"

#include <limits.h>
#include <stdio.h>

enum {
    LIMIT_MAX = 100000,
    DEFAULT_DEPTH = 3,
    DATABASES_AT_LEAST = 1024, /* For a replay; no file says how many its server had. */
};

#define TIME_FORMS "a time such as 2025-01-31T14:30:00Z or 1738333800"
#define TYPE_NAMES "string, list, set, zset, hash, stream, module or function"

/* Returns what was expected instead of the value, or NULL. */
typedef const char *option_parser(struct options *options, const char *value);

static bool parse_between(struct slice text, int64_t least, int64_t most, int64_t *number)
{
    return number_parse_int(text, number) && *number >= least && *number <= most;
}

/* Takes the next item off a list with commas; `*list` is NULL after the last. */
static struct slice next_item(const char **list)
{
    struct slice item = slice_of(*list, strcspn(*list, ","));
    *list = item.data[item.size] == ',' ? item.data + item.size + 1 : NULL;
    return item;
}

static const char *parse_db(struct options *options, const char *value)
{
    while (value != NULL) {
        int64_t db;
        if (!parse_between(next_item(&value), 0, INT_MAX, &db))
            return "database numbers with commas between them";
        buf_append(&options->reading.filter.dbs, &(int){(int)db}, sizeof(int));
    }
    return NULL;
}

static const char *parse_match(struct options *options, const char *value)
{
    struct slice pattern = slice_from_string(value);
    buf_append(&options->reading.filter.patterns, &pattern, sizeof pattern);
    return NULL;
}

static const char *parse_types(unsigned *types, const char *value)
{
    while (value != NULL) {
        struct slice name = next_item(&value);
        enum rdb_type type = RDB_STRING;
        while (type < RDB_TYPE_COUNT && !slice_is(name, rdb_type_name(type)))
            type++;
        if (type == RDB_TYPE_COUNT)
            return TYPE_NAMES;
        *types |= 1U << type;
    }
    return NULL;
}

static const char *parse_type(struct options *options, const char *value)
{
    return parse_types(&options->reading.filter.wanted_types, value);
}

static const char *parse_excluded_type(struct options *options, const char *value)
{
    return parse_types(&options->reading.filter.excluded_types, value);
}

static const char *set_expiry(struct options *options, enum expiry_filter wanted)
{
    enum expiry_filter *expiry = &options->reading.filter.expiry;
    if (*expiry != EXPIRY_ANY && *expiry != wanted)
        return "only one of --expired and --not-expired";
    *expiry = wanted;
    return NULL;
}

static const char *parse_expired(struct options *options, const char *value)
{
    (void)value;
    return set_expiry(options, ONLY_EXPIRED);
}

static const char *parse_not_expired(struct options *options, const char *value)
{
    (void)value;
    return set_expiry(options, ONLY_LIVE);
}

static const char *parse_at(struct options *options, const char *value)
{
    options->reading.now_ms = 0;
    if (strcmp(value, "saved") == 0 || parse_time(value, &options->reading.now_ms))
        return NULL;
    return "'saved', or " TIME_FORMS;
}

static const char *parse_since(struct options *options, const char *value)
{
    return parse_time(value, &options->since_ms) ? NULL : TIME_FORMS;
}

static const char *parse_until(struct options *options, const char *value)
{
    int64_t number;
    if (parse_time(value, &number)) {
        options->reading.until = (struct stop_point){.time_ms = number};
        return NULL;
    }
    const char *name = path_name(value);
    const char *colon = strrchr(name, ':');
    if (colon == NULL || !parse_between(slice_from_string(colon + 1), 0, INT64_MAX, &number) ||
        name[strspn(name, "0123456789-T :")] == '\0')
        return TIME_FORMS ", or FILE:OFFSET";
    options->reading.until = (struct stop_point){
        .file = name, .file_size = (size_t)(colon - name), .offset = (uint64_t)number};
    return NULL;
}

static const char *parse_limit(struct options *options, const char *value)
{
    bool valid = parse_between(slice_from_string(value), 1, LIMIT_MAX, &options->limit);
    return valid ? NULL : "a number from 1 to 100000";
}

static const char *parse_depth(struct options *options, const char *value)
{
    int64_t depth;
    if (!parse_between(slice_from_string(value), 1, PREFIX_DEPTH_MAX, &depth))
        return "a number from 1 to 16";
    options->prefixes.depth = (int)depth;
    return NULL;
}

static const char *parse_by(struct options *options, const char *value)
{
    options->by_length = strcmp(value, "length") == 0;
    return options->by_length || strcmp(value, "memory") == 0 ? NULL : "memory or length";
}

static const char *parse_command(struct options *options, const char *value)
{
    while (value != NULL) {
        struct slice name = next_item(&value);
        buf_append(&options->commands, &name, sizeof name);
    }
    return NULL;
}

struct option {
    const char *name;
    const char *value; /* What its value is called, or NULL if it takes none. */
    unsigned group;
    option_parser *parse;
    size_t field; /* Without a parser: the offset of a string, or of a bool if there is no value. */
    const char *summary;
    char letter;
};

#define FIELD(name) NULL, offsetof(struct options, name)

static const struct option table[] = {
    {"output", "PATH", TAKES_OUTPUT, FIELD(output), "where to write", 'o'},
    {"format", "FORMAT", TAKES_EXPORT_OPTIONS, FIELD(format),
     "jsonl, csv, resp or rdb (default: by the ending of -o)", 'f'},
    {"json", NULL, TAKES_JSON, FIELD(json), "write JSON", 0},
    {"csv", NULL, TAKES_KEYS_OPTIONS, FIELD(csv), "write CSV", 0},
    {"raw", NULL, TAKES_GET_OPTIONS, FIELD(raw), "write a string's bytes as they are", 0},
    {"quoted", NULL, TAKES_GET_OPTIONS, FIELD(quoted),
     "KEY is in quotes with escapes, as 'keys' shows it", 0},
    {"limit", "N", TAKES_LIMIT, parse_limit, 0, "how many keys, or prefixes at each level", 'n'},
    {"by", "MEASURE", TAKES_TOP_OPTIONS, parse_by, 0, "memory (default) or length", 0},
    {"separators", "CHARS", TAKES_PREFIX_RULES, FIELD(prefixes.separators),
     "the characters that end a prefix (default ':')", 0},
    {"depth", "N", TAKES_PREFIX_RULES, parse_depth, 0, "levels of prefixes (default 3)", 0},
    {"keep-ids", NULL, TAKES_PREFIX_RULES, FIELD(prefixes.keep_ids),
     "do not merge numbers and tokens in prefixes into '*'", 0},
    {"ignore-ttl", NULL, TAKES_DIFF_OPTIONS, FIELD(ignore_ttl), "do not compare deadlines", 0},
    {"command", "NAMES", TAKES_LOG_OPTIONS, parse_command, 0, "only these commands", 0},
    {"full", NULL, TAKES_LOG_OPTIONS, FIELD(full), "do not shorten long commands", 0},
    {"since", "TIME", TAKES_LOG_OPTIONS, parse_since, 0, "start at this time", 0},
    {"stop-at-damage", NULL, TAKES_SALVAGE_OPTIONS, FIELD(stop_at_damage),
     "apply no writes after a gap in the log", 0},
    {"until", "POINT", TAKES_UNTIL, parse_until, 0,
     "stop before this TIME or FILE:OFFSET of the log", 0},
    {"db", "NUMBERS", TAKES_KEY_FILTERS, parse_db, 0, "only these databases", 0},
    {"match", "PATTERN", TAKES_KEY_FILTERS, parse_match, 0,
     "only keys that match, as in KEYS; may be repeated", 0},
    {"type", "TYPES", TAKES_VALUE_FILTERS, parse_type, 0,
     "only string,list,set,zset,hash,stream,module,function", 0},
    {"exclude-type", "TYPES", TAKES_VALUE_FILTERS, parse_excluded_type, 0, "all but these types",
     0},
    {"expired", NULL, TAKES_VALUE_FILTERS, parse_expired, 0, "only keys past their deadline", 0},
    {"not-expired", NULL, TAKES_VALUE_FILTERS, parse_not_expired, 0, "only the other keys", 0},
    {"at", "TIME", TAKES_VALUE_FILTERS, parse_at, 0,
     "judge TTLs at this time, or when 'saved' (default: now)", 0},
    {"config", "FILE", TAKES_COMMON, FIELD(config_path),
     "the server's settings: encodings, Redis's file names", 0},
    {"help", NULL, TAKES_COMMON, FIELD(help), "show this help", 'h'},
};

/* Sets `*value` if the word holds one, as in --db=3 or -n5. */
static const struct option *find_option(const char *word, const char **value)
{
    bool is_long = word[1] == '-';
    struct slice name =
        is_long ? slice_of(word + 2, strcspn(word + 2, "=")) : slice_of(word + 1, 1);
    const char *after = name.data + name.size;
    *value = *after == '\0' ? NULL : after + is_long;
    for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
        if (is_long ? slice_equal(name, slice_from_string(table[i].name))
                    : word[1] == table[i].letter)
            return &table[i];
    }
    return NULL;
}

/* Returns how many words it took, or an error. `next` is NULL at the end of the line. */
static int parse_option(struct options *options, unsigned groups, const char *word,
                        const char *next, struct error *err)
{
    const char *value;
    const struct option *option = find_option(word, &value);
    if (option == NULL)
        return error_set(err, ERR_INVALID, "unknown option '%s'", word);
    if (!(option->group & (groups | TAKES_COMMON)))
        return error_set(err, ERR_INVALID, "--%s does not apply to this command", option->name);
    bool takes_next = option->value != NULL && value == NULL;
    if (takes_next)
        value = next;
    if ((option->value != NULL) != (value != NULL)) {
        return error_set(err, ERR_INVALID, "--%s %s", option->name,
                         value == NULL ? "needs a value" : "takes no value");
    }
    char *field = (char *)options + option->field;
    const char *expected = NULL;
    if (option->parse != NULL)
        expected = option->parse(options, value);
    else if (value != NULL)
        memcpy(field, &value, sizeof value);
    else
        *(bool *)field = true;
    if (expected != NULL)
        return error_set(err, ERR_INVALID, "--%s: expected %s", option->name, expected);
    return 1 + takes_next;
}

static int load_config(struct options *options, struct error *err)
{
    struct config *config = &options->reading.config;
    char *argv[] = {"kvdump", (char *)options->config_path};
    if (options->config_path != NULL && config_load(config, ARRAY_SIZE(argv), argv, err) < 0)
        return err->code = ERR_INVALID;
    config->busy_reply_threshold = 0; /* No client waits for a replayed script. */
    config->store.databases = MAX(config->store.databases, DATABASES_AT_LEAST);
    return 0;
}

int options_parse(struct options *options, unsigned groups, int argc, char **argv,
                  struct error *err)
{
    *options = (struct options){
        .reading.now_ms = clock_wall_ms(),
        .prefixes = {.separators = ":", .depth = DEFAULT_DEPTH},
    };
    config_init(&options->reading.config);
    progress_init(&options->reading.progress);
    bool only_operands = false;
    for (int i = 0, taken; i < argc; i += taken) {
        const char *word = argv[i];
        taken = 1;
        if (!only_operands && strcmp(word, "--") == 0)
            only_operands = true;
        else if (!only_operands && word[0] == '-' && word[1] != '\0')
            taken = parse_option(options, groups, word, argv[i + 1], err);
        else if (options->operand_count++ < OPERANDS_MAX)
            options->operands[options->operand_count - 1] = word;
        if (taken < 0)
            return taken;
    }
    if (options->json && (options->csv || options->raw))
        return error_set(err, ERR_INVALID, "choose one form of output");
    return load_config(options, err);
}

void options_release(struct options *options)
{
    config_release(&options->reading.config);
    filter_release(&options->reading.filter);
    buf_release(&options->commands);
}

void options_describe(unsigned groups, struct buf *out)
{
    for (const struct option *option = table; option < table + ARRAY_SIZE(table); option++) {
        if (!(option->group & (groups | TAKES_COMMON)))
            continue;
        char letter[] = {'-', option->letter, ',', '\0'};
        char usage[32];
        snprintf(usage, sizeof usage, "--%s %s", option->name, option->value ? option->value : "");
        buf_printf(out, "  %3s %-20s  %s\n", option->letter ? letter : "", usage, option->summary);
    }
}
