#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/tally/summary.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

enum { BAR_WIDTH = 20, DATABASES_SHOWN = 16 };

struct info_run {
    struct job *job;
    struct summary summary;
};

static int count_entry(void *context, struct entry *entry, struct error *err)
{
    struct info_run *run = context;
    if (entry_measure(entry, err) < 0)
        return err->code;
    summary_add(&run->summary, entry, run->job->dataset.now_ms);
    return 0;
}

static void print_origin(struct buf *out, const struct dataset *dataset)
{
    const struct origin *origin = &dataset->origin;
    buf_append_string(out, "path      ");
    escape_text(out, slice_from_string(dataset->location.path));
    buf_printf(out, "\nformat    %s", origin->format);
    if (origin->rdb.version != 0)
        buf_printf(out, ", RDB version %d", origin->rdb.version);
    if (origin->rdb.producer[0] != '\0')
        buf_printf(out, "\nproducer  %s", origin->rdb.producer);
    if (origin->rdb.created_ms > 0)
        buf_printf(out, "\nsaved     %s", show_time(origin->rdb.created_ms).text);
    if (origin->commands > 0)
        buf_printf(out, "\nlog       %s", show_amount(origin->commands, "command").text);
    if (origin->last_command_ms > 0)
        buf_printf(out, ", the last at %s", show_time(origin->last_command_ms).text);
    buf_printf(out, "\non disk   %s", show_size(origin->file_bytes).text);
    if (origin->rdb_bytes > 0)
        buf_printf(out, " (%s of RDB data)", show_size(origin->rdb_bytes).text);
    buf_append_byte(out, '\n');
}

static void print_total(struct buf *out, struct total total, uint64_t part, uint64_t whole)
{
    buf_printf(out, " %14s %11s %7s", show_count(total.keys).text, show_size(total.memory).text,
               show_share(part, whole).text);
    int width = whole > 0 ? (int)((double)part / (double)whole * BAR_WIDTH + 0.5) : 0;
    buf_printf(out, "%s%.*s\n", width > 0 ? "  " : "", width, "####################");
}

static void print_types(struct buf *out, const struct summary *summary)
{
    uint64_t memory = 0;
    for (int type = 0; type < RDB_TYPE_COUNT; type++)
        memory += summary->types[type].memory;
    bool merged = summary->db_count > DATABASES_SHOWN;
    buf_printf(out, "\n%4s  %-10s %14s %11s %7s\n", "DB", "TYPE", "KEYS", "MEMORY", "SHARE");
    for (size_t i = 0; i < (merged ? 1 : summary->db_count); i++) {
        const struct db_totals *db = &summary->dbs[i];
        const struct total *totals = merged ? summary->types : db->types;
        for (enum rdb_type type = 0; type < RDB_TYPE_COUNT; type++) {
            if (totals[type].keys == 0)
                continue;
            if (merged || db->db == RDB_NO_DB)
                buf_printf(out, "%4s", merged ? "all" : "-");
            else
                buf_printf(out, "%4d", db->db);
            buf_printf(out, "  %-10s", rdb_type_name(type));
            print_total(out, totals[type], totals[type].memory, memory);
        }
    }
    if (merged)
        buf_printf(out, "      (%zu databases; --json or --db shows each)\n", summary->db_count);
}

static void print_ttls(struct buf *out, const struct summary *summary, int64_t now_ms)
{
    buf_printf(out, "\n%-16s %14s %11s %7s  as of %s\n", "TIME TO LIVE", "KEYS", "MEMORY", "SHARE",
               show_time(now_ms).text);
    for (size_t band = 0; band < TTL_BANDS; band++) {
        struct total total = summary->ttls[band];
        if (total.keys > 0) {
            buf_printf(out, "%-16s", ttl_bands[band].label);
            print_total(out, total, total.memory, summary->all.memory);
        }
    }
}

static void print_text(struct job *job, const struct summary *summary)
{
    const struct origin *origin = &job->dataset.origin;
    struct buf *out = job->out;
    print_origin(out, &job->dataset);
    buf_printf(out, "keys      %s%s\n", show_count(summary->all.keys).text,
               filter_is_set(&job->options.reading.filter) ? " that pass the filters" : "");
    buf_printf(out, "memory    %s in kvd", show_size(summary->all.memory).text);
    if (origin->rdb.used_memory > 0 && origin->commands == 0)
        buf_printf(out, "; its producer used %s in all", show_size(origin->rdb.used_memory).text);
    buf_append_byte(out, '\n');
    if (summary->db_count > 0)
        print_types(out, summary);
    if (summary->all.keys > 0)
        print_ttls(out, summary, job->dataset.now_ms);
    if (origin->notes.count > 0)
        buf_append_byte(out, '\n');
    remarks_print(&origin->notes, "note", out);
}

static void json_types(struct json *json, const struct total *types)
{
    json_open(json, "types", '{');
    for (enum rdb_type type = 0; type < RDB_TYPE_COUNT; type++) {
        if (types[type].keys > 0)
            total_json(types[type], rdb_type_name(type), json);
    }
    json_close(json, '}');
}

static void json_bands(struct json *json, const char *name, const struct band *bands,
                       const struct total *totals, size_t count)
{
    json_open(json, name, '{');
    for (size_t i = 0; i < count; i++)
        total_json(totals[i], bands[i].id, json);
    json_close(json, '}');
}

static int64_t unless_zero(uint64_t number)
{
    return number > 0 ? (int64_t)number : -1;
}

static void print_json(struct job *job, const struct summary *summary)
{
    const struct origin *origin = &job->dataset.origin;
    struct json *json = &job->json;
    json_open(json, NULL, '{');
    json_text(json, "path", job->dataset.location.path);
    json_text(json, "format", origin->format);
    json_optional(json, "rdb_version", unless_zero((uint64_t)origin->rdb.version));
    json_text(json, "producer", origin->rdb.producer);
    json_optional(json, "producer_memory", unless_zero(origin->rdb.used_memory));
    json_optional(json, "saved_ms", unless_zero((uint64_t)origin->rdb.created_ms));
    json_count(json, "commands", origin->commands);
    json_optional(json, "last_command_ms", unless_zero((uint64_t)origin->last_command_ms));
    json_count(json, "file_bytes", origin->file_bytes);
    json_optional(json, "rdb_bytes", unless_zero(origin->rdb_bytes));
    json_count(json, "keys", summary->all.keys);
    json_count(json, "memory", summary->all.memory);
    json_types(json, summary->types);
    json_open(json, "databases", '[');
    for (size_t i = 0; i < summary->db_count; i++) {
        json_open(json, NULL, '{');
        json_optional(json, "db", summary->dbs[i].db);
        json_types(json, summary->dbs[i].types);
        json_close(json, '}');
    }
    json_close(json, ']');
    json_optional(json, "at_ms", job->dataset.now_ms);
    json_bands(json, "ttls", ttl_bands, summary->ttls, TTL_BANDS);
    json_bands(json, "sizes", size_bands, summary->sizes, SIZE_BANDS);
    remarks_json(&origin->notes, "notes", json);
    json_close(json, '}');
}

int command_info(struct job *job)
{
    struct info_run run = {.job = job};
    int status = job_scan(job, count_entry, &run);
    summary_note_foreign(&run.summary, &job->dataset.origin.notes);
    if (status == 0)
        (job->options.json ? print_json : print_text)(job, &run.summary);
    summary_release(&run.summary);
    return status;
}
