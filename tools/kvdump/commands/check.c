#include "core/base/digest.h"
#include "persist/rdb/seen.h"
#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/tally/summary.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

enum {
    /* The keys of a file, and the members of a collection, among which repeats are looked for. */
    REMEMBERED_MAX = 1 << 20,
    FILE_BYTES_PER_KEY = 32, /* A low guess, to size the table. */
    WAITING_MAX = 8,
};

/* A key waits while its place in the table comes in from memory. */
struct waiting_key {
    uint64_t digest;
    struct rdb_item item;
    char key[RDB_DESCRIBED_BYTES + 1];
};

struct check {
    struct job *job;
    struct summary summary;
    struct seen keys;
    struct seen members;
    const struct rdb_item *item;
    struct waiting_key waiting[WAITING_MAX];
    size_t waiting_count;
};

static int report_repeat(struct check *check, const struct rdb_item *item, const char *what)
{
    error_set(&check->job->err, ERR_CORRUPT, "%s", what);
    return rdb_item_add_context(item, &check->job->err);
}

static int check_waiting_keys(struct check *check)
{
    for (size_t i = 0; i < check->waiting_count; i++) {
        if (!seen_add(&check->keys, check->waiting[i].digest))
            return report_repeat(check, &check->waiting[i].item, "it is in the file twice");
    }
    check->waiting_count = 0;
    return 0;
}

static int check_key(struct check *check, const struct rdb_item *item)
{
    if (check->waiting_count == WAITING_MAX && check_waiting_keys(check) < 0)
        return ERR_CORRUPT;
    if (check->keys.capacity == 0)
        seen_reserve(&check->keys, check->job->dataset.origin.file_bytes / FILE_BYTES_PER_KEY);
    struct waiting_key *waiting = &check->waiting[check->waiting_count++];
    waiting->digest = digest_of(item->key) + (uint64_t)item->db;
    seen_prefetch(&check->keys, waiting->digest);
    size_t size = MIN(item->key.size, sizeof waiting->key);
    waiting->item = *item;
    waiting->item.key = slice_of(memcpy(waiting->key, item->key.data, size), size);
    return 0;
}

static int check_element(void *context, const struct element *element)
{
    struct check *check = context;
    if (check->item->type == RDB_LIST || seen_add(&check->members, digest_of(element->member)))
        return 0;
    return report_repeat(check, check->item, "it has a member twice");
}

static int check_entry(void *context, struct entry *entry, struct error *err)
{
    struct check *check = context;
    summary_add(&check->summary, entry, 0);
    if (check->job->dataset.rebuild != NULL) /* Loading it has checked it. */
        return 0;
    if (entry_is_key(entry) && check_key(check, &entry->item) < 0)
        return err->code;
    if (!entry_is_collection(entry))
        return 0;
    check->item = &entry->item;
    seen_clear(&check->members);
    return entry_each(entry, check_element, check, err);
}

static void print_text(struct job *job, const struct summary *summary)
{
    const struct origin *origin = &job->dataset.origin;
    escape_text(job->out, slice_from_string(job->dataset.location.path));
    buf_printf(job->out, ": OK: %s, %s, %s", origin->format, show_size(origin->file_bytes).text,
               show_amount(summary->all.keys, "key").text);
    if (origin->commands > 0)
        buf_printf(job->out, " after %s", show_amount(origin->commands, "command").text);
    buf_append_byte(job->out, '\n');
    remarks_print(&origin->notes, "note", job->out);
}

/* An error's message is "FILE: offset N: cause", but either place may be missing. */
static void json_fault(struct json *json, const struct error *err)
{
    const char *place = strstr(err->message, ": offset ");
    const char *cause = strstr(place != NULL ? place + 1 : err->message, ": ");
    const char *file_end = place != NULL ? place : cause;
    json_open(json, "error", '{');
    json_bool(json, "damage", err->code == ERR_CORRUPT);
    if (file_end != NULL)
        json_bytes(json, "file", slice_of(err->message, (size_t)(file_end - err->message)));
    json_optional(json, "offset", (int64_t)err->offset);
    json_text(json, "cause", cause != NULL ? cause + 2 : err->message);
    json_close(json, '}');
}

static void print_json(struct job *job, const struct summary *summary, int status)
{
    struct json *json = &job->json;
    json_open(json, NULL, '{');
    json_text(json, "path", job->dataset.location.path);
    json_bool(json, "ok", status == 0);
    if (status == 0) {
        json_count(json, "keys", summary->all.keys);
        json_count(json, "commands", job->dataset.origin.commands);
    } else {
        json_fault(json, &job->err);
    }
    remarks_json(&job->dataset.origin.notes, "notes", json);
    json_close(json, '}');
}

int command_check(struct job *job)
{
    struct origin *origin = &job->dataset.origin;
    struct check check = {
        .job = job, .keys.limit = REMEMBERED_MAX, .members.limit = REMEMBERED_MAX};
    int status = job_scan(job, check_entry, &check);
    if (status == 0 && check_waiting_keys(&check) < 0)
        status = error_add_place(&job->err, job->dataset.location.path, ERROR_NO_OFFSET);
    if (status == 0 && origin->rdb.version != 0 && !origin->rdb.checksummed)
        remarks_add(&origin->notes,
                    "the RDB data has no checksum, so only its structure is verified");
    if (status == 0)
        summary_note_foreign(&check.summary, &origin->notes);
    if (job->options.json)
        print_json(job, &check.summary, status);
    else if (status == 0)
        print_text(job, &check.summary);
    summary_release(&check.summary);
    seen_release(&check.keys);
    seen_release(&check.members);
    return status;
}
