#include "persist/log/writer.h"

#include "persist/platform.h"

#include <errno.h>
#include <stdlib.h>

enum {
    SYNC_INTERVAL_US = 1000 * 1000,
    /* A sync that takes longer holds up writes, or `everysec` would lose far more than a second. */
    SYNC_PATIENCE_US = 2 * 1000 * 1000,
    PAUSE_US = 50 * 1000,
    /* A synced write is about twice as fast when it does not grow the file, so small ones make
     * room ahead of themselves. */
    PADDING_SIZE = 256 << 10,
    PADDED_FRAME_MAX = 32 << 10,
    IDLE_BUFFER_MAX = 64 << 10,
    BUSY_BUFFER_MAX = 16 << 20,
};

struct log_file {
    STAILQ_ENTRY(log_file) link;
    struct open_segment segment; /* Its `end` moves when a write completes. */
    uint64_t size;               /* With the padding. */
    uint64_t synced;
    uint64_t vouched;     /* The highest synced mark in it. */
    uint64_t content_end; /* Of the last frame that needs a sync and a voucher. */
    uint64_t urgent_end;  /* Of the last frame that needs a sync at once, in any mode. */
    uint64_t written_position;
    uint64_t synced_position;
    size_t queued;
    bool based;
    bool doubtful;
};

/* A frame that is waiting, or is being written if it is the first. */
struct outgoing {
    STAILQ_ENTRY(outgoing) link;
    struct log_file *file;
    struct frame frame;
    bool with_history;
    struct buf commands;
    uint64_t position;
};

static void pump(struct log_writer *writer);

static int64_t now_us(const struct log_writer *writer)
{
    return writer->platform->steady_us(writer->platform);
}

static bool syncs_always(const struct log_writer *writer)
{
    return writer->settings->appendfsync == FSYNC_ALWAYS;
}

/* What a frame may claim. Files are synced and closed oldest first. */
static uint64_t synced_mark(const struct log_writer *writer, const struct log_file *file)
{
    return file->based && file == STAILQ_FIRST(&writer->files) ? file->synced : 0;
}

static void close_on_worker(void *argument)
{
    struct log_file *file = argument;
    struct file *open = &file->segment.file;
    /* After a failed sync the cache may hold what the disk does not, and a restart would trust it.
     */
    if (file->doubtful)
        open->fs->drop_cache(open->fs, open->fd);
    file_close(open);
    free(file);
}

static void close_oldest(struct log_writer *writer)
{
    struct log_file *file = STAILQ_FIRST(&writer->files);
    STAILQ_REMOVE_HEAD(&writer->files, link);
    if (file == writer->current)
        writer->current = NULL;
    writer->fs->run_job(writer->fs, LANE_FILES, close_on_worker, NULL, file);
}

static void free_outgoing(struct outgoing *out)
{
    if (out != NULL)
        buf_release(&out->commands);
    free(out);
}

static void recycle(struct log_writer *writer, struct outgoing *out)
{
    out->commands.size = 0;
    if (writer->spare == NULL && out->commands.capacity <= BUSY_BUFFER_MAX)
        writer->spare = out;
    else
        free_outgoing(out);
}

static struct outgoing *take_changes(struct log_writer *writer)
{
    struct outgoing *out = writer->spare;
    writer->spare = NULL;
    if (out == NULL) {
        out = mem_zalloc(NULL, sizeof *out);
        out->commands.account = writer->changes->unlogged.account;
    }
    changes_take(writer->changes, &out->commands);
    return out;
}

static void enqueue(struct log_writer *writer, enum frame_kind kind)
{
    const struct stream_position *position = &writer->changes->position;
    struct outgoing *out = take_changes(writer);
    out->file = writer->current;
    out->position = writer->changes->log_position;
    out->with_history =
        kind == FRAME_OPENING || !frame_same_history(position, &writer->queued_position);
    out->frame = (struct frame){
        .kind = kind,
        .time_ms = writer->platform->wall_ms(writer->platform),
        .position = *position,
        .commands = buf_slice(&out->commands),
    };
    writer->queued_position = *position;
    if (writer->unsynced_since_us == 0 && out->commands.size > 0)
        writer->unsynced_since_us = now_us(writer);
    out->file->queued++;
    STAILQ_INSERT_TAIL(&writer->queue, out, link);
}

static void dequeue(struct log_writer *writer)
{
    struct outgoing *out = STAILQ_FIRST(&writer->queue);
    STAILQ_REMOVE_HEAD(&writer->queue, link);
    out->file->queued--;
    recycle(writer, out);
}

static void fail(struct log_writer *writer, const struct log_file *file, uint64_t offset,
                 const char *operation, int sys_errno)
{
    if (!writer->failed)
        error_from_errno(&writer->failure, file->segment.file.path, offset, operation, sys_errno);
    writer->failed = true;
}

static void note_synced(struct log_writer *writer, struct log_file *file, uint64_t end,
                        uint64_t position)
{
    file->synced = end;
    file->synced_position = position;
    if (file->based)
        writer->synced = MAX(writer->synced, position);
}

/* Submits what is left of the first frame. */
static void submit_write(struct log_writer *writer)
{
    static char zeros[PADDING_SIZE]; /* Not const, which would put them in the executable. */
    struct log_write *write = &writer->write;
    const struct outgoing *out = STAILQ_FIRST(&writer->queue);
    uint64_t size = write->prefix_size + out->commands.size;
    uint64_t end = out->frame.offset + size;
    bool pad = syncs_always(writer) && end > out->file->size && size <= PADDED_FRAME_MAX &&
               out->frame.kind == FRAME_CHANGES && write->done == 0;
    struct iovec whole[] = {
        {write->prefix, write->prefix_size},
        {out->commands.data, out->commands.size},
        {zeros, pad ? PADDING_SIZE - end % 4096 : 0},
    };
    size_t skip = write->done;
    write->op.part_count = 0;
    for (size_t i = 0; i < ARRAY_SIZE(whole); i++) {
        if (skip < whole[i].iov_len)
            write->parts[write->op.part_count++] =
                (struct iovec){(char *)whole[i].iov_base + skip, whole[i].iov_len - skip};
        skip -= MIN(skip, whole[i].iov_len);
    }
    write->op.offset = out->frame.offset + write->done;
    writer->fs->submit(writer->fs, &write->op);
}

static void finish_write(struct log_writer *writer, struct outgoing *out, uint64_t size)
{
    struct log_file *file = out->file;
    bool synced = writer->write.op.write_flags == RWF_DSYNC;
    file->segment.end += size;
    file->vouched = MAX(file->vouched, out->frame.synced);
    if (out->frame.kind != FRAME_CLOSING && out->frame.kind != FRAME_SHUTDOWN)
        file->content_end = file->segment.end;
    if (out->frame.kind == FRAME_OPENING || out->frame.kind == FRAME_SHUTDOWN)
        file->urgent_end = file->segment.end;
    writer->written = file->written_position = out->position;
    writer->bytes += size;
    if (synced)
        note_synced(writer, file, file->segment.end, out->position);
    dequeue(writer);
    if (synced && STAILQ_EMPTY(&writer->queue))
        writer->unsynced_since_us = 0;
    writer->observer.took(writer->observer.context, synced ? "aof-fsync-always" : "aof-write",
                          now_us(writer) - writer->write.started_us);
}

static void on_written(struct file_op *op, int64_t result)
{
    struct log_writer *writer = CONTAINER_OF(op, struct log_writer, write.op);
    struct log_write *write = &writer->write;
    struct outgoing *out = STAILQ_FIRST(&writer->queue);
    uint64_t size = write->prefix_size + out->commands.size;
    if (result <= 0) {
        out->file->doubtful |= op->write_flags == RWF_DSYNC;
        fail(writer, out->file, op->offset, "write", result < 0 ? (int)-result : ENOSPC);
    } else if (!writer->failed) {
        out->file->size = MAX(out->file->size, op->offset + (uint64_t)result);
        write->done += (size_t)result;
        if (write->done < size) {
            submit_write(writer);
            return;
        }
        finish_write(writer, out, size);
    }
    write->busy = false;
    pump(writer);
    writer->observer.progressed(writer->observer.context);
}

static bool must_wait_for_sync(struct log_writer *writer)
{
    struct log_sync *sync = &writer->sync;
    if (!sync->busy || writer->settings->appendfsync == FSYNC_NO)
        return false;
    /* Once this sync is over, writes can sync themselves again. */
    if (syncs_always(writer))
        return true;
    if (!sync->overdue && now_us(writer) - sync->started_us >= SYNC_PATIENCE_US) {
        sync->overdue = true;
        writer->delayed_syncs++;
    }
    return sync->overdue;
}

static void start_write(struct log_writer *writer)
{
    struct log_write *write = &writer->write;
    struct outgoing *out = STAILQ_FIRST(&writer->queue);
    if (out == NULL || write->busy || must_wait_for_sync(writer))
        return;
    struct log_file *file = out->file;
    out->frame.offset = file->segment.end;
    out->frame.synced = synced_mark(writer, file);
    /* RWF_DSYNC saves a round trip, but covers only its own bytes. */
    bool syncs_itself = syncs_always(writer) && out->frame.synced == file->segment.end;
    write->op = (struct file_op){
        .kind = FILE_OP_WRITE,
        .fd = file->segment.file.fd,
        .parts = write->parts,
        .write_flags = syncs_itself ? RWF_DSYNC : 0,
        .done = on_written,
    };
    write->prefix_size =
        frame_encode(&out->frame, file->segment.header.salt, out->with_history, write->prefix);
    write->done = 0;
    write->busy = true;
    write->started_us = now_us(writer);
    submit_write(writer);
}

static void on_synced(struct file_op *op, int64_t result)
{
    struct log_writer *writer = CONTAINER_OF(op, struct log_writer, sync.op);
    struct log_sync *sync = &writer->sync;
    struct log_file *file = STAILQ_FIRST(&writer->files);
    sync->busy = false;
    if (result < 0) {
        file->doubtful = true;
        fail(writer, file, ERROR_NO_OFFSET, "sync", (int)-result);
    } else if (!writer->failed) {
        note_synced(writer, file, sync->end, sync->position);
    }
    writer->observer.took(writer->observer.context, "aof-fsync", now_us(writer) - sync->started_us);
    pump(writer);
    writer->observer.progressed(writer->observer.context);
}

static bool sync_is_due(const struct log_writer *writer, const struct log_file *file)
{
    if (file->synced == file->segment.end)
        return false;
    if (file != writer->current)
        return file->queued == 0;
    if (syncs_always(writer) || file->urgent_end > file->synced)
        return true;
    if (MIN(writer->sync_wanted, file->written_position) > file->synced_position)
        return true;
    return writer->settings->appendfsync == FSYNC_EVERYSEC && file->content_end > file->synced &&
           now_us(writer) - writer->sync.started_us >= SYNC_INTERVAL_US;
}

static void start_sync(struct log_writer *writer)
{
    const struct log_file *file = STAILQ_FIRST(&writer->files);
    if (file == NULL || writer->sync.busy || !sync_is_due(writer, file))
        return;
    writer->sync = (struct log_sync){
        .op = {.kind = FILE_OP_SYNC, .fd = file->segment.file.fd, .done = on_synced},
        .busy = true,
        .started_us = now_us(writer),
        .covers_since_us = writer->unsynced_since_us,
        .end = file->segment.end,
        .position = file->written_position,
    };
    bool covers_all = file->written_position == writer->changes->log_position;
    writer->unsynced_since_us = covers_all ? 0 : writer->sync.started_us;
    writer->fs->submit(writer->fs, &writer->sync.op);
}

static bool oldest_is_finished(const struct log_writer *writer)
{
    const struct log_file *file = STAILQ_FIRST(&writer->files);
    return file != NULL && file != writer->current && file->queued == 0 &&
           file->synced == file->segment.end && !writer->sync.busy;
}

static void abandon_files(struct log_writer *writer)
{
    while (!STAILQ_EMPTY(&writer->queue))
        dequeue(writer);
    while (!STAILQ_EMPTY(&writer->files))
        close_oldest(writer);
}

static void pump(struct log_writer *writer)
{
    if (writer->failed) {
        if (!log_writer_is_busy(writer))
            abandon_files(writer);
        return;
    }
    while (oldest_is_finished(writer))
        close_oldest(writer);
    start_sync(writer);
    start_write(writer);
}

void log_writer_init(struct log_writer *writer)
{
    STAILQ_INIT(&writer->files);
    STAILQ_INIT(&writer->queue);
}

void log_writer_release(struct log_writer *writer)
{
    abandon_files(writer);
    free_outgoing(writer->spare);
    writer->spare = NULL;
}

void log_writer_start(struct log_writer *writer, struct open_segment *segment, bool based)
{
    if (log_writer_is_open(writer))
        enqueue(writer, FRAME_SEAL);
    else
        recycle(writer, take_changes(writer));
    struct log_file *file = mem_zalloc(NULL, sizeof *file);
    *file = (struct log_file){
        .segment = *segment,
        .size = segment->end,
        .synced = segment->end,
        .based = based,
    };
    segment->file = (struct file){0};
    STAILQ_INSERT_TAIL(&writer->files, file, link);
    writer->current = file;
    writer->failed = false;
    writer->queued_position = writer->changes->position;
    if (segment->end == SEGMENT_HEADER_SIZE)
        enqueue(writer, FRAME_OPENING);
    pump(writer);
}

void log_writer_set_based(struct log_writer *writer)
{
    struct log_file *file = writer->current;
    file->based = true;
    note_synced(writer, file, file->synced, file->synced_position);
}

static bool position_has_moved(const struct log_writer *writer)
{
    const struct stream_position *now = &writer->changes->position;
    const struct stream_position *queued = &writer->queued_position;
    return now->offset != queued->offset || now->db != queued->db ||
           now->following != queued->following || !frame_same_history(now, queued);
}

static void enqueue_news(struct log_writer *writer)
{
    if (writer->changes->unlogged.size > 0 || position_has_moved(writer))
        enqueue(writer, FRAME_CHANGES);
}

void log_writer_stop(struct log_writer *writer)
{
    if (!log_writer_is_open(writer))
        return;
    enqueue_news(writer);
    writer->current = NULL;
    pump(writer);
}

void log_writer_flush(struct log_writer *writer)
{
    if (writer->changes->unlogged.size == 0)
        return;
    if (!log_writer_is_open(writer)) {
        recycle(writer, take_changes(writer));
    } else if (STAILQ_EMPTY(&writer->queue) && !must_wait_for_sync(writer)) {
        enqueue(writer, FRAME_CHANGES);
        pump(writer);
    }
}

/* Each swap brings one of the two buffers within reach. */
static void shrink_buffers(struct log_writer *writer)
{
    for (int i = 0; i < 2; i++) {
        struct outgoing *out = take_changes(writer);
        if (out->commands.capacity > IDLE_BUFFER_MAX)
            buf_release(&out->commands);
        recycle(writer, out);
    }
}

void log_writer_tick(struct log_writer *writer)
{
    bool paused = STAILQ_EMPTY(&writer->queue) && writer->changes->unlogged.size == 0 &&
                  now_us(writer) - writer->write.started_us >= PAUSE_US;
    if (paused)
        shrink_buffers(writer);
    if (log_writer_is_open(writer) && STAILQ_EMPTY(&writer->queue)) {
        const struct log_file *file = writer->current;
        if (position_has_moved(writer))
            enqueue(writer, FRAME_CHANGES);
        else if (paused && file->vouched < MIN(file->content_end, synced_mark(writer, file)))
            enqueue(writer, FRAME_CLOSING);
    }
    pump(writer);
}

void log_writer_request_sync(struct log_writer *writer)
{
    writer->sync_wanted = writer->changes->log_position;
    pump(writer);
}

void log_writer_mark_shutdown(struct log_writer *writer)
{
    enqueue(writer, FRAME_SHUTDOWN);
    pump(writer);
}

bool log_writer_may_start(const struct log_writer *writer)
{
    return STAILQ_FIRST(&writer->files) == (writer->failed ? NULL : writer->current);
}

void log_writer_forget_failure(struct log_writer *writer)
{
    if (STAILQ_EMPTY(&writer->files))
        writer->failed = false;
}

bool log_writer_is_durable(const struct log_writer *writer)
{
    return log_writer_is_open(writer) && writer->current->based &&
           (writer->current->synced > SEGMENT_HEADER_SIZE ||
            writer->current->segment.header.follows != FOLLOWS_SNAPSHOT);
}

bool log_writer_holds_replies(const struct log_writer *writer)
{
    const struct log_file *oldest = STAILQ_FIRST(&writer->files);
    return oldest != NULL && oldest->based;
}

bool log_writer_is_busy(const struct log_writer *writer)
{
    return writer->write.busy || writer->sync.busy;
}

const struct segment_header *log_writer_segment(const struct log_writer *writer)
{
    return &writer->current->segment.header;
}

uint64_t log_writer_backlog(const struct log_writer *writer)
{
    uint64_t bytes = writer->changes->unlogged.size;
    const struct outgoing *out;
    STAILQ_FOREACH (out, &writer->queue, link)
        bytes += out->commands.size;
    return bytes;
}

int64_t log_writer_unsynced_us(const struct log_writer *writer)
{
    int64_t since_us = writer->unsynced_since_us;
    if (writer->sync.busy && writer->sync.covers_since_us != 0)
        since_us = writer->sync.covers_since_us;
    return since_us != 0 ? now_us(writer) - since_us : 0;
}
