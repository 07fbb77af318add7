#include "persist/log/format.h"

#include "persist/fields.h"

#define MAGIC "KVDLOG\r\n"

enum { MAGIC_SIZE = 8, SEGMENT_CHECKSUM_AT = 76, FLAG_HISTORY = 1, FLAG_FOLLOWING = 2 };

bool segment_has_magic(struct slice start)
{
    return start.size >= MAGIC_SIZE && memcmp(start.data, MAGIC, MAGIC_SIZE) == 0;
}

void segment_header_encode(const struct segment_header *header, char out[SEGMENT_HEADER_SIZE])
{
    memcpy(out, MAGIC, MAGIC_SIZE);
    field_put(out + 8, LOG_VERSION, 4);
    field_put(out + 12, header->follows, 4);
    memcpy(out + 16, header->store_id, sizeof header->store_id);
    field_put(out + 32, header->number, 8);
    field_put(out + 40, header->salt, 8);
    field_put(out + 48, header->previous_salt, 8);
    field_put(out + 56, header->link, 8);
    field_put(out + 64, (uint64_t)header->created_ms, 8);
    field_put(out + 72, 0, 4);
    field_put(out + SEGMENT_CHECKSUM_AT, crc32c(0, out, SEGMENT_CHECKSUM_AT), 4);
}

int segment_header_decode(struct slice bytes, struct segment_header *header, struct error *err)
{
    const char *in = bytes.data;
    if (bytes.size < SEGMENT_HEADER_SIZE)
        return error_set(err, ERR_CORRUPT, "the file ends inside the segment's header");
    if (!segment_has_magic(bytes))
        return error_set(err, ERR_CORRUPT, "not a kvd log segment");
    bool intact = field_get(in + SEGMENT_CHECKSUM_AT, 4) == crc32c(0, in, SEGMENT_CHECKSUM_AT);
    unsigned version = (unsigned)field_get(in + 8, 4);
    if (version > LOG_VERSION)
        return error_set(
            err, intact ? ERR_UNSUPPORTED : ERR_CORRUPT,
            "log format version %u is newer than version %d, which this program reads%s", version,
            LOG_VERSION, intact ? "" : ", or the header is damaged");
    if (!intact)
        return error_set(err, ERR_CORRUPT, "the segment's header fails its checksum");
    if (version == 0 || field_get(in + 12, 4) > FOLLOWS_SNAPSHOT || field_get(in + 40, 8) % 2 == 0)
        return error_set(err, ERR_CORRUPT, "the segment's header has an impossible field");
    *header = (struct segment_header){
        .follows = (enum segment_follows)field_get(in + 12, 4),
        .number = field_get(in + 32, 8),
        .salt = field_get(in + 40, 8),
        .previous_salt = field_get(in + 48, 8),
        .link = field_get(in + 56, 8),
        .created_ms = (int64_t)field_get(in + 64, 8),
    };
    memcpy(header->store_id, in + 16, sizeof header->store_id);
    return 0;
}

bool frame_same_history(const struct stream_position *a, const struct stream_position *b)
{
    return a->previous_end == b->previous_end && strcmp(a->id, b->id) == 0 &&
           strcmp(a->previous_id, b->previous_id) == 0;
}

static void encode_history(const struct stream_position *position, char *out)
{
    memset(out, 0, FRAME_HISTORY_SIZE);
    memcpy(out, position->id, strnlen(position->id, STREAM_ID_SIZE));
    out += STREAM_ID_SIZE;
    memcpy(out, position->previous_id, strnlen(position->previous_id, STREAM_ID_SIZE));
    field_put(out + STREAM_ID_SIZE, position->previous_end, 8);
}

static void decode_history(const char *in, struct stream_position *position)
{
    memcpy(position->id, in, STREAM_ID_SIZE);
    in += STREAM_ID_SIZE;
    memcpy(position->previous_id, in, STREAM_ID_SIZE);
    position->id[STREAM_ID_SIZE] = position->previous_id[STREAM_ID_SIZE] = '\0';
    position->previous_end = field_get(in + STREAM_ID_SIZE, 8);
}

static uint32_t header_checksum(const char *header, uint64_t salt, uint64_t offset)
{
    char covered[16 + FRAME_HEADER_SIZE - 8];
    field_put(covered, salt, 8);
    field_put(covered + 8, offset, 8);
    memcpy(covered + 16, header + 8, FRAME_HEADER_SIZE - 8);
    return crc32c(0, covered, sizeof covered);
}

void frame_marker(uint64_t salt, char out[FRAME_MARKER_SIZE])
{
    field_put(out, salt, FRAME_MARKER_SIZE);
}

size_t frame_encode(const struct frame *frame, uint64_t salt, bool with_history,
                    char out[FRAME_PREFIX_MAX])
{
    size_t history_size = with_history ? FRAME_HISTORY_SIZE : 0;
    if (with_history)
        encode_history(&frame->position, out + FRAME_HEADER_SIZE);
    uint32_t history_crc = crc32c(0, out + FRAME_HEADER_SIZE, history_size);

    frame_marker(salt, out);
    field_put(out + 8, history_size + frame->commands.size, 6);
    field_put(out + 14, frame->kind, 1);
    field_put(out + 15,
              (with_history ? FLAG_HISTORY : 0) | (frame->position.following ? FLAG_FOLLOWING : 0),
              1);
    field_put(out + 16, frame->synced, 8);
    field_put(out + 24, (uint64_t)frame->time_ms, 8);
    field_put(out + 32, frame->position.offset, 8);
    field_put(out + 40, (uint32_t)frame->position.db, 4);
    field_put(out + 44, crc32c(history_crc, frame->commands.data, frame->commands.size), 4);
    field_put(out + 4, header_checksum(out, salt, frame->offset), 4);
    return FRAME_HEADER_SIZE + history_size;
}

uint64_t frame_measure(const char *header, uint64_t salt, uint64_t offset)
{
    if (field_get(header, FRAME_MARKER_SIZE) != (uint32_t)salt ||
        field_get(header + 4, 4) != header_checksum(header, salt, offset))
        return 0;
    uint64_t body_size = field_get(header + 8, 6);
    uint64_t kind = field_get(header + 14, 1);
    uint64_t history_size = field_get(header + 15, 1) & FLAG_HISTORY ? FRAME_HISTORY_SIZE : 0;
    bool possible = kind >= FRAME_CHANGES && kind <= FRAME_SHUTDOWN && body_size >= history_size &&
                    field_get(header + 16, 8) <= offset && (int32_t)field_get(header + 40, 4) >= -1;
    return possible ? FRAME_HEADER_SIZE + body_size : 0;
}

bool frame_decode(struct slice bytes, uint64_t offset, struct frame *frame)
{
    const char *in = bytes.data;
    struct slice body = slice_after(bytes, FRAME_HEADER_SIZE);
    if (field_get(in + 44, 4) != crc32c(0, body.data, body.size))
        return false;
    uint64_t flags = field_get(in + 15, 1);
    if (flags & FLAG_HISTORY) {
        decode_history(body.data, &frame->position);
        body = slice_after(body, FRAME_HISTORY_SIZE);
    }
    frame->kind = (enum frame_kind)field_get(in + 14, 1);
    frame->offset = offset;
    frame->synced = field_get(in + 16, 8);
    frame->time_ms = (int64_t)field_get(in + 24, 8);
    frame->position.offset = field_get(in + 32, 8);
    frame->position.db = (int32_t)field_get(in + 40, 4);
    frame->position.following = (flags & FLAG_FOLLOWING) != 0;
    frame->commands = body;
    return true;
}
