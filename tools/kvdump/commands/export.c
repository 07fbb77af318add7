#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/export/formats.h"

static const struct {
    const char *name;
    bool is_binary;
    int (*write)(struct job *job);
} formats[] = {
    {"jsonl", false, export_jsonl},
    {"csv", false, export_csv},
    {"resp", true, export_resp},
    {"rdb", true, export_rdb},
};

int command_export(struct job *job)
{
    const char *name = job->options.format;
    const char *dot = job->options.output != NULL ? strrchr(job->options.output, '.') : NULL;
    if (name == NULL)
        name = dot != NULL ? dot + 1 : "";
    for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
        if (strcmp(name, formats[i].name) != 0)
            continue;
        if (formats[i].is_binary && job->output.is_terminal)
            return error_set(&job->err, ERR_INVALID, "%s is not for a terminal; use -o or a pipe",
                             name);
        return formats[i].write(job);
    }
    return error_set(&job->err, ERR_INVALID, "--format: expected jsonl, csv, resp or rdb");
}
