#include "core/base/words.h"
#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/export/jsonl.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

struct get {
    struct job *job;
    struct slice key;
    enum rdb_type type;
    bool found;
    int other_db; /* One that has the key but was not asked about, or RDB_NO_DB. */
};

static int print_element(void *context, const struct element *element)
{
    const struct get *get = context;
    struct buf *out = get->job->out;
    if (get->type == RDB_ZSET) {
        buf_printf(out, "%s  ", show_score(element->score).text);
    } else if (get->type == RDB_HASH) {
        escape_word(out, element->member);
        if (element->deadline_ms != NO_DEADLINE)
            buf_printf(out, " (until %s)", show_time(element->deadline_ms).text);
        buf_append_string(out, "  ");
    }
    escape_text(out, get->type == RDB_HASH ? element->value : element->member);
    buf_append_byte(out, '\n');
    return job_drain(get->job);
}

static int print_value(struct get *get, struct entry *entry, struct error *err)
{
    struct job *job = get->job;
    const struct rdb_item *item = &entry->item;
    get->type = item->type;
    if (item->type == RDB_STRING || item->type == RDB_FUNCTION) {
        if (job->options.raw && !job->output.is_terminal)
            return job->output.sink.write(&job->output.sink, item->string, err);
        escape_text(job->out, item->string);
        buf_append_byte(job->out, '\n');
        return 0;
    }
    if (job->options.raw)
        return error_set(err, ERR_INVALID, "--raw is for strings, not a %s",
                         rdb_type_name(item->type));
    if (entry_is_collection(entry))
        return entry_each(entry, print_element, get, err);
    if (entry_measure(entry, err) < 0)
        return err->code;
    buf_printf(job->out, "(%s of %s", item->encoding, show_amount(entry->memory, "byte").text);
    if (entry->length != RDB_UNKNOWN)
        buf_printf(job->out, " and length %s", show_count((uint64_t)entry->length).text);
    buf_append_string(job->out, ", whose contents kvdump does not decode)\n");
    return 0;
}

/* It reads on to the end even after the key, since a checksum there may disown the value. */
static int show_if_wanted(void *context, struct entry *entry, struct error *err)
{
    struct get *get = context;
    struct job *job = get->job;
    const struct filter *filter = &job->options.reading.filter;
    if (!slice_equal(entry->item.key, get->key))
        return 0;
    if (!entry_is_key(entry) && filter->wanted_types == 0)
        return 0;
    if (filter->dbs.size == 0 && entry->item.db > 0) {
        get->other_db = entry->item.db;
        return 0;
    }
    get->found = true;
    if (deadline_has_passed(entry->item.deadline_ms, job->dataset.now_ms)) {
        remarks_add(&job->dataset.origin.notes, "the key expired at %s",
                    show_time(MAX(entry->item.deadline_ms, 1)).text);
    }
    return job->options.json ? jsonl_write(job, entry, err) : print_value(get, entry, err);
}

static int find_and_show(struct get *get)
{
    struct job *job = get->job;
    int status = job_scan(job, show_if_wanted, get);
    if (status < 0 || get->found)
        return status;
    if (get->other_db == RDB_NO_DB)
        job_say(job, "no such key");
    else
        job_say(job, "no such key in database 0; try --db %d", get->other_db);
    return JOB_FOUND_FAULT;
}

int command_get(struct job *job)
{
    struct get get = {
        .job = job, .key = slice_from_string(job->options.operands[1]), .other_db = RDB_NO_DB};
    struct buf decoded = {0};
    struct slice line = get.key;
    int status = 0;
    if (job->options.quoted && line.size > 0 && line.data[0] == '"' &&
        (words_next(&line, buf_reserve(&decoded, line.size), &get.key) != WORD_FOUND ||
         line.size > 0))
        status = error_set(&job->err, ERR_INVALID, "--quoted: the key's quotes are not balanced");
    if (status == 0)
        status = find_and_show(&get);
    buf_release(&decoded);
    return status;
}
