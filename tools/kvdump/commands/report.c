/* tools/kvdump/commands/report.c: one page with no script and nothing to fetch. */
#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/report/html.h"
#include "tools/kvdump/report/style.h"
#include "tools/kvdump/report/treemap.h"
#include "tools/kvdump/tally/largest.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

enum { DEFAULT_LARGEST_COUNT = 25 };

struct report {
    struct buf *out;
    const struct dataset *dataset;
    struct summary summary;
    struct prefix_tree prefixes;
    struct largest largest;
};

static int count_entry(void *context, struct entry *entry, struct error *err)
{
    struct report *report = context;
    if (entry_measure(entry, err) < 0)
        return err->code;
    summary_add(&report->summary, entry, report->dataset->now_ms);
    if (entry_is_key(entry)) {
        prefix_tree_add(&report->prefixes, entry->item.key, entry->memory);
        largest_add(&report->largest, entry);
    }
    return 0;
}

static void append_head(const struct report *report)
{
    struct buf *out = report->out;
    const struct origin *origin = &report->dataset->origin;
    struct slice path = slice_from_string(report->dataset->location.path);
    buf_append_string(out, "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>\n"
                           "<meta http-equiv='Content-Security-Policy' "
                           "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
                           "<meta name='viewport' content='width=device-width,initial-scale=1'>\n"
                           "<title>");
    html_name(out, path);
    buf_append_string(out, " &middot; kvdump report</title>\n<style>\n");
    style_append(out);
    buf_append_string(out, "</style></head>\n<body><header><h1>");
    html_name(out, path);
    buf_printf(out, "</h1><p>%s", origin->format);
    if (origin->rdb.producer[0] != '\0') {
        buf_append_string(out, " &middot; written by ");
        html_name(out, slice_from_string(origin->rdb.producer));
    }
    if (origin_time_ms(origin) > 0)
        buf_printf(out, " &middot; %s", show_time(origin_time_ms(origin)).text);
    if (filter_is_set(&report->dataset->reading->filter))
        buf_append_string(out, " &middot; only the keys that pass the filters");
    buf_append_string(out, "</p></header>\n");
}

static void append_figure(struct buf *out, const char *name, struct shown value)
{
    buf_printf(out, "<div><dt>%s<dd>%s</div>\n", name, value.text);
}

static void append_figures(const struct report *report)
{
    struct buf *out = report->out;
    struct total all = report->summary.all;
    buf_append_string(out, "<dl class='figures'>\n");
    append_figure(out, "Keys", show_count(all.keys));
    append_figure(out, "Memory in kvd", show_size(all.memory));
    append_figure(out, "Average per key", show_size(all.keys > 0 ? all.memory / all.keys : 0));
    append_figure(out, "Keys with a TTL",
                  show_share(all.keys - report->summary.ttls[TTL_NONE].keys, all.keys));
    append_figure(out, "On disk", show_size(report->dataset->origin.file_bytes));
    buf_append_string(out, "</dl>\n");
}

static void open_chart(struct buf *out, const char *id, const char *title, const char *first_column)
{
    buf_printf(out, "<section id='%s'><h2>%s</h2>\n<table><tr><th>%s<th>Keys<th><th>Memory<th>\n",
               id, title, first_column);
}

static void append_chart_row(const struct report *report, const char *label, struct total total)
{
    struct buf *out = report->out;
    struct total all = report->summary.all;
    buf_printf(out, "<tr%s><td>%s<td>%s", total.keys == 0 ? " class='none'" : "", label,
               show_count(total.keys).text);
    html_gauge(out, "keys", total.keys, all.keys);
    buf_printf(out, "<td>%s", show_size(total.memory).text);
    html_gauge(out, "memory", total.memory, all.memory);
    buf_append_byte(out, '\n');
}

static void close_table(struct buf *out)
{
    buf_append_string(out, "</table></section>\n");
}

static void append_databases(const struct report *report)
{
    const struct summary *summary = &report->summary;
    open_chart(report->out, "databases", "Databases", "Number");
    for (const struct db_totals *db = summary->dbs; db < summary->dbs + summary->db_count; db++) {
        struct total total = {0};
        for (int type = 0; type < RDB_TYPE_COUNT; type++) {
            total.keys += db->types[type].keys;
            total.memory += db->types[type].memory;
        }
        if (db->db != RDB_NO_DB)
            append_chart_row(report, show_count((uint64_t)db->db).text, total);
    }
    close_table(report->out);
}

static void append_charts(const struct report *report)
{
    struct buf *out = report->out;
    const struct summary *summary = &report->summary;
    buf_append_string(out, "<div class='charts'>\n");
    open_chart(out, "types", "Types", "Type");
    for (enum rdb_type type = 0; type < RDB_TYPE_COUNT; type++) {
        if (summary->types[type].keys > 0)
            append_chart_row(report, rdb_type_name(type), summary->types[type]);
    }
    close_table(out);
    append_databases(report);
    open_chart(out, "sizes", "Sizes", "Memory of one key");
    for (size_t band = 0; band < SIZE_BANDS; band++)
        append_chart_row(report, size_bands[band].label, summary->sizes[band]);
    close_table(out);
    open_chart(out, "ttls", "Time to live", "Time left");
    for (size_t band = 0; band < TTL_BANDS; band++)
        append_chart_row(report, ttl_bands[band].label, summary->ttls[band]);
    close_table(out);
    buf_append_string(out, "</div>\n");
}

static void append_largest(const struct report *report)
{
    struct buf *out = report->out;
    const struct largest *largest = &report->largest;
    buf_append_string(out,
                      "<section id='largest'><h2>Largest keys</h2>\n"
                      "<table><tr><th>Key<th>Database<th>Type<th>Length<th>TTL<th>Memory<th>\n");
    for (size_t i = 0; i < largest->count; i++) {
        const struct entry *entry = &largest->entries[i].entry;
        buf_append_string(out, "<tr><td class='name'>");
        html_code(out, entry->item.key);
        buf_printf(out, "<td>%d<td>%s<td>%s<td>%s<td>%s", entry->item.db,
                   rdb_type_name(entry->item.type),
                   entry->length != RDB_UNKNOWN ? show_count((uint64_t)entry->length).text : "-",
                   show_ttl(entry->item.deadline_ms, report->dataset->now_ms).text,
                   show_size(entry->memory).text);
        html_gauge(out, "memory", entry->memory, largest->entries[0].entry.memory);
        buf_append_byte(out, '\n');
    }
    close_table(out);
}

static void append_page(struct report *report)
{
    struct buf *out = report->out;
    const struct remarks *notes = &report->dataset->origin.notes;
    append_head(report);
    append_figures(report);
    buf_append_string(out, "<main>\n");
    for (const char *note = NULL; (note = remarks_next(notes, note)) != NULL;) {
        buf_append_string(out, "<p class='note'>");
        escape_html(out, slice_from_string(note));
        buf_append_string(out, "</p>\n");
    }
    if (report->summary.all.keys == 0) {
        buf_append_string(out, "<section>There are no keys to show.</section>\n");
    } else {
        buf_append_string(out, "<section id='prefixes'><h2>Memory by prefix</h2>\n");
        treemap_append(out, &report->prefixes);
        buf_append_string(out, "</section>\n");
        append_charts(report);
        append_largest(report);
    }
    buf_printf(out,
               "</main><footer>Memory is what kvd's MEMORY USAGE reports. TTLs are as of %s. In a "
               "prefix, * stands for any id. Made by kvdump " PACKAGE_VERSION
               ".</footer></body></html>\n",
               show_time(report->dataset->now_ms).text);
}

int command_report(struct job *job)
{
    const struct options *options = &job->options;
    if (options->output == NULL && job->output.is_terminal)
        return error_set(&job->err, ERR_INVALID, "name the page with -o FILE.html");
    struct report report = {
        .out = job->out,
        .dataset = &job->dataset,
        .largest.limit = options->limit > 0 ? (size_t)options->limit : DEFAULT_LARGEST_COUNT,
    };
    prefix_tree_init(&report.prefixes, &options->prefixes);
    int status = job_scan(job, count_entry, &report);
    if (status == 0) {
        prefix_tree_sort(&report.prefixes);
        largest_sort(&report.largest);
        summary_note_foreign(&report.summary, &job->dataset.origin.notes);
        append_page(&report);
    }
    prefix_tree_release(&report.prefixes);
    largest_release(&report.largest);
    summary_release(&report.summary);
    return status;
}
