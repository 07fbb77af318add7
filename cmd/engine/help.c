#include "cmd/engine/help.h"

#include "cmd/engine/call.h"
#include "cmd/engine/table.h"
#include "core/base/glob.h"

#include <ctype.h>

enum { QUOTED_MAX = 128 };

static const struct {
    const char *feature;
    const char *patterns[16];
} unsupported[] = {
    {"streams",
     {"xack", "xadd", "xautoclaim", "xclaim", "xdel", "xgroup", "xinfo", "xlen", "xpending",
      "xrange", "xread", "xreadgroup", "xrevrange", "xsetid", "xtrim"}},
    {"HyperLogLog", {"pfadd", "pfcount", "pfmerge"}},
    {"geo indexes", {"geoadd", "geodist", "geohash", "geopos", "georadius*", "geosearch*"}},
    {"functions", {"function", "fcall", "fcall_ro"}},
    {"modules", {"module", "json.*", "ft.*", "ts.*", "bf.*"}},
    {"ACL users", {"acl"}},
    {"MIGRATE, FAILOVER, DEBUG or LOLWUT", {"migrate", "failover", "debug", "lolwut"}},
    {"cluster mode", {"cluster", "asking", "readonly", "readwrite"}},
};

static const char *unsupported_feature(struct slice name)
{
    for (size_t i = 0; name.size <= COMMAND_NAME_MAX && i < ARRAY_SIZE(unsupported); i++) {
        for (const char *const *pattern = unsupported[i].patterns; *pattern != NULL; pattern++) {
            if (glob_match_any_case(slice_from_string(*pattern), name))
                return unsupported[i].feature;
        }
    }
    return NULL;
}

void help_unknown_command(struct buf *out, int argc, const struct slice *argv)
{
    buf_printf(out, "ERR unknown command '%.*s', ", SLICE_PRINT(argv[0], QUOTED_MAX));
    const char *feature = unsupported_feature(argv[0]);
    if (feature != NULL) {
        buf_printf(out, "kvd does not support %s", feature);
        return;
    }
    buf_append_string(out, "with args beginning with: ");
    size_t end = out->size + QUOTED_MAX;
    for (int i = 1; i < argc && out->size < end; i++)
        buf_printf(out, "'%.*s' ", SLICE_PRINT(argv[i], end - out->size));
}

void help_append_upper(struct buf *out, const char *name)
{
    for (; *name != '\0'; name++)
        buf_append_byte(out, toupper((unsigned char)*name));
}

void help_unknown_subcommand(struct buf *out, const char *container, struct slice word)
{
    if (strcmp(container, "client") == 0 && word.size <= COMMAND_NAME_MAX &&
        (glob_match_any_case(SLICE("tracking*"), word) || slice_is(word, "caching") ||
         slice_is(word, "getredir"))) {
        buf_printf(out, "ERR unknown subcommand '%.*s', kvd does not support client tracking",
                   SLICE_PRINT(word, QUOTED_MAX));
        return;
    }
    buf_printf(out, "ERR unknown subcommand '%.*s'. Try ", SLICE_PRINT(word, QUOTED_MAX));
    help_append_upper(out, container);
    buf_append_string(out, " HELP.");
}

static void reply_line(struct reply *reply, struct buf *line)
{
    reply_status(reply, buf_string(line));
    line->size = 0;
}

static void cmd_help(struct call *call)
{
    const struct table_entry *container = call->context;
    size_t mark = reply_mark(call->reply);
    size_t count = 1;
    struct buf line = {0};
    help_append_upper(&line, container->word);
    buf_append_string(&line, " takes one of these subcommands:");
    reply_line(call->reply, &line);
    for (const struct table_entry *sub = container->subcommands; sub != NULL; sub = sub->next) {
        help_append_upper(&line, sub->word);
        if (sub->row.syntax != NULL && sub->row.syntax[0] != '\0')
            buf_printf(&line, " %s", sub->row.syntax);
        reply_line(call->reply, &line);
        buf_printf(&line, "    %s", sub->row.summary);
        reply_line(call->reply, &line);
        count += 2;
    }
    buf_release(&line);
    reply_insert_header(call->reply, mark, reply_array, count);
}

const struct command help_row = {.run = cmd_help,
                                 .arity = 2,
                                 .flags = CMD_OK_LOADING | CMD_OK_STALE,
                                 .summary = "Lists the subcommands."};
