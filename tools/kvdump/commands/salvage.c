#include "persist/folder/folder.h"
#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

struct salvage {
    struct job *job;
    struct filter filter;
    struct buf unwanted; /* Each is a struct unwanted_key and the key's bytes. */
};

struct unwanted_key {
    int db;
    size_t size;
};

static int sort_out(void *context, struct entry *entry, struct error *err)
{
    (void)err;
    struct salvage *salvage = context;
    struct dataset *dataset = &salvage->job->dataset;
    const struct rdb_item *item = &entry->item;
    bool wanted = filter_passes(&salvage->filter, item, dataset->now_ms);
    if (wanted && rdb_type_is_held(item->type))
        return 0;
    if (wanted) {
        struct buf name = {0};
        rdb_item_describe(item, &name);
        remarks_add(&dataset->origin.losses, "%s: left out, because kvd cannot hold the type %s",
                    buf_string(&name), rdb_type_name(item->type));
        buf_release(&name);
    }
    if (entry_is_key(entry)) {
        struct unwanted_key key = {item->db, item->key.size};
        buf_append(&salvage->unwanted, &key, sizeof key);
        buf_append_slice(&salvage->unwanted, item->key);
    }
    return 0;
}

/* A store cannot change while it is walked, so the keys are listed first. */
static int remove_unwanted(struct job *job, struct store *store)
{
    struct filter *filter = &job->options.reading.filter;
    struct salvage salvage = {.job = job, .filter = *filter};
    *filter = (struct filter){0};
    int status = job_scan(job, sort_out, &salvage);
    *filter = salvage.filter;
    for (struct slice rest = buf_slice(&salvage.unwanted); rest.size > 0;) {
        struct unwanted_key key;
        memcpy(&key, rest.data, sizeof key);
        struct db *db = &store->dbs[key.db];
        db_delete(db, db_find(db, slice_of(rest.data + sizeof key, key.size)), false);
        rest = slice_after(rest, sizeof key + key.size);
    }
    buf_release(&salvage.unwanted);
    return status;
}

static void print_text(struct job *job, uint64_t keys)
{
    const struct origin *origin = &job->dataset.origin;
    remarks_print(&origin->losses, "loss", job->out);
    remarks_print(&origin->notes, "note", job->out);
    buf_printf(job->out, "wrote %s to ", show_amount(keys, "key").text);
    escape_text(job->out, slice_from_string(job->options.output));
    buf_printf(job->out, ", after replaying %s", show_amount(origin->commands, "command").text);
    if (origin->last_command_ms > 0)
        buf_printf(job->out, " up to %s", show_time(origin->last_command_ms).text);
    buf_append_string(job->out, origin->losses.count == 0 ? "; no damage was met\n" : "\n");
    if (origin->losses.count > 0 && origin->commands > 0) {
        buf_append_string(job->out, "Keys that the lost parts wrote may be missing, incomplete or "
                                    "out of date, and deleted keys may be back.\n");
    }
}

static void print_json(struct job *job, uint64_t keys)
{
    const struct origin *origin = &job->dataset.origin;
    json_open(&job->json, NULL, '{');
    json_text(&job->json, "folder", job->options.output);
    json_count(&job->json, "keys", keys);
    json_count(&job->json, "commands", origin->commands);
    remarks_json(&origin->losses, "losses", &job->json);
    remarks_json(&origin->notes, "notes", &job->json);
    json_close(&job->json, '}');
}

static void note_name(void *context, const char *name)
{
    if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 && strcmp(name, "lost+found") != 0)
        *(bool *)context = true;
}

int command_salvage(struct job *job)
{
    const char *folder = job->options.output;
    struct fs *fs = fs_blocking();
    bool has_files = false;
    if (folder == NULL || folder[0] == '\0' || strcmp(folder, "-") == 0)
        return error_set(&job->err, ERR_INVALID, "name the new folder with -o DIR");
    fs->list(fs, folder, note_name, &has_files);
    if (has_files)
        return error_set(&job->err, ERR_INVALID, "%s: the folder is not empty", folder);

    if (dataset_rescue(&job->dataset, job->options.stop_at_damage, &job->err) < 0)
        return job->err.code;
    struct store *store = job->dataset.rebuild->engine->store;
    if (remove_unwanted(job, store) < 0 || folder_write_store(fs, folder, store, &job->err) < 0)
        return job->err.code;
    (job->options.json ? print_json : print_text)(job, store_key_count(store));
    return job->dataset.origin.losses.count > 0 ? JOB_FOUND_FAULT : 0;
}
