#include "persist/snapshot/frames.h"

#include "persist/fields.h"

static int damaged(struct error *err, uint64_t offset, const char *cause)
{
    error_set(err, ERR_CORRUPT, "%s", cause);
    return error_add_place(err, NULL, offset);
}

static int show(struct window *window, size_t size, struct error *err)
{
    int status = window_show(window, size, err);
    if (status != 0)
        return MIN(status, 0);
    return damaged(err, window->offset + window->bytes.size,
                   "the snapshot ends too early: it has been cut short");
}

int frames_read_header(struct frames *frames, struct error *err)
{
    struct window *window = &frames->window;
    if (show(window, SNAPSHOT_HEADER_SIZE, err) < 0)
        return err->code;
    size_t size = snapshot_header_measure(window->bytes.data);
    if (window_show(window, size, err) < 0)
        return err->code;
    struct slice bytes = slice_of(window->bytes.data, MIN(size, window->bytes.size));
    if (snapshot_header_decode(bytes, &frames->header, &frames->latest.tag, err) < 0)
        return error_add_place(err, NULL, 0);
    frames->has_header = frames->has_tag = true;
    window_advance(window, size);
    frames->offset = size;
    return 0;
}

/* Queues the frame at the start of the window, or leaves the window where it is. */
static int read_frame(struct frames *frames, bool after_gap, struct error *err)
{
    struct window *window = &frames->window;
    struct snapshot_mark mark;
    if (show(window, SNAPSHOT_MARK_SIZE, err) < 0)
        return err->code;
    if (!snapshot_mark_decode(window->bytes.data, &mark))
        return damaged(err, window->offset, "a frame's mark fails its checksum");
    if (frames->has_tag && mark.tag != frames->latest.tag)
        return damaged(err, window->offset, "a frame belongs to another snapshot");
    uint64_t expected = frames->latest.run_offset + frames->latest.run_size;
    if (after_gap ? mark.run_offset < expected : mark.run_offset != expected)
        return damaged(err, window->offset, "a frame is missing or out of order");
    if (show(window, SNAPSHOT_MARK_SIZE + mark.frame_size, err) < 0)
        return err->code;
    const char *frame = window->bytes.data + SNAPSHOT_MARK_SIZE;
    if (crc32c(0, frame, mark.frame_size) != mark.frame_checksum)
        return damaged(err, window->offset, "a frame fails its checksum");

    if (!mark.last)
        unpacker_push(frames->unpacker, &mark, window->offset, frame);
    frames->latest = mark;
    frames->has_tag = true;
    window_advance(window, SNAPSHOT_MARK_SIZE + mark.frame_size);
    return 0;
}

static void drop_given_frame(struct frames *frames)
{
    if (frames->front_given)
        unpacker_pop(frames->unpacker);
    frames->front_given = false;
}

static void read_ahead(struct frames *frames)
{
    while (frames->fault.code == 0 && !frames->latest.last && !unpacker_is_full(frames->unpacker))
        read_frame(frames, false, &frames->fault);
}

static int read_end(struct frames *frames, struct error *err)
{
    frames->offset = frames->window.offset;
    if (frames->fault.code != 0) {
        *err = frames->fault;
        return err->code;
    }
    int status = window_show(&frames->window, 1, err);
    return status > 0 ? damaged(err, frames->offset, "bytes follow the end of the snapshot")
                      : status;
}

static int next_run(struct byte_source *source, struct slice *bytes, struct error *err)
{
    struct frames *frames = CONTAINER_OF(source, struct frames, source);
    drop_given_frame(frames);
    read_ahead(frames);
    *bytes = SLICE("");
    if (unpacker_count(frames->unpacker) == 0)
        return read_end(frames, err);

    const struct unpacked *front = unpacker_front(frames->unpacker);
    frames->front_given = true;
    frames->front_offset = front->offset;
    frames->offset = front->offset + SNAPSHOT_MARK_SIZE + front->mark.frame_size;
    if (front->fault != NULL) {
        error_set(err, ERR_CORRUPT, "a frame cannot be decompressed: %s", front->fault);
        return error_add_place(err, NULL, front->offset);
    }
    *bytes = front->run;
    return 0;
}

void frames_init(struct frames *frames, struct byte_source *source)
{
    *frames = (struct frames){
        .source = {.next = next_run, .size = source->size},
        .window.source = source,
        .unpacker = unpacker_create(),
    };
}

void frames_release(struct frames *frames)
{
    unpacker_destroy(frames->unpacker);
    window_release(&frames->window);
}

/* Returns 1 having read the first intact frame or last mark in the rest of the file, or 0. */
static int search_frame(struct frames *frames, struct error *err)
{
    struct window *window = &frames->window;
    int status;
    while ((status = window_show(window, SNAPSHOT_MARK_SIZE, err)) > 0) {
        if (memcmp(window->bytes.data, SNAPSHOT_MARK_MAGIC, strlen(SNAPSHOT_MARK_MAGIC)) == 0) {
            status = read_frame(frames, true, err);
            if (status != ERR_CORRUPT)
                return status == 0 ? 1 : status;
        }
        window_advance(window, 1);
    }
    return status;
}

int frames_skip_damage(struct frames *frames, struct snapshot_gap *gap, uint64_t *run_offset,
                       struct error *err)
{
    *gap =
        (struct snapshot_gap){.from = frames->front_given ? frames->front_offset : frames->offset};
    for (;;) {
        drop_given_frame(frames);
        if (unpacker_count(frames->unpacker) > 0) {
            const struct unpacked *front = unpacker_front(frames->unpacker);
            frames->front_given = !front->mark.between_keys || front->fault != NULL;
            if (frames->front_given)
                continue;
            frames->offset = gap->to = front->offset;
            gap->keys_before = front->mark.keys_before;
            *run_offset = front->mark.run_offset;
            return 1;
        }
        if (frames->latest.last) {
            gap->to = frames->window.offset;
            gap->keys_before = frames->latest.keys_before;
            return 0;
        }
        frames->fault.code = 0;
        int status = search_frame(frames, err);
        if (status <= 0)
            return status;
    }
}
