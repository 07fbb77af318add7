#include "core/base/number.h"
#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

#include <inttypes.h>

enum { ARGUMENTS_SHOWN = 12, BYTES_SHOWN = 96 };

struct log_view {
    struct job *job;
    struct engine *engine; /* Its table knows which arguments are keys. */
    const struct aof_command *command;
    bool has_key;
    bool key_passes;
};

static void test_key(void *context, int position)
{
    struct log_view *view = context;
    view->has_key = true;
    view->key_passes |=
        filter_passes_key(&view->job->options.reading.filter, view->command->argv[position]);
}

/* A script, or a command without keys such as FLUSHDB, may touch any of them. */
static bool touches_wanted_key(struct log_view *view, const struct aof_command *command)
{
    if (slice_is(command->argv[0], "eval") || slice_is(command->argv[0], "evalsha"))
        return true;
    const struct table_entry *known =
        command_table_find(&view->engine->commands, command->argc, command->argv, true);
    view->command = command;
    view->has_key = view->key_passes = false;
    if (known != NULL && command_accepts_count(&known->row, command->argc)) {
        command_each_key(&known->row, command->argc, command->argv, test_key, view);
    } else {
        for (int i = 1; i < MIN(command->argc, 3); i++)
            test_key(view, i);
    }
    return view->key_passes || !view->has_key;
}

static bool has_wanted_name(const struct options *options, struct slice name)
{
    const struct slice *wanted = (const void *)options->commands.data;
    for (size_t i = 0; i < options->commands.size / sizeof *wanted; i++) {
        if (wanted[i].size == name.size && strncasecmp(wanted[i].data, name.data, name.size) == 0)
            return true;
    }
    return options->commands.size == 0;
}

static bool names_wanted_db(const struct filter *filter, const struct aof_command *command, int at)
{
    int64_t db;
    return at < command->argc && number_parse_int(command->argv[at], &db) &&
           filter_passes_db(filter, (int)db);
}

static bool touches_wanted_db(const struct filter *filter, const struct aof_command *command)
{
    struct slice name = command->argv[0];
    if (filter_passes_db(filter, command->db) || slice_is(name, "flushall") ||
        slice_is(name, "swapdb"))
        return true;
    for (int i = 3; slice_is(name, "copy") && i < command->argc; i++) {
        if (slice_is(command->argv[i], "db") && names_wanted_db(filter, command, i + 1))
            return true;
    }
    return slice_is(name, "move") && names_wanted_db(filter, command, 2);
}

static bool is_wanted(struct log_view *view, const struct aof_command *command)
{
    const struct options *options = &view->job->options;
    const struct filter *filter = &options->reading.filter;
    return command->time_ms >= options->since_ms && has_wanted_name(options, command->argv[0]) &&
           touches_wanted_db(filter, command) &&
           (filter->patterns.size == 0 || touches_wanted_key(view, command));
}

static void print_text(struct buf *out, const struct logged *logged, bool full)
{
    const struct aof_command *command = &logged->command;
    buf_printf(out, "%s  ", show_time(command->time_ms).text);
    escape_word(out, slice_from_string(path_name(logged->path)));
    buf_printf(out, ":%-8" PRIu64 "  db %d ", command->offset, command->db);
    int shown = full ? command->argc : MIN(command->argc, ARGUMENTS_SHOWN);
    for (int i = 0; i < shown; i++) {
        struct slice argument = command->argv[i];
        struct slice head = text_head(argument, full ? SIZE_MAX : BYTES_SHOWN);
        buf_append_byte(out, ' ');
        escape_word(out, head);
        if (head.size < argument.size)
            buf_printf(out, "... (%s)", show_amount(argument.size, "byte").text);
    }
    if (shown < command->argc)
        buf_printf(out, " ... (%d more)", command->argc - shown);
    if (logged->cause != NULL)
        buf_printf(out, "  (%s)", logged->cause);
    buf_append_byte(out, '\n');
}

static void print_json(struct json *json, const struct logged *logged)
{
    const struct aof_command *command = &logged->command;
    json_open(json, NULL, '{');
    json_optional(json, "time_ms", command->time_ms > 0 ? command->time_ms : -1);
    json_text(json, "file", path_name(logged->path));
    json_count(json, "offset", command->offset);
    json_optional(json, "db", command->db);
    json_text(json, "cause", logged->cause);
    json_open(json, "command", '[');
    for (int i = 0; i < command->argc; i++)
        json_bytes(json, NULL, command->argv[i]);
    json_close(json, ']');
    json_close(json, '}');
}

static int show_command(void *context, const struct logged *logged, struct error *err)
{
    struct log_view *view = context;
    struct job *job = view->job;
    if (!is_wanted(view, &logged->command))
        return 0;
    if (job->options.json)
        print_json(&job->json, logged);
    else
        print_text(job->out, logged, job->options.full);
    return output_drain(&job->output, err);
}

int command_log(struct job *job)
{
    struct dataset *dataset = &job->dataset;
    struct reading *reading = &job->options.reading;
    if (dataset->location.kind == LOCATION_KEYS) {
        return error_set(&job->err, ERR_INVALID,
                         "%s holds keys, not commands; give a folder or a log",
                         dataset->location.path);
    }
    struct log_view view = {.job = job, .engine = offline_engine_create(&reading->config)};
    struct history history = {
        .visit = show_command,
        .context = &view,
        .until = reading->until,
        .origin = &dataset->origin,
        .progress = &reading->progress,
    };
    int status = history_read(&history, &dataset->location, &job->err);
    if (dataset->origin.commands == 0)
        remarks_add(&dataset->origin.notes, "the log holds no commands");
    else if (job->options.since_ms > 0 && dataset->origin.last_command_ms == 0)
        remarks_add(&dataset->origin.notes, "the commands have no times, so --since matches none");
    engine_destroy(view.engine);
    return status;
}
