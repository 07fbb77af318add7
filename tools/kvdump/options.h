/* tools/kvdump/options.h: the command line. Every fault in it is ERR_INVALID. */
#pragma once

#include "tools/kvdump/input/dataset.h"
#include "tools/kvdump/tally/prefix_tree.h"

/* A command names the groups that it takes. */
enum option_group {
    TAKES_KEY_FILTERS = 1 << 0,   /* --db, --match */
    TAKES_VALUE_FILTERS = 1 << 1, /* By type and by expiry. */
    TAKES_JSON = 1 << 2,
    TAKES_OUTPUT = 1 << 3,
    TAKES_UNTIL = 1 << 4,
    TAKES_LIMIT = 1 << 5,
    TAKES_PREFIX_RULES = 1 << 6,
    TAKES_KEYS_OPTIONS = 1 << 7,
    TAKES_GET_OPTIONS = 1 << 8,
    TAKES_TOP_OPTIONS = 1 << 9,
    TAKES_EXPORT_OPTIONS = 1 << 10,
    TAKES_DIFF_OPTIONS = 1 << 11,
    TAKES_LOG_OPTIONS = 1 << 12,
    TAKES_SALVAGE_OPTIONS = 1 << 13,
    TAKES_COMMON = 1 << 14,
    TAKES_FILTERS = TAKES_KEY_FILTERS | TAKES_VALUE_FILTERS,
};

enum { OPERANDS_MAX = 2 };

struct options {
    const char *operands[OPERANDS_MAX];
    int operand_count;
    struct reading reading;
    struct prefix_rules prefixes;
    const char *output;
    const char *format;
    const char *config_path;
    struct buf commands; /* Of struct slice. */
    int64_t since_ms;
    int64_t limit; /* 0 if not given. */
    bool help;
    bool json;
    bool csv;
    bool raw;
    bool quoted;
    bool by_length;
    bool ignore_ttl;
    bool full;
    bool stop_at_damage;
};

/* argv holds what follows the command's name. Release the options whatever the result. */
int options_parse(struct options *options, unsigned groups, int argc, char **argv,
                  struct error *err);
void options_release(struct options *options);
/* Appends a line for each option of the groups. */
void options_describe(unsigned groups, struct buf *out);
