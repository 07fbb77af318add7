/* tools/kvdump/main.c: chooses the command, runs it, and turns its result into an exit code. */
#include "core/base/digest.h"
#include "io/logger.h"
#include "tools/kvdump/commands/commands.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

enum { EXIT_FAULT_FOUND = 1, EXIT_USAGE = 2, EXIT_DAMAGE = 3, EXIT_TROUBLE = 4 };

enum { SCANS = TAKES_FILTERS | TAKES_UNTIL, REPORTS = SCANS | TAKES_JSON };

static const struct command_row {
    const char *name;
    const char *operands;
    int operand_count;
    unsigned options;
    int (*run)(struct job *job);
    bool shows_notes; /* In its own output. */
    const char *summary;
} commands[] = {
    {"info", "PATH", 1, REPORTS, command_info, true,
     "producer, sizes, types and TTLs on one screen"},
    {"check", "PATH", 1, TAKES_JSON, command_check, true, "verify every checksum and structure"},
    {"keys", "PATH", 1, REPORTS | TAKES_KEYS_OPTIONS, command_keys, false, "list the keys"},
    {"get", "PATH KEY", 2, REPORTS | TAKES_GET_OPTIONS, command_get, false, "show one key's value"},
    {"top", "PATH", 1, REPORTS | TAKES_LIMIT | TAKES_TOP_OPTIONS, command_top, false,
     "list the largest keys"},
    {"prefixes", "PATH", 1, REPORTS | TAKES_LIMIT | TAKES_PREFIX_RULES, command_prefixes, false,
     "show a tree of totals by key prefix"},
    {"export", "PATH --format FORMAT", 1, SCANS | TAKES_OUTPUT | TAKES_EXPORT_OPTIONS,
     command_export, false, "write the data as jsonl, csv, resp or rdb"},
    {"diff", "OLD NEW", 2, TAKES_FILTERS | TAKES_JSON | TAKES_DIFF_OPTIONS, command_diff, false,
     "list the keys added, removed and changed"},
    {"log", "PATH", 1, TAKES_KEY_FILTERS | TAKES_UNTIL | TAKES_JSON | TAKES_LOG_OPTIONS,
     command_log, false, "list the logged commands with time and offset"},
    {"salvage", "PATH -o DIR", 1, REPORTS | TAKES_OUTPUT | TAKES_SALVAGE_OPTIONS, command_salvage,
     true, "copy all that is intact to a new data folder"},
    {"report", "PATH -o FILE.html", 1, SCANS | TAKES_OUTPUT | TAKES_LIMIT | TAKES_PREFIX_RULES,
     command_report, false, "write one web page of charts"},
};

static const struct command_row *find_command(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
    }
    return NULL;
}

static void print_usage(FILE *to)
{
    fputs("Usage: kvdump [COMMAND] PATH [OPTION...]\n\n"
          "Reads, without changing it, a kvd data folder, snapshot or log segment, an RDB file\n"
          "(plain or zstd) or an AOF of Redis or Valkey. PATH is - for standard input.\n\n",
          to);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        fprintf(to, "  %s %-*s  %s\n", commands[i].name, 26 - (int)strlen(commands[i].name),
                commands[i].operands, commands[i].summary);
    }
    fputs("\nThe default command is info. 'kvdump COMMAND --help' lists a command's options.\n"
          "Exit codes: 0 success; 1 a difference, no such key, or a salvage with losses;\n"
          "2 wrong usage; 3 damaged data; 4 any other failure.\n",
          to);
}

static void print_command_usage(const struct command_row *command)
{
    struct buf options = {0};
    options_describe(command->options, &options);
    printf("Usage: kvdump %s %s [OPTION...]\n       %s\n\n%s", command->name, command->operands,
           command->summary, buf_string(&options));
    buf_release(&options);
}

static int run_opened(struct job *job, const struct command_row *command)
{
    /* salvage's -o is the folder that it makes; its report goes to standard output. */
    const char *path = command->run == command_salvage ? NULL : job->options.output;
    int status = output_open(&job->output, path, &job->options.reading.progress, &job->err);
    job->out = job->json.out = &job->output.buf;
    if (status == 0)
        status = command->run(job);
    if (status >= 0 && !command->shows_notes)
        job_say_notes(job, &job->dataset.origin);
    struct error closing;
    job->out = NULL;
    if (output_close(&job->output, status >= 0, &closing) < 0 && status >= 0 &&
        closing.code != ERR_STOPPED) {
        job->err = closing;
        return closing.code;
    }
    return status;
}

static int run(struct job *job, const struct command_row *command, bool is_named)
{
    struct options *options = &job->options;
    if (options->operand_count > 1 && !is_named)
        return error_set(&job->err, ERR_INVALID, "unknown command '%s'", options->operands[0]);
    if (options->operand_count != command->operand_count)
        return error_set(&job->err, ERR_INVALID, "usage: kvdump %s %s", command->name,
                         command->operands);
    if (options->output != NULL && location_would_change(options->operands[0], options->output))
        return error_set(&job->err, ERR_INVALID, "%s: that would change the input",
                         options->output);
    int status = dataset_open(&job->dataset, options->operands[0], &options->reading, &job->err);
    if (status == 0)
        status = run_opened(job, command);
    dataset_close(&job->dataset);
    return status;
}

static int exit_code(struct job *job, const struct command_row *command, bool is_named, int status)
{
    progress_hide(&job->options.reading.progress);
    if (status >= 0 || status == ERR_STOPPED)
        return status == JOB_FOUND_FAULT ? EXIT_FAULT_FOUND : EXIT_SUCCESS;
    job_say(job, "%s", job->err.message);
    if (status == ERR_INVALID) {
        fprintf(stderr, "Try 'kvdump %s%s--help'.\n", is_named ? command->name : "",
                is_named ? " " : "");
        return EXIT_USAGE;
    }
    return status == ERR_CORRUPT ? EXIT_DAMAGE : EXIT_TROUBLE;
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("kvdump " PACKAGE_VERSION);
        return EXIT_SUCCESS;
    }
    if (asks_for_help(argv[1])) {
        if (argc > 2 && find_command(argv[2]) != NULL)
            print_command_usage(find_command(argv[2]));
        else
            print_usage(stdout);
        return EXIT_SUCCESS;
    }
    logger_set_level(LEVEL_NOTHING); /* A replayed script must not write into the output. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    char entropy[32];
    if (getentropy(entropy, sizeof entropy) == 0)
        digest_set_secret(slice_of(entropy, sizeof entropy));

    bool is_named = find_command(argv[1]) != NULL;
    const struct command_row *command = find_command(is_named ? argv[1] : "info");
    struct job job = {0};
    int status = options_parse(&job.options, command->options, argc - 1 - is_named,
                               argv + 1 + is_named, &job.err);
    if (status == 0 && job.options.help)
        print_command_usage(command);
    else if (status == 0)
        status = run(&job, command, is_named);
    int code = exit_code(&job, command, is_named, status);
    options_release(&job.options);
    return code;
}
