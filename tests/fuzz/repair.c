#include "tests/fuzz/repair.h"

#include "persist/log/format.h"
#include "persist/rdb/format.h"
#include "persist/snapshot/format.h"

void repair_rdb_checksum(char *bytes, size_t size)
{
    if (size >= 8)
        field_put(bytes + size - 8, rdb_checksum(0, slice_of(bytes, size - 8)), 8);
}

/* Ends the bytes with their checksum, and returns it. */
static uint32_t seal(char *bytes, size_t size)
{
    uint32_t checksum = crc32c(0, bytes, size - 4);
    field_put(bytes + size - 4, checksum, 4);
    return checksum;
}

/* The offsets below are those of persist/log/format.h. */
void repair_segment(char *bytes, size_t size)
{
    if (size < SEGMENT_HEADER_SIZE)
        return;
    seal(bytes, SEGMENT_HEADER_SIZE);
    const char *salt = bytes + 40;
    for (size_t at = SEGMENT_HEADER_SIZE; at + FRAME_HEADER_SIZE <= size;) {
        char *frame = bytes + at;
        size_t body_size = MIN(field_get(frame + 8, 6), size - at - FRAME_HEADER_SIZE);
        if (frame[44] != REPAIR_LEAVE)
            field_put(frame + 44, crc32c(0, frame + FRAME_HEADER_SIZE, body_size), 4);
        if (frame[4] != REPAIR_LEAVE) {
            char offset[8];
            field_put(offset, at, sizeof offset);
            uint32_t place = crc32c(crc32c(0, salt, 8), offset, sizeof offset);
            memcpy(frame, salt, FRAME_MARKER_SIZE);
            field_put(frame + 4, crc32c(place, frame + 8, FRAME_HEADER_SIZE - 8), 4);
        }
        at += FRAME_HEADER_SIZE + body_size;
    }
}

/* The offsets below are those of persist/snapshot/format.h. */
void repair_snapshot(char *bytes, size_t size)
{
    if (size < SNAPSHOT_HEADER_SIZE || !snapshot_is_container(slice_of(bytes, size)))
        return;
    size_t at = MIN(snapshot_header_measure(bytes), size);
    uint32_t tag = seal(bytes, at);
    char *mark;
    while ((mark = memmem(bytes + at, size - at, SNAPSHOT_MARK_MAGIC, 4)) != NULL &&
           (at = (size_t)(mark - bytes) + SNAPSHOT_MARK_SIZE) <= size) {
        size_t frame_size = MIN(field_get(mark + 16, 4), size - at);
        if (mark[8] != REPAIR_LEAVE)
            field_put(mark + 8, tag, 4);
        if (mark[40] != REPAIR_LEAVE)
            field_put(mark + 40, crc32c(0, bytes + at, frame_size), 4);
        if (mark[44] != REPAIR_LEAVE)
            seal(mark, SNAPSHOT_MARK_SIZE);
    }
}
