#include "tools/kvdump/job.h"

#include "tools/kvdump/text/escape.h"

#include <stdio.h>

void job_say(struct job *job, const char *format, ...)
{
    struct buf text = {0};
    struct buf line = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&text, format, args);
    va_end(args);
    escape_message(&line, buf_string(&text));

    struct error ignored;
    if (job->out != NULL && job->output.is_terminal)
        output_flush(&job->output, &ignored);
    progress_hide(&job->options.reading.progress);
    fprintf(stderr, "kvdump: %s\n", buf_string(&line));
    buf_release(&text);
    buf_release(&line);
}

void job_say_notes(struct job *job, const struct origin *origin)
{
    for (const char *note = NULL; (note = remarks_next(&origin->notes, note)) != NULL;)
        job_say(job, "note: %s", note);
}
