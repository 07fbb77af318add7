#include "tools/kvdump/input/dataset.h"

#include "io/clock.h"
#include "persist/folder/survey.h"
#include "persist/rdb/writer.h"
#include "tools/kvdump/input/rescue.h"

enum { STEPS_PER_PROGRESS = 1024 };

struct scan {
    struct dataset *dataset;
    entry_visitor *visit;
    void *context;
    struct error *err;
    struct entry blank; /* What every entry starts as. */
    struct snapshot_reader *snapshot;
    uint64_t steps;
};

int dataset_open(struct dataset *dataset, const char *path, struct reading *reading,
                 struct error *err)
{
    *dataset = (struct dataset){.reading = reading, .now_ms = reading->now_ms};
    return location_open(&dataset->location, path, &reading->config.persist, &dataset->origin, err);
}

void dataset_close(struct dataset *dataset)
{
    rebuild_destroy(dataset->rebuild);
    location_close(&dataset->location);
    origin_release(&dataset->origin);
}

static void settle_time(struct dataset *dataset)
{
    if (dataset->now_ms == 0)
        dataset->now_ms = origin_time_ms(&dataset->origin);
    if (dataset->now_ms == 0)
        dataset->now_ms = clock_wall_ms();
}

static void tick(void *context)
{
    struct scan *scan = context;
    if (++scan->steps % STEPS_PER_PROGRESS == 0 && scan->snapshot != NULL) {
        progress_show(&scan->dataset->reading->progress, snapshot_offset(scan->snapshot),
                      scan->dataset->origin.file_bytes);
    }
}

static int offer(struct scan *scan, struct entry *entry)
{
    tick(scan);
    if (!filter_passes(&scan->dataset->reading->filter, &entry->item, scan->dataset->now_ms))
        return 0;
    return scan->visit(scan->context, entry, scan->err);
}

static int check_stop_point(struct dataset *dataset, struct error *err)
{
    struct history history = {.until = dataset->reading->until, .origin = &dataset->origin};
    return history_finish(&history, 0, err);
}

static int check_rest(struct scan *scan)
{
    struct peeked_source rest;
    if (snapshot_form(scan->snapshot) != SNAPSHOT_PLAIN_RDB)
        return snapshot_finish(scan->snapshot, scan->err);
    if (peeked_source_init(&rest, snapshot_rest(scan->snapshot), scan->err) < 0)
        return scan->err->code;
    if (rest.start_size == 0)
        return 0;
    if (import_starts_commands(peeked_start(&rest))) {
        return error_set(scan->err, ERR_UNSUPPORTED,
                         "commands follow the RDB data; give it as a file whose name ends in .aof");
    }
    if (!scan->dataset->was_scanned)
        remarks_add(&scan->dataset->origin.notes, "bytes follow the RDB data; Redis ignores them");
    return 0;
}

static int stream_entries(struct scan *scan, struct snapshot_reader *snapshot, const char *path)
{
    struct dataset *dataset = scan->dataset;
    struct error *err = scan->err;
    struct entry entry = scan->blank;
    entry.reader = snapshot_rdb(snapshot);
    scan->snapshot = snapshot;
    int status = rdb_next(entry.reader, &entry.item, err);
    origin_take_snapshot(&dataset->origin, snapshot);
    settle_time(dataset);
    if (status >= 0 && check_stop_point(dataset, err) < 0)
        return err->code;
    while (status > 0 && (status = offer(scan, &entry)) >= 0)
        status = rdb_next(entry.reader, &entry.item, err);
    if (status == 0)
        status = check_rest(scan);
    origin_take_snapshot(&dataset->origin, snapshot);
    if (status == 0 && dataset->origin.file_bytes == 0)
        dataset->origin.file_bytes = snapshot_offset(snapshot);
    /* A failure to write the output has its own file's name. */
    bool is_ours = status < 0 && (status != ERR_IO || rdb_reader_has_failed(entry.reader));
    return is_ours ? error_add_place(err, path, ERROR_NO_OFFSET) : status;
}

static int stream_file(struct scan *scan)
{
    struct location *location = &scan->dataset->location;
    struct snapshot_reader *snapshot = snapshot_reader_create(location_source(location));
    int status = snapshot_open(snapshot, scan->err);
    if (status == 0)
        status = stream_entries(scan, snapshot, location->path);
    else
        error_add_place(scan->err, location->path, ERROR_NO_OFFSET);
    snapshot_reader_destroy(snapshot);
    return status;
}

static int visit_record(void *context, const struct db *db, const struct record *record)
{
    struct scan *scan = context;
    struct entry entry = scan->blank;
    entry.record = record;
    rdb_item_from_record(&entry.item, db, record);
    entry.item.encoding = value_encoding_name(record);
    stand_ins_reveal(&scan->dataset->rebuild->stand_ins, &entry);
    return offer(scan, &entry);
}

static int scan_store(struct scan *scan)
{
    struct stand_ins *stand_ins = &scan->dataset->rebuild->stand_ins;
    settle_time(scan->dataset);
    for (struct map_entry *slot = NULL; (slot = map_next(&stand_ins->keyless, slot)) != NULL;) {
        struct entry entry = scan->blank;
        stand_ins_describe(stand_ins, slot, &entry);
        if (offer(scan, &entry) < 0)
            return scan->err->code;
    }
    return store_walk(stand_ins->store, false, visit_record, scan);
}

static struct history *start_rebuild(struct dataset *dataset)
{
    dataset->rebuild = rebuild_create(&dataset->reading->config);
    struct history *history = &dataset->rebuild->history;
    history->until = dataset->reading->until;
    history->origin = &dataset->origin;
    history->progress = &dataset->reading->progress;
    return history;
}

static int rebuild_store(struct dataset *dataset, struct error *err)
{
    struct history *history = start_rebuild(dataset);
    if (dataset->location.kind == LOCATION_SEGMENT)
        dataset->rebuild->failures = &dataset->origin.notes;
    return history_read(history, &dataset->location, err);
}

static int stop_at_commands(void *context, const struct log_reader *reader, struct error *err)
{
    (void)context;
    return reader->frame.commands.size > 0 ? error_set(err, ERR_STOPPED, "there are commands") : 0;
}

/* A folder whose log is empty is only its snapshot, so it need not be held in memory. Returns 1 if
 * it is not such a folder. */
static int stream_folder(struct scan *scan)
{
    struct dataset *dataset = scan->dataset;
    struct survey survey;
    struct log_end end;
    int status = 1;
    if (survey_open(&survey, fs_blocking(), dataset->location.path, scan->err) == 0 &&
        survey.snapshot != NULL &&
        survey_walk_log(&survey, stop_at_commands, NULL, &end, scan->err) == 0 &&
        end.torn_bytes == 0) {
        dataset->origin.file_bytes = history_folder_size(&survey);
        status = stream_entries(scan, survey.snapshot, survey.snapshot_file.path);
    }
    survey_close(&survey);
    return status;
}

static int scan_any(struct scan *scan)
{
    struct dataset *dataset = scan->dataset;
    enum location_kind kind = dataset->location.kind;
    if (dataset->rebuild != NULL)
        return scan_store(scan);
    if (kind == LOCATION_KEYS)
        return stream_file(scan);
    int status = kind == LOCATION_DATA_FOLDER ? stream_folder(scan) : 1;
    if (status <= 0)
        return status;
    return rebuild_store(dataset, scan->err) < 0 ? scan->err->code : scan_store(scan);
}

int dataset_scan(struct dataset *dataset, entry_visitor *visit, void *context, struct error *err)
{
    struct rdb_opaque opaque = {0};
    struct scan scan = {.dataset = dataset, .visit = visit, .context = context, .err = err};
    scan.blank = (struct entry){
        .opaque = &opaque,
        .sizer = value_sizer_create(&dataset->reading->config.store),
        .tick = tick,
        .tick_context = &scan,
    };
    int status = scan_any(&scan);
    dataset->was_scanned = true;
    value_sizer_destroy(scan.blank.sizer);
    buf_release(&opaque.bytes);
    return status;
}

int dataset_rescue(struct dataset *dataset, bool stop_at_damage, struct error *err)
{
    struct history *history = start_rebuild(dataset);
    dataset->rebuild->failures = &dataset->origin.losses;
    return rescue_read(history, &dataset->location, stop_at_damage, err);
}
