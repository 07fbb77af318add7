#include "persist/checkpoint.h"

#include "io/logger.h"
#include "persist/folder/folder.h"
#include "persist/folder/listing.h"
#include "persist/platform.h"

#include <stdlib.h>

/* While a job runs, the loop's thread touches only `step` and `cancelled`. */
static void run_step(struct checkpoint *checkpoint, enum checkpoint_step step, void (*work)(void *),
                     void (*done)(void *))
{
    struct fs *fs = checkpoint->writer->fs;
    checkpoint->step = step;
    fs->run_job(fs, LANE_FILES, work, done, checkpoint);
}

static bool needs_snapshot(const struct checkpoint *checkpoint)
{
    return checkpoint->with_log && checkpoint->segment.header.follows == FOLLOWS_SNAPSHOT;
}

/* A failure here leaves files that the next checkpoint or start removes. */
static void tidy(void *argument)
{
    struct checkpoint *checkpoint = argument;
    uint64_t number = checkpoint->header.next_segment;
    uint64_t first = checkpoint->result >= 0 ? number : 0;
    bool keeps_segment =
        checkpoint->result >= 0 || (checkpoint->switched && !needs_snapshot(checkpoint));
    file_close(&checkpoint->segment.file);
    struct error err;
    if (listing_remove_unneeded(checkpoint->writer->fs, checkpoint->folder, first,
                                keeps_segment ? number : number - 1, &err) < 0)
        logger_write(LEVEL_WARNING, "A file that is no longer needed stays: %s", err.message);
}

static void on_tidied(void *argument)
{
    struct checkpoint *checkpoint = argument;
    checkpoint->step = CHECKPOINT_ENDED;
}

static void finish(struct checkpoint *checkpoint, int64_t result)
{
    checkpoint->result = result;
    if (checkpoint->switched && needs_snapshot(checkpoint) &&
        log_writer_is_open(checkpoint->writer)) {
        if (result >= 0)
            log_writer_set_based(checkpoint->writer);
        else
            log_writer_stop(checkpoint->writer);
    }
    run_step(checkpoint, CHECKPOINT_TIDYING, tidy, on_tidied);
}

static void publish(void *argument)
{
    struct checkpoint *checkpoint = argument;
    checkpoint->result =
        folder_publish_snapshot(checkpoint->writer->fs, checkpoint->folder,
                                checkpoint->header.next_segment, &checkpoint->failure);
}

static void on_published(void *argument)
{
    struct checkpoint *checkpoint = argument;
    finish(checkpoint, checkpoint->result);
}

static void on_written(struct checkpoint *checkpoint, int result)
{
    if (result < 0)
        finish(checkpoint, result);
    else
        run_step(checkpoint, CHECKPOINT_PUBLISHING, publish, on_published);
}

static void prepare(void *argument)
{
    struct checkpoint *checkpoint = argument;
    checkpoint->result = segment_create(&checkpoint->segment, checkpoint->writer->fs,
                                        checkpoint->folder, &checkpoint->failure);
}

static void on_prepared(void *argument)
{
    struct checkpoint *checkpoint = argument;
    if (checkpoint->result < 0 || checkpoint->cancelled)
        finish(checkpoint, checkpoint->cancelled ? ERR_STOPPED : checkpoint->result);
    else
        checkpoint->step = CHECKPOINT_PREPARED;
}

void checkpoint_begin(struct checkpoint *checkpoint, bool with_log, bool in_process)
{
    struct platform *platform = checkpoint->writer->platform;
    struct segment_header header = {
        .follows = FOLLOWS_SNAPSHOT,
        .number = checkpoint->last_number + 1,
        .salt = platform->random(platform) | 1,
        .link = platform->random(platform),
        .created_ms = platform->wall_ms(platform),
    };
    memcpy(header.store_id, checkpoint->store_id, sizeof header.store_id);
    if (log_writer_is_open(checkpoint->writer)) {
        const struct segment_header *current = log_writer_segment(checkpoint->writer);
        header.follows = FOLLOWS_SEGMENT;
        header.number = current->number + 1;
        header.previous_salt = current->salt;
    }
    checkpoint->last_number = MAX(checkpoint->last_number, header.number);
    checkpoint->segment = (struct open_segment){.header = header};
    checkpoint->header =
        (struct snapshot_header){.next_segment = header.number, .link = header.link};
    memcpy(checkpoint->header.store_id, checkpoint->store_id, sizeof checkpoint->store_id);
    checkpoint->started_us = platform->steady_us(platform);
    checkpoint->result = 0;
    checkpoint->with_log = with_log;
    checkpoint->in_process = in_process;
    checkpoint->switched = checkpoint->cancelled = false;
    if (with_log)
        run_step(checkpoint, CHECKPOINT_PREPARING, prepare, on_prepared);
    else
        checkpoint->step = CHECKPOINT_PREPARED;
}

static int write_snapshot(void *context, struct error *err)
{
    struct checkpoint *checkpoint = context;
    return folder_write_snapshot(checkpoint->writer->fs, checkpoint->folder,
                                 checkpoint->child->store, &checkpoint->header,
                                 checkpoint->in_process ? NULL : checkpoint->child, err);
}

/* The log may have failed or been switched since the segment was made for it. */
static bool segment_still_fits(const struct checkpoint *checkpoint)
{
    const struct log_writer *writer = checkpoint->writer;
    bool continues = checkpoint->segment.header.follows == FOLLOWS_SEGMENT;
    return checkpoint->with_log == writer->changes->logging &&
           continues == log_writer_is_open(writer) && log_writer_may_start(writer);
}

void checkpoint_advance(struct checkpoint *checkpoint)
{
    struct log_writer *writer = checkpoint->writer;
    if (checkpoint->step != CHECKPOINT_PREPARED)
        return;
    if (!segment_still_fits(checkpoint)) {
        finish(checkpoint, ERR_STOPPED);
        return;
    }
    checkpoint->header.created_ms = writer->platform->wall_ms(writer->platform);
    checkpoint->header.position = writer->changes->position;
    checkpoint->change_count = writer->changes->count;
    checkpoint->log_bytes = writer->bytes + log_writer_backlog(writer);
    if (!checkpoint->in_process &&
        child_start(checkpoint->child, write_snapshot, checkpoint, -1, &checkpoint->failure) < 0) {
        finish(checkpoint, checkpoint->failure.code);
        return;
    }
    checkpoint->step = CHECKPOINT_WRITING;
    if (checkpoint->with_log) {
        log_writer_start(writer, &checkpoint->segment, !needs_snapshot(checkpoint));
        checkpoint->switched = true;
    }
    if (checkpoint->in_process)
        on_written(checkpoint, write_snapshot(checkpoint, &checkpoint->failure));
}

void checkpoint_child_ended(struct checkpoint *checkpoint, int result, const struct error *err)
{
    if (result < 0)
        checkpoint->failure = *err;
    on_written(checkpoint, result);
}

void checkpoint_cancel(struct checkpoint *checkpoint)
{
    checkpoint->cancelled = true;
    if (checkpoint->step == CHECKPOINT_WRITING)
        child_kill(checkpoint->child);
    if (checkpoint->step == CHECKPOINT_PREPARED || checkpoint->step == CHECKPOINT_WRITING)
        finish(checkpoint, ERR_STOPPED);
}
