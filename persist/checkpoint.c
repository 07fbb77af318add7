#include "persist/checkpoint.h"

#include "io/logger.h"
#include "persist/folder/folder.h"
#include "persist/folder/listing.h"
#include "persist/platform.h"

#include <stdlib.h>

/* While a job runs, the loop's thread touches only `step` and `cancelled`. */
static void run_step(struct checkpoint *self, enum checkpoint_step step, void (*work)(void *),
                     void (*done)(void *))
{
    struct fs *fs = self->writer->fs;
    self->step = step;
    fs->run_job(fs, LANE_FILES, work, done, self);
}

static bool needs_snapshot(const struct checkpoint *self)
{
    return self->with_log && self->segment.header.follows == FOLLOWS_SNAPSHOT;
}

/* A failure here leaves files that the next checkpoint or start removes. */
static void tidy(void *argument)
{
    struct checkpoint *self = argument;
    uint64_t number = self->header.next_segment;
    uint64_t first = self->result >= 0 ? number : 0;
    bool keeps_segment = self->result >= 0 || (self->switched && !needs_snapshot(self));
    file_close(&self->segment.file);
    struct error err;
    if (listing_remove_unneeded(self->writer->fs, self->folder, first,
                                keeps_segment ? number : number - 1, &err) < 0)
        logger_write(LEVEL_WARNING, "A file that is no longer needed stays: %s", err.message);
}

static void on_tidied(void *argument)
{
    struct checkpoint *self = argument;
    self->step = CHECKPOINT_ENDED;
}

static void finish(struct checkpoint *self, int64_t result)
{
    self->result = result;
    if (self->switched && needs_snapshot(self) && log_writer_is_open(self->writer)) {
        if (result >= 0)
            log_writer_set_based(self->writer);
        else
            log_writer_stop(self->writer);
    }
    run_step(self, CHECKPOINT_TIDYING, tidy, on_tidied);
}

static void publish(void *argument)
{
    struct checkpoint *self = argument;
    self->result = folder_publish_snapshot(self->writer->fs, self->folder,
                                           self->header.next_segment, &self->failure);
}

static void on_published(void *argument)
{
    struct checkpoint *self = argument;
    finish(self, self->result);
}

static void on_written(struct checkpoint *self, int result)
{
    if (result < 0)
        finish(self, result);
    else
        run_step(self, CHECKPOINT_PUBLISHING, publish, on_published);
}

static void prepare(void *argument)
{
    struct checkpoint *self = argument;
    self->result = segment_create(&self->segment, self->writer->fs, self->folder, &self->failure);
}

static void on_prepared(void *argument)
{
    struct checkpoint *self = argument;
    if (self->result < 0 || self->cancelled)
        finish(self, self->cancelled ? ERR_STOPPED : self->result);
    else
        self->step = CHECKPOINT_PREPARED;
}

void checkpoint_begin(struct checkpoint *self, bool with_log, bool in_process)
{
    struct platform *platform = self->writer->platform;
    struct segment_header header = {
        .follows = FOLLOWS_SNAPSHOT,
        .number = self->last_number + 1,
        .salt = platform->random(platform) | 1,
        .link = platform->random(platform),
        .created_ms = platform->wall_ms(platform),
    };
    memcpy(header.store_id, self->store_id, sizeof header.store_id);
    if (log_writer_is_open(self->writer)) {
        const struct segment_header *current = log_writer_segment(self->writer);
        header.follows = FOLLOWS_SEGMENT;
        header.number = current->number + 1;
        header.previous_salt = current->salt;
    }
    self->last_number = MAX(self->last_number, header.number);
    self->segment = (struct open_segment){.header = header};
    self->header = (struct snapshot_header){.next_segment = header.number, .link = header.link};
    memcpy(self->header.store_id, self->store_id, sizeof self->store_id);
    self->started_us = platform->steady_us(platform);
    self->result = 0;
    self->with_log = with_log;
    self->in_process = in_process;
    self->switched = self->cancelled = false;
    if (with_log)
        run_step(self, CHECKPOINT_PREPARING, prepare, on_prepared);
    else
        self->step = CHECKPOINT_PREPARED;
}

static int write_snapshot(void *context, struct error *err)
{
    struct checkpoint *self = context;
    return folder_write_snapshot(self->writer->fs, self->folder, self->child->store, &self->header,
                                 self->in_process ? NULL : self->child, err);
}

/* The log may have failed or been switched since the segment was made for it. */
static bool segment_still_fits(const struct checkpoint *self)
{
    const struct log_writer *writer = self->writer;
    bool continues = self->segment.header.follows == FOLLOWS_SEGMENT;
    return self->with_log == writer->changes->logging && continues == log_writer_is_open(writer) &&
           log_writer_may_start(writer);
}

void checkpoint_advance(struct checkpoint *self)
{
    struct log_writer *writer = self->writer;
    if (self->step != CHECKPOINT_PREPARED)
        return;
    if (!segment_still_fits(self)) {
        finish(self, ERR_STOPPED);
        return;
    }
    self->header.created_ms = writer->platform->wall_ms(writer->platform);
    self->header.position = writer->changes->position;
    self->change_count = writer->changes->count;
    self->log_bytes = writer->bytes + log_writer_backlog(writer);
    if (!self->in_process &&
        child_start(self->child, write_snapshot, self, -1, &self->failure) < 0) {
        finish(self, self->failure.code);
        return;
    }
    self->step = CHECKPOINT_WRITING;
    if (self->with_log) {
        log_writer_start(writer, &self->segment, !needs_snapshot(self));
        self->switched = true;
    }
    if (self->in_process)
        on_written(self, write_snapshot(self, &self->failure));
}

void checkpoint_child_ended(struct checkpoint *self, int result, const struct error *err)
{
    if (result < 0)
        self->failure = *err;
    on_written(self, result);
}

void checkpoint_cancel(struct checkpoint *self)
{
    self->cancelled = true;
    if (self->step == CHECKPOINT_WRITING)
        child_kill(self->child);
    if (self->step == CHECKPOINT_PREPARED || self->step == CHECKPOINT_WRITING)
        finish(self, ERR_STOPPED);
}
