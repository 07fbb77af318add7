/* tools/kvdump/job.h: one run of one command: what the command is given. */
#pragma once

#include "tools/kvdump/options.h"
#include "tools/kvdump/text/output.h"

/* Besides 0 and the errors: the work was done, and found a difference, no such key, or a loss. */
enum { JOB_FOUND_FAULT = 1 };

struct job {
    struct options options;
    struct dataset dataset; /* The first operand, opened. */
    struct output output;
    struct buf *out;  /* The output's buffer. */
    struct json json; /* Writes to it. */
    struct error err;
};

static inline int job_scan(struct job *job, entry_visitor *visit, void *context)
{
    return dataset_scan(&job->dataset, visit, context, &job->err);
}

static inline int job_drain(struct job *job)
{
    return output_drain(&job->output, &job->err);
}

/* A line on standard error, after what has been written so far. */
void job_say(struct job *job, const char *format, ...) PRINTF_LIKE(2, 3);
/* Says an input's notes, for commands whose output has no place for them. */
void job_say_notes(struct job *job, const struct origin *origin);
