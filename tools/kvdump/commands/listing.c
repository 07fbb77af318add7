/* tools/kvdump/commands/listing.c: `keys` and `top`, which print a row for each key. */
#include "core/base/number.h"
#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/export/jsonl.h"
#include "tools/kvdump/tally/largest.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

#include <inttypes.h>

enum { DEFAULT_TOP_COUNT = 20 };

#define COLUMNS "%3s  %-8s %11s %10s %8s  "

/* `none` stands for a negative number. */
static struct shown show_optional(int64_t number, const char *none)
{
    struct shown shown = {0};
    if (number < 0)
        memcpy(shown.text, none, strlen(none));
    else
        number_format_int(shown.text, number);
    return shown;
}

static void print_heading(struct job *job)
{
    buf_printf(job->out, COLUMNS "KEY\n", "DB", "TYPE", "MEMORY", "LENGTH", "TTL");
}

static void print_row(struct job *job, const struct entry *entry)
{
    const struct rdb_item *item = &entry->item;
    buf_printf(job->out, COLUMNS, show_optional(item->db, "-").text, rdb_type_name(item->type),
               show_optional((int64_t)entry->memory, "-").text,
               show_optional(entry->length, "-").text,
               show_ttl(item->deadline_ms, job->dataset.now_ms).text);
    escape_text(job->out, item->key);
    buf_append_byte(job->out, '\n');
}

static void print_csv_row(struct buf *out, const struct entry *entry)
{
    const struct rdb_item *item = &entry->item;
    buf_printf(out, "%s,", show_optional(item->db, "").text);
    escape_csv(out, item->key);
    buf_printf(out, ",%s,%s,%" PRIu64 ",%s\r\n", rdb_type_name(item->type),
               show_optional(item->deadline_ms, "").text, entry->memory,
               show_optional(entry->length, "").text);
}

static void print_json_row(struct json *json, const struct entry *entry)
{
    jsonl_open_entry(json, entry);
    json_text(json, "encoding", entry->item.encoding);
    json_count(json, "memory", entry->memory);
    json_optional(json, "length", entry->length);
    json_close(json, '}');
}

static int list_entry(void *context, struct entry *entry, struct error *err)
{
    struct job *job = context;
    if (entry_measure(entry, err) < 0)
        return err->code;
    if (job->options.json)
        print_json_row(&job->json, entry);
    else if (job->options.csv)
        print_csv_row(job->out, entry);
    else
        print_row(job, entry);
    return job_drain(job);
}

int command_keys(struct job *job)
{
    if (job->options.csv)
        buf_append_string(job->out, "db,key,type,deadline_ms,memory,length\r\n");
    else if (!job->options.json && job->output.is_terminal) /* In a pipe, a line is a key. */
        print_heading(job);
    return job_scan(job, list_entry, job);
}

static int rank_entry(void *context, struct entry *entry, struct error *err)
{
    if (entry_measure(entry, err) < 0)
        return err->code;
    largest_add(context, entry);
    return 0;
}

static void print_largest(struct job *job, const struct largest *largest)
{
    if (!job->options.json) {
        print_heading(job);
        for (size_t i = 0; i < largest->count; i++)
            print_row(job, &largest->entries[i].entry);
        return;
    }
    json_open(&job->json, NULL, '[');
    for (size_t i = 0; i < largest->count; i++)
        print_json_row(&job->json, &largest->entries[i].entry);
    json_close(&job->json, ']');
}

int command_top(struct job *job)
{
    const struct options *options = &job->options;
    struct largest largest = {
        .limit = options->limit > 0 ? (size_t)options->limit : DEFAULT_TOP_COUNT,
        .by_length = options->by_length,
    };
    int status = job_scan(job, rank_entry, &largest);
    largest_sort(&largest);
    if (status == 0)
        print_largest(job, &largest);
    largest_release(&largest);
    return status;
}
