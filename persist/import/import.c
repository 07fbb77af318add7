#include "persist/import/import.h"

#include "core/base/buf.h"
#include "persist/rdb/file_source.h"
#include "persist/snapshot/reader.h"

enum { COMMANDS_PER_REPORT = 2048 };

struct import {
    const struct import_target *target;
    struct import_result *result;
    uint64_t bytes_before; /* In the files that have been read. */
    struct load_progress progress;
    enum { EXPECT_ANY, EXPECT_RDB, EXPECT_COMMANDS } expected;
    enum { ADVISE_NOTHING, ADVISE_FILTER, ADVISE_SAVE } advice; /* Should it be unsupported. */
};

static bool report(struct import *import, uint64_t offset)
{
    const struct load_options *load = &import->target->load;
    import->progress.bytes = import->bytes_before + offset;
    return load->progress == NULL || load->progress(load->context, &import->progress);
}

static bool report_keys(void *context, const struct load_progress *progress)
{
    struct import *import = context;
    import->progress.keys = progress->keys;
    return report(import, progress->bytes);
}

static int pass_foreign(void *context, struct rdb_reader *reader, const struct rdb_item *item,
                        struct error *err)
{
    const struct load_options *load = &((struct import *)context)->target->load;
    return load->foreign(load->context, reader, item, err);
}

static int pass_command(void *context, const struct aof_command *command, struct error *err)
{
    struct import *import = context;
    if (++import->result->commands % COMMANDS_PER_REPORT == 0 && !report(import, command->offset))
        return error_set(err, ERR_STOPPED, "loading was stopped");
    int status = import->target->command(import->target->load.context, command, err);
    enum rdb_type type;
    if (status < 0)
        import->advice = aof_makes_foreign(command->argv[0], &type) ? ADVISE_FILTER : ADVISE_SAVE;
    return status;
}

bool import_starts_commands(struct slice start)
{
    return start.size == 0 || start.data[0] == '*' || start.data[0] == '#';
}

static int read_keys(struct import *import, struct snapshot_reader *reader, struct error *err)
{
    const struct import_target *target = import->target;
    if (target->store != NULL) {
        struct load_options options = {import, report_keys,
                                       target->load.foreign != NULL ? pass_foreign : NULL};
        return snapshot_load(reader, target->store, &options, err);
    }
    struct rdb_item item;
    int status;
    while ((status = rdb_next(snapshot_rdb(reader), &item, err)) > 0)
        continue;
    return status < 0 ? status : snapshot_finish(reader, err);
}

/* Redis ignores whatever follows an RDB file, unless it is the preamble of an AOF. */
static int read_after_keys(struct import *import, struct rdb_reader *rdb, struct byte_source *rest,
                           struct error *err)
{
    struct peeked_source after;
    if (peeked_source_init(&after, rest, err) < 0)
        return err->code;
    if (!rdb_reader_info(rdb)->preamble && !import_starts_commands(peeked_start(&after)))
        return 0;
    return aof_read(&after.source, rdb_reader_offset(rdb), pass_command, import,
                    &import->result->tail, err);
}

static int read_source(struct import *import, struct byte_source *source, struct error *err)
{
    struct peeked_source peeked;
    if (peeked_source_init(&peeked, source, err) < 0)
        return err->code;
    if (import->expected == EXPECT_COMMANDS ||
        (import->expected == EXPECT_ANY && import_starts_commands(peeked_start(&peeked))))
        return aof_read(&peeked.source, 0, pass_command, import, &import->result->tail, err);

    struct snapshot_reader *reader = snapshot_reader_create(&peeked.source);
    int status = snapshot_open(reader, err);
    if (status == 0) {
        status = read_keys(import, reader, err);
        if (status < 0 && !rdb_reader_has_failed(snapshot_rdb(reader)))
            import->advice = ADVISE_FILTER;
        import->result->rdb = *rdb_reader_info(snapshot_rdb(reader));
    }
    if (status == 0 && snapshot_form(reader) == SNAPSHOT_PLAIN_RDB)
        status = read_after_keys(import, snapshot_rdb(reader), snapshot_rest(reader), err);
    snapshot_reader_destroy(reader);
    return status;
}

int import_read_source(struct byte_source *source, const struct import_target *target,
                       struct import_result *result, struct error *err)
{
    struct import import = {.target = target, .result = result};
    import.progress.total_bytes = source->size;
    *result = (struct import_result){0};
    return read_source(&import, source, err);
}

static int read_file(struct import *import, const struct file *file, bool is_last,
                     struct error *err)
{
    const struct aof_tail *tail = &import->result->tail;
    struct file_source source;
    int status = file_source_init(&source, file, err);
    if (status == 0)
        status = read_source(import, &source.source, err);
    if (status == 0 && tail->size > 0 && !is_last) {
        error_set(err, ERR_CORRUPT, "it has been cut short, although another file follows it");
        status = error_add_place(err, NULL, tail->offset);
    }
    import->bytes_before += source.offset;
    file_source_release(&source);
    return status < 0 ? error_add_place(err, file->path, ERROR_NO_OFFSET) : 0;
}

static void append_shell_word(struct buf *out, const char *word)
{
    buf_append_byte(out, '\'');
    for (; *word != '\0'; word++) {
        if (*word == '\'')
            buf_append_string(out, "'\\'");
        buf_append_byte(out, *word);
    }
    buf_append_byte(out, '\'');
}

static void add_advice(const struct import *import, const char *source, struct error *err)
{
    struct error cause = *err;
    struct buf word = {0};
    append_shell_word(&word, source);
    if (import->advice == ADVISE_FILTER) {
        error_set(err, cause.code,
                  "%s. To leave out streams, modules and functions, make a folder NEW_DIR, run "
                  "`kvdump export %s --exclude-type stream,module,function -o NEW_DIR/dump.rdb` "
                  "and start on NEW_DIR",
                  cause.message, buf_string(&word));
    } else if (import->advice == ADVISE_SAVE) {
        error_set(err, cause.code,
                  "%s. Let Redis SAVE, and start on a folder that has only its RDB file",
                  cause.message);
    }
    err->offset = cause.offset;
    buf_release(&word);
}

int import_read(struct fs *fs, const struct import_plan *plan, const struct import_target *target,
                struct import_result *result, struct error *err)
{
    struct import import = {.target = target, .result = result};
    *result = (struct import_result){0};
    /* All are opened first, since a running Redis removes them when it rewrites its AOF. */
    struct file *files = mem_zalloc(NULL, (plan->count + 1) * sizeof *files);
    int status = 0;
    for (size_t i = 0; status == 0 && i < plan->count; i++) {
        result->file = i;
        status = file_open(&files[i], fs, plan->files[i], FS_READ, err);
        int64_t size = status == 0 ? fs->size(fs, files[i].fd) : 0;
        import.progress.total_bytes += (uint64_t)MAX(size, 0);
    }
    for (size_t i = 0; status == 0 && i < plan->count; i++) {
        result->file = i;
        import.expected = i > 0 ? EXPECT_COMMANDS : plan->starts_with_rdb ? EXPECT_RDB : EXPECT_ANY;
        status = read_file(&import, &files[i], i + 1 == plan->count, err);
    }
    for (size_t i = 0; i < plan->count; i++)
        file_close(&files[i]);
    mem_free(NULL, files, (plan->count + 1) * sizeof *files);
    if (status == ERR_UNSUPPORTED && target->load.foreign == NULL)
        add_advice(&import, plan->source, err);
    return status;
}
