#include "tools/kvdump/input/history.h"

#include "io/resp/request.h"
#include "tools/kvdump/text/units.h"

#include <inttypes.h>

static bool is_at_stop(const struct stop_point *until, const struct logged *logged)
{
    if (until->file == NULL)
        return until->time_ms > 0 && logged->command.time_ms >= until->time_ms;
    return logged->command.offset == until->offset &&
           slice_equal(slice_from_string(path_name(logged->path)),
                       slice_of(until->file, until->file_size));
}

static int pass_on(struct history *history, const struct logged *logged, struct error *err)
{
    struct origin *origin = history->origin;
    const struct aof_command *command = &logged->command;
    if (is_at_stop(&history->until, logged)) {
        history->reached_stop = true;
        remarks_add(&origin->notes, "stopped before the %.*s at %s:%" PRIu64 ", as asked",
                    SLICE_PRINT(command->argv[0], 32), path_name(logged->path), command->offset);
        return error_set(err, ERR_STOPPED, "reached the stop point");
    }
    origin->commands++;
    origin->last_command_ms = command->time_ms;
    return history->visit(history->context, logged, err);
}

static bool show_progress(void *context, const struct load_progress *progress)
{
    struct history *history = context;
    history->bytes_read = progress->bytes;
    progress_show(history->progress, progress->bytes, history->origin->file_bytes);
    return true;
}

static int pass_foreign(void *context, struct rdb_reader *reader, const struct rdb_item *item,
                        struct error *err)
{
    struct history *history = context;
    return history->foreign != NULL ? history->foreign(history->context, reader, item, err) : 0;
}

struct load_options history_load_options(struct history *history)
{
    return (struct load_options){history, show_progress, pass_foreign};
}

static const char *take_cause(struct slice *rest)
{
    static const char *const notes[][2] = {{CHANGE_NOTE_EXPIRED, "expired"},
                                           {CHANGE_NOTE_EVICTED, "evicted"}};
    for (size_t i = 0; rest->data[0] == '+' && i < ARRAY_SIZE(notes); i++) {
        size_t size = strlen(notes[i][0]);
        if (rest->size > size && memcmp(rest->data, notes[i][0], size) == 0) {
            *rest = slice_after(*rest, size);
            return notes[i][1];
        }
    }
    return NULL;
}

static bool take_command(struct slice *rest, struct request_args *args, struct aof_command *command)
{
    struct request_progress progress = {0};
    struct request_result result;
    request_args_clear(args);
    if (rest->data[0] != '*' ||
        request_parse(*rest, &request_trusted_limits, &progress, args, &result) != REQUEST_READY)
        return false;
    *rest = slice_after(*rest, result.size);
    command->argc = (int)args->count;
    command->argv = args->items;
    return args->count > 0;
}

int history_read_frame(void *context, const struct log_reader *reader, struct error *err)
{
    struct history *history = context;
    struct logged logged = {.command.time_ms = reader->frame.time_ms, .path = reader->file.path};
    struct aof_command *command = &logged.command;
    struct request_args args = {0};
    int status = 0;
    for (struct slice rest = reader->frame.commands; status == 0 && rest.size > 0;) {
        logged.cause = take_cause(&rest);
        command->offset = reader->offset - rest.size;
        if (!take_command(&rest, &args, command))
            status = error_set(err, ERR_CORRUPT, "a frame holds something other than commands");
        else if (slice_is(command->argv[0], "select"))
            status = aof_follow_select(command, err);
        else
            status = pass_on(history, &logged, err);
    }
    request_args_release(&args);
    history->bytes_read += reader->offset - reader->frame.offset;
    progress_show(history->progress, history->bytes_read, history->origin->file_bytes);
    return status;
}

void history_note_torn_tail(struct history *history, const char *path, uint64_t offset,
                            uint64_t size, const char *what)
{
    if (size > 0) {
        remarks_add(&history->origin->notes,
                    "%s: offset %" PRIu64 ": left out %s of %s, as the server would", path, offset,
                    show_amount(size, "byte").text, what);
    }
}

uint64_t history_folder_size(const struct survey *survey)
{
    uint64_t size = survey->snapshot_source.source.size;
    for (size_t i = survey->first; i < survey->end; i++)
        size += survey->segments[i].size;
    return size;
}

static int read_surveyed(struct history *history, struct survey *survey, struct error *err)
{
    struct origin *origin = history->origin;
    origin->file_bytes = history_folder_size(survey);
    if (survey->snapshot != NULL && history->store != NULL) {
        struct load_options options = history_load_options(history);
        if (survey_load_snapshot(survey, history->store, &options, err) < 0)
            return err->code;
        origin_take_snapshot(origin, survey->snapshot);
    }
    history->bytes_read = survey->snapshot_source.source.size;
    struct log_end end;
    if (survey_walk_log(survey, history_read_frame, history, &end, err) < 0)
        return err->code;
    if (end.segment != NULL) {
        history_note_torn_tail(history, end.segment->file.path, end.offset, end.torn_bytes,
                               HISTORY_TORN_FRAME);
    }
    return 0;
}

static int read_folder(struct history *history, const char *path, struct error *err)
{
    struct survey survey;
    int status = survey_open(&survey, fs_blocking(), path, err);
    if (status == 0)
        status = read_surveyed(history, &survey, err);
    survey_close(&survey);
    return status;
}

static int read_frames(struct history *history, struct log_reader *reader, struct error *err)
{
    int status;
    while ((status = log_reader_next(reader, err)) > 0) {
        if (history_read_frame(history, reader, err) < 0)
            return error_add_place(err, reader->file.path, reader->frame.offset);
    }
    if (status < 0 || (status = log_reader_find_voucher(reader, reader->offset, err)) < 0)
        return status;
    if (status > 0) {
        error_set(err, ERR_CORRUPT, "%s, in a part that had been synced", reader->fault);
        return error_add_place(err, reader->file.path, reader->offset);
    }
    int64_t rest = log_reader_count_rest(reader, err);
    if (rest < 0)
        return (int)rest;
    history_note_torn_tail(history, reader->file.path, reader->offset, (uint64_t)rest,
                           HISTORY_TORN_FRAME);
    return 0;
}

static int read_segment(struct history *history, const char *path, struct error *err)
{
    struct log_reader reader;
    int status = log_reader_open(&reader, fs_blocking(), path, err);
    if (status == 0 && history->store != NULL && reader.header.follows != FOLLOWS_NOTHING) {
        remarks_add(&history->origin->notes,
                    "this shows only what one segment wrote; give its folder to see the store");
    }
    if (status == 0)
        status = read_frames(history, &reader, err);
    log_reader_close(&reader);
    return status;
}

struct aof_reading {
    struct history *history;
    const struct location *location;
    struct import_result result;
};

static const char *aof_path(const struct aof_reading *reading)
{
    const struct location *location = reading->location;
    return location->kind == LOCATION_AOF_PARTS ? location->plan.files[reading->result.file]
                                                : location->path;
}

static int pass_aof_command(void *context, const struct aof_command *command, struct error *err)
{
    struct aof_reading *reading = context;
    return pass_on(reading->history, &(struct logged){*command, aof_path(reading), NULL}, err);
}

static bool show_aof_progress(void *context, const struct load_progress *progress)
{
    return show_progress(((struct aof_reading *)context)->history, progress);
}

static int pass_aof_foreign(void *context, struct rdb_reader *reader, const struct rdb_item *item,
                            struct error *err)
{
    return pass_foreign(((struct aof_reading *)context)->history, reader, item, err);
}

static int read_aof(struct history *history, struct location *location, struct error *err)
{
    struct aof_reading reading = {.history = history, .location = location};
    struct import_result *result = &reading.result;
    struct import_target target = {
        .store = history->store,
        .load = {&reading, show_aof_progress, pass_aof_foreign},
        .command = pass_aof_command,
    };
    int status;
    if (location->kind == LOCATION_AOF_PARTS)
        status = import_read(fs_blocking(), &location->plan, &target, result, err);
    else if ((status = import_read_source(location_source(location), &target, result, err)) < 0)
        error_add_place(err, location->path, ERROR_NO_OFFSET);
    if (history->store != NULL)
        history->origin->rdb = result->rdb;
    if (status == 0) {
        history_note_torn_tail(history, aof_path(&reading), result->tail.offset, result->tail.size,
                               result->tail.in_transaction ? "an unfinished transaction"
                                                           : "an unfinished command");
    }
    return status;
}

int history_finish(struct history *history, int status, struct error *err)
{
    const struct stop_point *until = &history->until;
    const struct origin *origin = history->origin;
    if (status < 0 && !history->reached_stop)
        return status;
    if (until->file != NULL && !history->reached_stop) {
        return error_set(err, ERR_INVALID, "--until: no command starts at %.*s:%" PRIu64,
                         (int)until->file_size, until->file, until->offset);
    }
    if (until->time_ms == 0)
        return 0;
    if (until->time_ms < origin->rdb.created_ms) {
        return error_set(err, ERR_INVALID,
                         "--until: the snapshot was taken later, at %s, and the history before it "
                         "is gone",
                         show_time(origin->rdb.created_ms).text);
    }
    if (!history->reached_stop && origin->commands > 0 && origin->last_command_ms == 0) {
        return error_set(err, ERR_INVALID,
                         "--until: the commands have no times; give FILE:OFFSET as 'kvdump log' "
                         "shows it");
    }
    return 0;
}

int history_read(struct history *history, struct location *location, struct error *err)
{
    int status;
    if (location->kind == LOCATION_DATA_FOLDER)
        status = read_folder(history, location->path, err);
    else if (location->kind == LOCATION_SEGMENT)
        status = read_segment(history, location->path, err);
    else
        status = read_aof(history, location, err);
    return history_finish(history, status, err);
}
