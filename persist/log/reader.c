#include "persist/log/reader.h"

/* Small enough to be still in the processor's cache when it is checked and replayed. */
enum { READ_AHEAD = 256 << 10 };

/* Gives the bytes from `offset` on: at least `wanted`, unless the file ends first. */
static int view(struct log_reader *reader, uint64_t offset, uint64_t wanted, struct slice *bytes,
                struct error *err)
{
    struct buf *window = &reader->window;
    uint64_t left = reader->size > offset ? reader->size - offset : 0;
    wanted = MIN(wanted, left);
    if (offset < reader->window_at || offset + wanted > reader->window_at + window->size) {
        size_t size = (size_t)MIN(left, MAX(wanted, READ_AHEAD));
        window->size = 0;
        reader->window_at = offset;
        ssize_t got = file_read(&reader->file, buf_reserve(window, size), size, offset, err);
        if (got < 0)
            return (int)got;
        window->size = (size_t)got;
    }
    *bytes = slice_after(buf_slice(window), (size_t)(offset - reader->window_at));
    return 0;
}

int log_reader_refresh(struct log_reader *reader, struct error *err)
{
    int64_t size = file_size(&reader->file, err);
    if (size < 0)
        return (int)size;
    reader->size = (uint64_t)size;
    reader->window.size = 0;
    return 0;
}

int log_reader_open(struct log_reader *reader, struct fs *fs, const char *path, struct error *err)
{
    *reader = (struct log_reader){.offset = SEGMENT_HEADER_SIZE, .frame.position.db = -1};
    if (file_open(&reader->file, fs, path, FS_READ, err) < 0 || log_reader_refresh(reader, err) < 0)
        return err->code;
    char header[SEGMENT_HEADER_SIZE];
    ssize_t got = file_read(&reader->file, header, sizeof header, 0, err);
    if (got < 0)
        return (int)got;
    if (segment_header_decode(slice_of(header, (size_t)got), &reader->header, err) < 0)
        return error_add_place(err, path, 0);
    return 0;
}

void log_reader_close(struct log_reader *reader)
{
    file_close(&reader->file);
    buf_release(&reader->window);
}

static int no_frame(struct log_reader *reader, const char *fault)
{
    reader->fault = fault;
    return 0;
}

int log_reader_next(struct log_reader *reader, struct error *err)
{
    struct slice bytes = {0};
    if (view(reader, reader->offset, FRAME_HEADER_SIZE, &bytes, err) < 0)
        return err->code;
    if (bytes.size < FRAME_HEADER_SIZE)
        return no_frame(reader, bytes.size > 0 ? "the file ends inside a frame" : "the file ends");
    uint64_t size = frame_measure(bytes.data, reader->header.salt, reader->offset);
    if (size == 0)
        return no_frame(reader, "a frame's header fails its checksum");
    if (view(reader, reader->offset, size, &bytes, err) < 0)
        return err->code;
    if (bytes.size < size)
        return no_frame(reader, "the file ends inside a frame");
    if (!frame_decode(slice_of(bytes.data, (size_t)size), reader->offset, &reader->frame))
        return no_frame(reader, "a frame's body fails its checksum");
    reader->offset += size;
    return 1;
}

/* Moves to the next place that looks like the start of a frame. */
static int find_marker(struct log_reader *reader, struct error *err)
{
    char marker[FRAME_MARKER_SIZE];
    frame_marker(reader->header.salt, marker);
    for (;;) {
        struct slice bytes = {0};
        if (view(reader, reader->offset, FRAME_HEADER_SIZE, &bytes, err) < 0)
            return err->code;
        if (bytes.size < FRAME_HEADER_SIZE)
            return 0;
        const char *found = memmem(bytes.data, bytes.size, marker, sizeof marker);
        if (found != NULL) {
            reader->offset += (uint64_t)(found - bytes.data);
            return 1;
        }
        reader->offset += bytes.size - (sizeof marker - 1);
    }
}

/* Like log_reader_next(), but passes over whatever is not a frame. */
static int next_intact(struct log_reader *reader, struct error *err)
{
    int result;
    while ((result = find_marker(reader, err)) > 0 && (result = log_reader_next(reader, err)) == 0)
        reader->offset++;
    return result;
}

int log_reader_skip_damage(struct log_reader *reader, struct error *err)
{
    uint64_t start = reader->offset;
    int result = next_intact(reader, err);
    reader->offset = result > 0 ? reader->frame.offset : start;
    return result;
}

int log_reader_find_voucher(struct log_reader *reader, uint64_t above, struct error *err)
{
    struct log_reader before = *reader;
    int result;
    do
        result = next_intact(reader, err);
    while (result > 0 && reader->frame.synced <= above);
    reader->offset = before.offset;
    reader->fault = before.fault;
    reader->frame = before.frame;
    reader->frame.commands = SLICE("");
    return result;
}

int64_t log_reader_count_rest(struct log_reader *reader, struct error *err)
{
    uint64_t end = reader->offset;
    for (uint64_t at = reader->offset;;) {
        struct slice bytes = {0};
        if (view(reader, at, 1, &bytes, err) < 0)
            return err->code;
        if (bytes.size == 0)
            return (int64_t)(end - reader->offset);
        bool all_zeros = bytes.data[0] == 0 && !memcmp(bytes.data, bytes.data + 1, bytes.size - 1);
        if (!all_zeros) {
            size_t used = bytes.size;
            while (bytes.data[used - 1] == 0)
                used--;
            end = at + used;
        }
        at += bytes.size;
    }
}
