#include "persist/recovery.h"

#include "core/base/number.h"
#include "io/logger.h"
#include "io/resp/request.h"
#include "persist/folder/folder.h"
#include "persist/folder/listing.h"
#include "persist/folder/survey.h"
#include "persist/import/import.h"
#include "persist/platform.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

enum {
    TURN_INTERVAL_US = 2 * 1000,
    REPORT_INTERVAL_US = 2 * 1000 * 1000,
    BYTES_PER_LOOK = 32 << 10
};

struct recovery {
    const struct persist_options *options;
    struct fs *fs;
    struct platform *platform;
    const char *folder;
    const struct persist_replay *replay;
    struct load_status *load;
    int64_t started_us;
    int64_t next_turn_us;
    int64_t next_report_us;
    uint64_t next_look_bytes;

    struct survey survey;
    struct log_end end;
    struct snapshot_header base; /* The snapshot's, or that of a store that has none yet. */
    bool has_snapshot;

    struct buf command;
    int command_db;
};

static bool keep_going(struct recovery *self)
{
    struct load_status *load = self->load;
    load->elapsed_us = self->platform->steady_us(self->platform) - self->started_us;
    if (load->elapsed_us >= self->next_report_us) {
        self->next_report_us = load->elapsed_us + REPORT_INTERVAL_US;
        logger_write(LEVEL_NOTICE, "Loading: %" PRIu64 "%% of %" PRIu64 " bytes, %zu keys",
                     load->bytes * 100 / MAX(load->total_bytes, 1), load->total_bytes,
                     store_key_count(self->options->store));
    }
    if (load->elapsed_us < self->next_turn_us || self->replay->keep_going == NULL)
        return true;
    self->next_turn_us = load->elapsed_us + TURN_INTERVAL_US;
    return self->replay->keep_going(self->replay->context);
}

static bool on_progress(void *context, const struct load_progress *progress)
{
    struct recovery *self = context;
    self->load->bytes = progress->bytes;
    self->load->total_bytes = MAX(self->load->total_bytes, progress->total_bytes);
    return keep_going(self);
}

static int replay_frame(void *context, const struct log_reader *reader, struct error *err)
{
    struct recovery *self = context;
    struct slice commands = reader->frame.commands;
    if (commands.size > 0 && self->replay->apply(self->replay->context, commands, err) < 0)
        return err->code;
    self->load->bytes += reader->offset - reader->frame.offset;
    if (self->load->bytes < self->next_look_bytes)
        return 0;
    self->next_look_bytes = self->load->bytes + BYTES_PER_LOOK;
    return keep_going(self) ? 0 : error_set(err, ERR_STOPPED, "the loading was stopped");
}

static int load_our_files(struct recovery *self, struct recovered *out, struct error *err)
{
    struct survey *survey = &self->survey;
    self->has_snapshot = survey->snapshot != NULL;
    if (self->has_snapshot) {
        self->base = *snapshot_header(survey->snapshot);
        out->snapshot_bytes = survey->snapshot_source.source.size;
    } else if (survey->end > survey->first) {
        memcpy(self->base.store_id, survey->store_id, sizeof survey->store_id);
    }
    self->load->total_bytes = out->snapshot_bytes;
    for (size_t i = survey->first; i < survey->end; i++)
        self->load->total_bytes += survey->segments[i].size;

    struct load_options options = {.context = self, .progress = on_progress};
    if (survey_load_snapshot(survey, self->options->store, &options, err) < 0)
        return err->code;
    self->load->bytes = out->snapshot_bytes;
    return survey_walk_log(survey, replay_frame, self, &self->end, err);
}

static int add_advice(const char *folder, struct error *err)
{
    struct buf text = {0};
    buf_append_string(&text, err->message);
    if (err->code == ERR_CORRUPT)
        buf_printf(&text,
                   ". Nothing was changed. `kvdump check %s` shows the damage, and `kvdump "
                   "salvage %s -o DIR` copies what is intact to a new folder",
                   folder, folder);
    else if (err->code == ERR_UNSUPPORTED)
        buf_printf(&text,
                   ". Nothing was changed. Start the version of kvd that wrote the folder, with "
                   "its settings; `kvdump check %s` shows what this version can read",
                   folder);
    memcpy(err->message, buf_string(&text), MIN(text.size + 1, sizeof err->message - 1));
    err->message[sizeof err->message - 1] = '\0';
    buf_release(&text);
    return err->code;
}

static int replay_imported(void *context, const struct aof_command *command, struct error *err)
{
    struct recovery *self = context;
    self->command.size = 0;
    if (command->db != self->command_db) {
        char digits[NUMBER_INT_CHARS];
        struct slice select[] = {SLICE("SELECT"),
                                 slice_of(digits, number_format_int(digits, command->db))};
        request_encode(&self->command, ARRAY_SIZE(select), select);
        self->command_db = command->db;
    }
    request_encode(&self->command, (size_t)command->argc, command->argv);
    return self->replay->apply(self->replay->context, buf_slice(&self->command), err);
}

static int import_files(struct recovery *self, const struct import_plan *plan,
                        struct recovered *out, struct error *err)
{
    logger_write(LEVEL_NOTICE, "%s", plan->reason);
    struct import_target target = {
        .store = self->options->store,
        .load = {.context = self, .progress = on_progress},
        .command = replay_imported,
    };
    struct import_result result;
    if (import_read(self->fs, plan, &target, &result, err) < 0)
        return err->code;
    if (result.tail.size > 0)
        logger_write(LEVEL_WARNING,
                     "%s: offset %" PRIu64 ": left out %" PRIu64 " bytes of an unfinished %s",
                     plan->files[plan->count - 1], result.tail.offset, result.tail.size,
                     result.tail.in_transaction ? "transaction" : "command");
    int64_t size = folder_save(self->fs, self->folder, self->options->store, &self->base, err);
    if (size < 0)
        return (int)size;
    self->has_snapshot = true;
    out->snapshot_bytes = (uint64_t)size;
    logger_write(LEVEL_NOTICE,
                 "Imported %zu keys from %s into %s; Redis's files are unchanged and will not be "
                 "read again",
                 store_key_count(self->options->store), plan->source,
                 file_name(FILE_SNAPSHOT, 0).text);
    return 0;
}

static int import_if_any(struct recovery *self, struct recovered *out, struct error *err)
{
    struct persist_settings settings = *self->options->settings;
    settings.dir = (char *)self->folder;
    struct import_plan plan = {0};
    int result = import_find(self->fs, &settings, &plan, err);
    if (!survey_is_empty(&self->survey)) {
        if (result == 0 && plan.count > 0)
            logger_write(LEVEL_NOTICE, "Not importing %s: the folder already holds kvd's own files",
                         plan.source);
        result = 0;
    } else if (result == 0 && plan.count > 0) {
        result = import_files(self, &plan, out, err);
    }
    import_plan_release(&plan);
    return result;
}

static void report_what_is_left_out(const struct recovery *self)
{
    const struct survey *survey = &self->survey;
    if (self->end.torn_bytes > 0)
        logger_write(LEVEL_WARNING,
                     "%s: offset %" PRIu64 ": cutting off a torn tail of %" PRIu64
                     " bytes, which were not known to be synced",
                     self->end.segment->file.path, self->end.offset, self->end.torn_bytes);
    for (size_t i = survey->end; i < survey->count; i++)
        logger_write(LEVEL_NOTICE, "Removing %s, whose checkpoint did not finish",
                     file_name(FILE_SEGMENT, survey->segments[i].header.number).text);
}

/* A killed server may have left what we have just read in the kernel's cache alone. */
static int sync_earlier_segments(const struct recovery *self, struct error *err)
{
    const struct log_reader *segment = self->survey.segments + self->survey.first;
    int result = 0;
    for (; result == 0 && segment < self->end.segment; segment++) {
        char *path = file_path(self->folder, FILE_SEGMENT, segment->header.number);
        struct file file;
        if ((result = file_open(&file, self->fs, path, FS_READ, err)) == 0)
            result = file_sync(&file, err);
        file_close(&file);
        free(path);
    }
    return result;
}

static int tidy_folder(const struct recovery *self, uint64_t last, struct error *err)
{
    /* In two steps: what is beyond the end must be gone for good before the log goes on, and the
     * snapshot's name must be durable before the segments that it replaces go. */
    if (listing_remove_unneeded(self->fs, self->folder, 0, last, err) < 0 ||
        fs_sync_folder(self->fs, self->folder, err) < 0)
        return err->code;
    uint64_t first = self->has_snapshot ? self->base.next_segment : 0;
    return listing_remove_unneeded(self->fs, self->folder, first, last, err);
}

static int open_log(struct recovery *self, struct recovered *out, struct error *err)
{
    struct open_segment *segment = &out->segment;
    int64_t now_ms = self->platform->wall_ms(self->platform);
    if (self->end.segment != NULL) {
        *segment =
            (struct open_segment){.header = self->end.segment->header, .end = self->end.offset};
        if (sync_earlier_segments(self, err) < 0 ||
            segment_reopen(segment, self->fs, self->folder, err) < 0)
            return err->code;
    } else if (self->options->settings->appendonly) {
        segment->header = (struct segment_header){
            .follows = self->has_snapshot ? FOLLOWS_SNAPSHOT : FOLLOWS_NOTHING,
            .number = self->base.next_segment,
            .salt = self->platform->random(self->platform) | 1,
            .link = self->base.link,
            .created_ms = now_ms,
        };
        memcpy(segment->header.store_id, self->base.store_id, sizeof self->base.store_id);
        if (segment_create(segment, self->fs, self->folder, err) < 0)
            return err->code;
    } else {
        return 0;
    }
    /* Even with the log off, so that later damage to what was loaded is not taken for a tear. */
    int result = segment_mark_opened(segment, &self->end.position, now_ms, err);
    if (result < 0 || !self->options->settings->appendonly)
        file_close(&segment->file);
    return result;
}

/* A full disk must not keep the data from being read, so the server starts as after a failure of
 * its log. */
static int start_without_room(struct recovered *out, const struct error *err)
{
    out->log_failure = *err;
    bool full = err->sys_errno == ENOSPC || err->sys_errno == EDQUOT || err->sys_errno == EFBIG;
    return full ? 0 : err->code;
}

static void report_loaded(const struct recovery *self)
{
    size_t segments =
        self->end.segment != NULL
            ? (size_t)(self->end.segment - self->survey.segments) + 1 - self->survey.first
            : 0;
    if (!self->has_snapshot && segments == 0) {
        logger_write(LEVEL_NOTICE, "Starting empty: %s holds no data", self->folder);
        return;
    }
    logger_write(LEVEL_NOTICE,
                 "Loaded %" PRIu64 " keys in %.3f s from %s: %s and %" PRIu64
                 " bytes of log in %zu segment%s",
                 self->load->keys, (double)self->load->elapsed_us / 1e6, self->folder,
                 self->has_snapshot ? "a snapshot" : "no snapshot", self->end.bytes, segments,
                 segments == 1 ? "" : "s");
}

static int recover(struct recovery *self, struct recovered *out, struct error *err)
{
    if (survey_open(&self->survey, self->fs, self->folder, err) < 0 ||
        load_our_files(self, out, err) < 0)
        return add_advice(self->folder, err);
    if (import_if_any(self, out, err) < 0)
        return err->code;
    self->load->keys = store_key_count(self->options->store);
    self->load->elapsed_us = self->platform->steady_us(self->platform) - self->started_us;
    report_what_is_left_out(self);
    report_loaded(self);

    uint64_t last =
        self->end.segment != NULL ? self->end.segment->header.number : self->base.next_segment - 1;
    if (tidy_folder(self, last, err) < 0 ||
        (open_log(self, out, err) < 0 && start_without_room(out, err) < 0))
        return err->code;
    memcpy(out->store_id, self->base.store_id, sizeof out->store_id);
    out->last_number = MAX(last, self->base.next_segment);
    out->snapshot_ms = self->has_snapshot ? self->base.created_ms : 0;
    out->log_bytes = self->end.bytes;
    self->options->changes->position = self->end.position;
    return 0;
}

int recovery_run(const struct persist_options *options, const char *folder,
                 const struct persist_replay *replay, struct load_status *load,
                 struct recovered *out, struct error *err)
{
    struct platform *platform = options->platform;
    struct recovery self = {
        .options = options,
        .fs = options->fs,
        .platform = platform,
        .folder = folder,
        .replay = replay,
        .load = load,
        .started_us = platform->steady_us(platform),
        .next_turn_us = TURN_INTERVAL_US,
        .next_report_us = REPORT_INTERVAL_US,
        .base = folder_new_identity(platform),
        .command_db = -1,
    };
    *out = (struct recovered){0};
    *load = (struct load_status){.active = true, .started_ms = platform->wall_ms(platform)};
    int result = recover(&self, out, err);
    load->active = false;
    survey_close(&self.survey);
    buf_release(&self.command);
    return result;
}
