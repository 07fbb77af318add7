/* tools/kvdump/commands/diff.c: remembers a fingerprint of each old key, compares the new keys with
 * those, and reads the old input again for the names of the keys that were not met. */
#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/tally/fingerprints.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

struct diff {
    struct job *job;
    struct fingerprints old;
    uint64_t added;
    uint64_t removed;
    uint64_t changed;
    uint64_t same;
};

/* `what` says how a changed key differs, and is NULL for the others. */
static int report(struct diff *diff, const char *change, const char *what,
                  const struct entry *entry)
{
    struct job *job = diff->job;
    const struct rdb_item *item = &entry->item;
    if (job->options.json) {
        json_open(&job->json, NULL, '{');
        json_text(&job->json, "change", change);
        json_text(&job->json, "what", what);
        json_optional(&job->json, "db", item->db);
        json_bytes(&job->json, "key", item->key);
        json_text(&job->json, "type", rdb_type_name(item->type));
        json_close(&job->json, '}');
    } else {
        buf_printf(job->out, "%-7s %-5s ", change, what != NULL ? what : "-");
        if (entry_is_key(entry))
            buf_printf(job->out, "%3d", item->db);
        else
            buf_append_string(job->out, "  -");
        buf_printf(job->out, "  %-8s ", rdb_type_name(item->type));
        escape_text(job->out, item->key);
        buf_append_byte(job->out, '\n');
    }
    return job_drain(job);
}

static int remember_old(void *context, struct entry *entry, struct error *err)
{
    struct diff *diff = context;
    struct fingerprint print;
    if (fingerprint_take(&print, entry, err) < 0)
        return err->code;
    fingerprints_add(&diff->old, &print);
    return 0;
}

static int compare_new(void *context, struct entry *entry, struct error *err)
{
    struct diff *diff = context;
    struct fingerprint new;
    if (fingerprint_take(&new, entry, err) < 0)
        return err->code;
    struct fingerprint *old = fingerprints_find(&diff->old, new.name);
    if (old == NULL) {
        diff->added++;
        return report(diff, "added", NULL, entry);
    }
    old->is_met = true;
    const char *what = NULL;
    if (old->type != new.type)
        what = "type";
    else if (old->value != new.value)
        what = "value";
    else if (old->deadlines != new.deadlines && !diff->job->options.ignore_ttl)
        what = "ttl";
    diff->same += what == NULL;
    diff->changed += what != NULL;
    return what != NULL ? report(diff, "changed", what, entry) : 0;
}

static int report_removed(void *context, struct entry *entry, struct error *err)
{
    struct diff *diff = context;
    struct fingerprint print;
    if (fingerprint_take(&print, entry, err) < 0)
        return err->code;
    const struct fingerprint *old = fingerprints_find(&diff->old, print.name);
    if (old == NULL || old->is_met)
        return 0;
    diff->removed++;
    return report(diff, "removed", NULL, entry);
}

static int compare(struct diff *diff, struct dataset *new)
{
    struct job *job = diff->job;
    struct error *err = &job->err;
    if (location_allow_rereading(&job->dataset.location, err) < 0 ||
        job_scan(job, remember_old, diff) < 0 || dataset_scan(new, compare_new, diff, err) < 0)
        return err->code;
    if (diff->same + diff->changed < diff->old.count && job_scan(job, report_removed, diff) < 0)
        return err->code;
    job_say_notes(job, &new->origin);
    if (!job->options.json) {
        buf_printf(job->out, "%s added, %s removed, %s changed, %s the same\n",
                   show_count(diff->added).text, show_count(diff->removed).text,
                   show_count(diff->changed).text, show_count(diff->same).text);
    }
    return diff->added > 0 || diff->same != diff->old.count ? JOB_FOUND_FAULT : 0;
}

int command_diff(struct job *job)
{
    const char *const *paths = job->options.operands;
    if (strcmp(paths[0], "-") == 0 && strcmp(paths[1], "-") == 0)
        return error_set(&job->err, ERR_INVALID, "only one input can be standard input");
    struct diff diff = {.job = job};
    struct dataset new;
    int status = dataset_open(&new, paths[1], &job->options.reading, &job->err);
    if (status == 0)
        status = compare(&diff, &new);
    dataset_close(&new);
    fingerprints_release(&diff.old);
    /* Only differences fill the output, so there were some if its reader has left. */
    return status == ERR_STOPPED ? JOB_FOUND_FAULT : status;
}
