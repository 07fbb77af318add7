#include "persist/import/plan.h"

#include "core/base/buf.h"
#include "core/base/words.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_RDB_NAME "dump.rdb"

enum { MANIFEST_SIZE_MAX = 1024 * 1024 };

/* Takes over the path. */
static void add_file(struct import_plan *plan, size_t at, char *path)
{
    size_t size = sizeof *plan->files;
    plan->files = mem_resize(NULL, plan->files, plan->count * size, (plan->count + 1) * size);
    memmove(&plan->files[at + 1], &plan->files[at], (plan->count++ - at) * size);
    plan->files[at] = path;
}

void import_plan_release(struct import_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        free(plan->files[i]);
    mem_free(NULL, plan->files, plan->count * sizeof *plan->files);
    free(plan->source);
    *plan = (struct import_plan){0};
}

struct manifest {
    const char *folder;
    struct import_plan *plan;
    bool has_base;
    struct buf words;
};

/* A line is pairs of words, as in "file appendonly.aof.1.base.rdb seq 1 type b". The types are the
 * base, increments in their order, and history, which the base has replaced. */
static const char *read_manifest_line(struct manifest *manifest, struct slice line)
{
    char *space = buf_reserve(&manifest->words, line.size);
    struct slice name = SLICE("");
    struct slice type = SLICE("");
    struct slice key;
    struct slice value;
    enum word_result result = words_next(&line, space, &key);
    if (result == WORD_END || (result == WORD_FOUND && key.size > 0 && key.data[0] == '#'))
        return NULL;
    for (; result == WORD_FOUND; result = words_next(&line, space, &key)) {
        if (words_next(&line, space + key.size, &value) != WORD_FOUND)
            break;
        space += key.size + value.size;
        if (slice_is(key, "file"))
            name = value;
        else if (slice_is(key, "type"))
            type = value;
    }
    if (result != WORD_END || name.size == 0)
        return "expected 'file NAME seq NUMBER type b|i|h'";
    if (memchr(name.data, '/', name.size) != NULL || memchr(name.data, '\0', name.size) != NULL)
        return "a file's name is a path";
    if (slice_is(type, "h"))
        return NULL;
    bool is_base = slice_is(type, "b");
    if (is_base ? manifest->has_base : !slice_is(type, "i"))
        return is_base ? "a second base file" : "a file's type is not b, i or h";
    manifest->has_base |= is_base;
    if (is_base && name.size > 4)
        manifest->plan->starts_with_rdb = slice_is(slice_after(name, name.size - 4), ".rdb");
    char *terminated = mem_string(name);
    add_file(manifest->plan, is_base ? 0 : manifest->plan->count,
             fs_join(manifest->folder, terminated));
    free(terminated);
    return NULL;
}

static int parse_manifest(struct manifest *manifest, struct slice text, struct error *err)
{
    if (text.size > MANIFEST_SIZE_MAX)
        return error_set(err, ERR_CORRUPT, "too large for a manifest");
    for (int number = 1; text.size > 0; number++) {
        const char *end = memchr(text.data, '\n', text.size);
        size_t size = end != NULL ? (size_t)(end - text.data) + 1 : text.size;
        const char *fault = read_manifest_line(manifest, slice_of(text.data, size));
        if (fault != NULL)
            return error_set(err, ERR_CORRUPT, "line %d: %s", number, fault);
        text = slice_after(text, size);
    }
    return manifest->plan->count > 0 ? 0 : error_set(err, ERR_CORRUPT, "it names no file");
}

int import_plan_manifest(struct fs *fs, const char *folder, const char *name,
                         struct import_plan *plan, struct error *err)
{
    struct manifest manifest = {.folder = folder, .plan = plan};
    struct buf text = {0};
    struct file file = {0};
    char *path = fs_join(folder, name);
    plan->source = mem_string(slice_from_string(folder));
    int status = file_open(&file, fs, path, FS_READ, err);
    if (status == 0) {
        size_t room = MANIFEST_SIZE_MAX + 1;
        ssize_t size = file_read(&file, buf_reserve(&text, room), room, 0, err);
        if (size < 0)
            status = (int)size;
        else if (parse_manifest(&manifest, slice_of(text.data, (size_t)size), err) < 0)
            status = error_add_place(err, path, ERROR_NO_OFFSET);
    }
    file_close(&file);
    buf_release(&manifest.words);
    buf_release(&text);
    free(path);
    return status;
}

struct search {
    struct fs *fs;
    const struct persist_settings *settings;
    struct error *err;
    int status;
    char *aof_folder;
    struct buf manifest_name;
    bool has_parts;
};

/* Only a file that is surely not there may be passed over. */
static bool exists(struct search *search, const char *folder, const char *name)
{
    char *path = fs_join(folder, name);
    struct fs_info info;
    int result = search->fs->stat(search->fs, path, &info);
    if (result < 0 && result != -ENOENT && result != -ENOTDIR)
        search->status = error_from_errno(search->err, path, ERROR_NO_OFFSET, "stat", -result);
    free(path);
    return result == 0;
}

static void note_part(void *context, const char *name)
{
    struct search *search = context;
    const char *stem = search->settings->appendfilename;
    search->has_parts |= strncmp(name, stem, strlen(stem)) == 0;
}

static const char *find_rdb(struct search *search)
{
    const struct persist_settings *settings = search->settings;
    if (exists(search, settings->dir, settings->dbfilename))
        return settings->dbfilename;
    return exists(search, settings->dir, DEFAULT_RDB_NAME) ? DEFAULT_RDB_NAME : NULL;
}

/* Parts without their manifest count as an AOF, so that reading it fails. */
static const char *find_aof(struct search *search)
{
    const struct persist_settings *settings = search->settings;
    if (exists(search, search->aof_folder, buf_string(&search->manifest_name)))
        return settings->appenddirname;
    if (exists(search, settings->dir, settings->appendfilename))
        return settings->appendfilename;
    search->fs->list(search->fs, search->aof_folder, note_part, search);
    return search->has_parts ? settings->appenddirname : NULL;
}

static int choose(struct search *search, struct import_plan *plan)
{
    const struct persist_settings *settings = search->settings;
    const char *rdb = find_rdb(search);
    const char *aof = find_aof(search);
    const char *chosen = aof != NULL && (rdb == NULL || settings->appendonly) ? aof : rdb;
    if (search->status < 0 || chosen == NULL)
        return search->status;
    if (rdb != NULL && aof != NULL) {
        snprintf(plan->reason, sizeof plan->reason,
                 "chose Redis's %s and not %s, as Redis does when appendonly is %s", chosen,
                 chosen == aof ? rdb : aof, settings->appendonly ? "yes" : "no");
    } else {
        snprintf(plan->reason, sizeof plan->reason, "chose Redis's %s, because there is no %s",
                 chosen, chosen == aof ? "RDB file" : "append-only file");
    }
    if (chosen == settings->appenddirname) {
        return import_plan_manifest(search->fs, search->aof_folder,
                                    buf_string(&search->manifest_name), plan, search->err);
    }
    plan->starts_with_rdb = chosen == rdb;
    plan->source = fs_join(settings->dir, chosen);
    add_file(plan, 0, fs_join(settings->dir, chosen));
    return 0;
}

int import_find(struct fs *fs, const struct persist_settings *settings, struct import_plan *plan,
                struct error *err)
{
    struct search search = {.fs = fs, .settings = settings, .err = err};
    *plan = (struct import_plan){0};
    search.aof_folder = fs_join(settings->dir, settings->appenddirname);
    buf_printf(&search.manifest_name, "%s.manifest", settings->appendfilename);
    int status = choose(&search, plan);
    buf_release(&search.manifest_name);
    free(search.aof_folder);
    return status;
}
