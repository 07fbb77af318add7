#include "tools/kvdump/input/locate.h"

#include "persist/folder/listing.h"
#include "persist/import/import.h"
#include "persist/log/format.h"
#include "persist/snapshot/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MANIFEST_ENDING ".manifest"

/* Enough for the fields with which an RDB file starts. */
enum { HEAD_SIZE = 4096 };

static bool ends_with(const char *text, const char *ending)
{
    size_t size = strlen(text);
    return size >= strlen(ending) && strcmp(text + size - strlen(ending), ending) == 0;
}

const char *path_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL ? slash + 1 : path;
}

static void set_path(struct location *location, const char *path)
{
    char *copy = mem_string(slice_from_string(path));
    free(location->path);
    location->path = copy;
}

static int read_head(struct location *location, struct error *err)
{
    struct byte_source *file = descriptor_source_init(&location->file, location->fd);
    location->start = file->size > 0 ? lseek(location->fd, 0, SEEK_CUR) : -1;
    struct slice run;
    do {
        if (file->next(file, &run, err) < 0)
            return error_add_place(err, location->path, ERROR_NO_OFFSET);
        buf_append_slice(&location->head, run);
    } while (run.size > 0 && location->head.size < HEAD_SIZE);
    return 0;
}

/* Faults are left for the real reading to report. */
static void classify_keys(struct location *location, struct origin *origin)
{
    static const char *const formats[] = {
        [SNAPSHOT_CONTAINER] = "kvd snapshot",
        [SNAPSHOT_PLAIN_RDB] = "RDB file",
        [SNAPSHOT_ZSTD_RDB] = "RDB file, compressed with zstd",
    };
    struct memory_source head;
    struct snapshot_reader *reader =
        snapshot_reader_create(memory_source_init(&head, buf_slice(&location->head), NULL));
    struct error ignored;
    struct rdb_item item;
    if (snapshot_open(reader, &ignored) == 0)
        rdb_next(snapshot_rdb(reader), &item, &ignored);
    const struct rdb_info *info = rdb_reader_info(snapshot_rdb(reader));
    /* The base of a multi-part AOF calls itself a preamble, but no commands follow it. */
    bool is_aof =
        snapshot_form(reader) == SNAPSHOT_PLAIN_RDB &&
        (info->preamble ? !ends_with(location->path, ".rdb") : ends_with(location->path, ".aof"));
    location->kind = is_aof ? LOCATION_AOF : LOCATION_KEYS;
    location->rdb_version = is_aof ? 0 : info->version;
    origin->format = is_aof ? "append-only file with a preamble" : formats[snapshot_form(reader)];
    snapshot_reader_destroy(reader);
}

static int classify_file(struct location *location, struct origin *origin, struct error *err)
{
    if (read_head(location, err) < 0)
        return err->code;
    struct slice head = buf_slice(&location->head);
    origin->file_bytes = location->file.source.size;
    if (segment_has_magic(head)) {
        location->kind = LOCATION_SEGMENT;
        origin->format = "kvd log segment";
        if (!location->owns_fd || location->start < 0)
            return error_set(err, ERR_INVALID, "a log segment must be given by its path");
    } else if (head.size > 0 ? import_starts_commands(head) : ends_with(location->path, ".aof")) {
        location->kind = LOCATION_AOF;
        origin->format = "append-only file";
    } else {
        classify_keys(location, origin);
    }
    return 0;
}

static int open_file(struct location *location, struct origin *origin, struct error *err)
{
    location->fd = open(location->path, O_RDONLY);
    if (location->fd < 0)
        return error_from_errno(err, location->path, ERROR_NO_OFFSET, "open", errno);
    location->owns_fd = true;
    return classify_file(location, origin, err);
}

static void use_parts(struct location *location, struct origin *origin)
{
    location->kind = LOCATION_AOF_PARTS;
    origin->format = "multi-part append-only file";
    for (size_t i = 0; i < location->plan.count; i++) {
        struct stat info;
        if (stat(location->plan.files[i], &info) == 0)
            origin->file_bytes += (uint64_t)info.st_size;
    }
}

static int open_manifest(struct location *location, const char *path, struct origin *origin,
                         struct error *err)
{
    char *copy = mem_string(slice_from_string(path));
    int status =
        import_plan_manifest(fs_blocking(), dirname(copy), path_name(path), &location->plan, err);
    free(copy);
    use_parts(location, origin);
    return status;
}

struct manifest_search {
    const char *folder;
    char *path;
    int count;
};

static void note_manifest(void *context, const char *name)
{
    struct manifest_search *search = context;
    if (ends_with(name, MANIFEST_ENDING) && strncmp(name, "temp-", strlen("temp-")) != 0 &&
        search->count++ == 0)
        search->path = fs_join(search->folder, name);
}

static int open_aof_folder(struct location *location, struct origin *origin, struct error *err)
{
    struct fs *fs = fs_blocking();
    struct manifest_search search = {.folder = location->path};
    fs->list(fs, location->path, note_manifest, &search);
    int status = search.count == 1
                     ? open_manifest(location, search.path, origin, err)
                     : error_set(err, ERR_INVALID, "%s: %s", location->path,
                                 search.count == 0 ? "the folder holds no data of kvd or Redis"
                                                   : "the folder has several manifests; name one");
    free(search.path);
    return status;
}

static int open_redis_folder(struct location *location, const struct persist_settings *settings,
                             struct origin *origin, struct error *err)
{
    struct import_plan *plan = &location->plan;
    struct persist_settings here = *settings;
    here.dir = location->path;
    if (import_find(fs_blocking(), &here, plan, err) < 0)
        return err->code;
    if (plan->count == 0)
        return open_aof_folder(location, origin, err);
    remarks_add(&origin->notes, "%s", plan->reason);
    set_path(location, plan->source);
    if (strcmp(plan->source, plan->files[0]) == 0)
        return open_file(location, origin, err);
    use_parts(location, origin);
    return 0;
}

static int open_folder(struct location *location, const struct persist_settings *settings,
                       struct origin *origin, struct error *err)
{
    struct listing listing;
    int status = listing_read(&listing, fs_blocking(), location->path, err);
    bool is_ours =
        listing_count(&listing, FILE_SNAPSHOT) + listing_count(&listing, FILE_SEGMENT) > 0;
    listing_release(&listing);
    if (status < 0 || !is_ours)
        return status < 0 ? status : open_redis_folder(location, settings, origin, err);
    location->kind = LOCATION_DATA_FOLDER;
    origin->format = "kvd data folder";
    return 0;
}

int location_open(struct location *location, const char *path,
                  const struct persist_settings *settings, struct origin *origin, struct error *err)
{
    bool is_stdin = strcmp(path, "-") == 0;
    *location = (struct location){.fd = STDIN_FILENO};
    set_path(location, is_stdin ? "standard input" : path);
    if (is_stdin && isatty(STDIN_FILENO))
        return error_set(err, ERR_INVALID, "standard input is a terminal, not a file");
    if (is_stdin)
        return classify_file(location, origin, err);
    struct stat info;
    if (stat(path, &info) == 0 && S_ISDIR(info.st_mode))
        return open_folder(location, settings, origin, err);
    if (ends_with(path, MANIFEST_ENDING))
        return open_manifest(location, path, origin, err);
    return open_file(location, origin, err);
}

void location_close(struct location *location)
{
    if (location->owns_fd)
        close(location->fd);
    descriptor_source_release(&location->file);
    buf_release(&location->head);
    import_plan_release(&location->plan);
    free(location->path);
}

struct byte_source *location_source(struct location *location)
{
    if (location->start >= 0 && lseek(location->fd, location->start, SEEK_SET) >= 0)
        return &location->file.source;
    return memory_source_init(&location->whole, buf_slice(&location->head), &location->file.source);
}

int location_allow_rereading(struct location *location, struct error *err)
{
    if (location->kind != LOCATION_KEYS || location->start >= 0)
        return 0;
    int copy = temporary_file_open(err);
    if (copy < 0)
        return copy;
    struct byte_source *pipe = location_source(location);
    struct slice run;
    int status;
    while ((status = pipe->next(pipe, &run, err)) == 0 && run.size > 0 &&
           (status = temporary_file_write(copy, run, err)) == 0)
        continue;
    if (location->owns_fd)
        close(location->fd);
    descriptor_source_release(&location->file);
    descriptor_source_init(&location->file, copy);
    location->fd = copy;
    location->owns_fd = true;
    location->start = 0;
    return status;
}

/* NULL if there is no such folder. */
static char *real_folder_of(const char *path)
{
    char *copy = mem_string(slice_from_string(path));
    char *folder = realpath(dirname(copy), NULL);
    free(copy);
    return folder;
}

static bool lies_in(const char *path, const char *top)
{
    return path != NULL && top != NULL && strncmp(path, top, strlen(top)) == 0 &&
           (path[strlen(top)] == '\0' || path[strlen(top)] == '/');
}

static bool is_named_as_a_result(const char *path)
{
    return ends_with(path, ".html") || ends_with(path, ".csv") || ends_with(path, ".jsonl") ||
           ends_with(path, ".resp");
}

bool location_would_change(const char *path, const char *output)
{
    char *input = ends_with(path, MANIFEST_ENDING)
                      ? real_folder_of(path)
                      : realpath(strcmp(path, "-") == 0 ? "/dev/stdin" : path, NULL);
    char *existing = realpath(output, NULL);
    char *folder = real_folder_of(output);
    struct stat info;
    enum file_role role;
    uint64_t number;
    bool replaces = lies_in(existing, input) && stat(existing, &info) == 0 &&
                    S_ISREG(info.st_mode) &&
                    (strcmp(existing, input) == 0 || !is_named_as_a_result(existing));
    bool joins = lies_in(folder, input) && file_name_parse(path_name(output), &role, &number);
    free(input);
    free(existing);
    free(folder);
    return replaces || joins;
}
