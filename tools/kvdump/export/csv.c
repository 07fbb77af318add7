/* tools/kvdump/export/csv.c: a row for each string and each element, for spreadsheets. */
#include "tools/kvdump/export/formats.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

#include <inttypes.h>

struct sheet {
    struct job *job;
    struct buf key_cells; /* What every row of the current key starts with. */
    enum rdb_type type;
    uint64_t index;
};

static void append_optional(struct buf *out, int64_t number, const char *after)
{
    if (number >= 0)
        buf_printf(out, "%" PRId64, number);
    buf_append_string(out, after);
}

static int write_row(void *context, const struct element *element)
{
    struct sheet *sheet = context;
    struct buf *out = sheet->job->out;
    buf_append_slice(out, buf_slice(&sheet->key_cells));
    if (sheet->type == RDB_LIST)
        buf_printf(out, "%" PRIu64, sheet->index++);
    else if (sheet->type == RDB_ZSET || sheet->type == RDB_HASH)
        escape_csv(out, element->member);
    buf_append_byte(out, ',');
    if (sheet->type == RDB_ZSET)
        escape_csv(out, slice_from_string(show_score(element->score).text));
    else
        escape_csv(out, sheet->type == RDB_HASH ? element->value : element->member);
    buf_append_byte(out, ',');
    append_optional(out, sheet->type == RDB_HASH ? element->deadline_ms : NO_DEADLINE, "\r\n");
    return job_drain(sheet->job);
}

static int write_entry(void *context, struct entry *entry, struct error *err)
{
    struct sheet *sheet = context;
    const struct rdb_item *item = &entry->item;
    sheet->type = item->type;
    sheet->index = 0;
    sheet->key_cells.size = 0;
    append_optional(&sheet->key_cells, item->db, ",");
    escape_csv(&sheet->key_cells, item->key);
    buf_printf(&sheet->key_cells, ",%s,", rdb_type_name(item->type));
    append_optional(&sheet->key_cells, item->deadline_ms, ",");
    if (entry_is_collection(entry))
        return entry_each(entry, write_row, sheet, err);
    return write_row(sheet, &(struct element){.member = item->string});
}

int export_csv(struct job *job)
{
    struct sheet sheet = {.job = job};
    buf_append_string(job->out, "db,key,type,deadline_ms,field,value,field_deadline_ms\r\n");
    int status = job_scan(job, write_entry, &sheet);
    buf_release(&sheet.key_cells);
    return status;
}
