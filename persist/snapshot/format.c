#include "persist/snapshot/format.h"

#include "persist/fields.h"

#include <zstd.h>

#define HEADER_MAGIC "\x5b\x2a\x4d\x18"
#define NAME "KVDS"

enum { MAGIC_SIZE = 4, SKIPPABLE_PREFIX_SIZE = 8, NAME_AT = 8, CHECKSUM_SIZE = 4 };
enum { FLAG_BETWEEN_KEYS = 1, FLAG_LAST = 2 };

static bool has_at(struct slice bytes, size_t at, const char *magic)
{
    return bytes.size >= at + MAGIC_SIZE && memcmp(bytes.data + at, magic, MAGIC_SIZE) == 0;
}

bool snapshot_is_container(struct slice start)
{
    return has_at(start, 0, HEADER_MAGIC) || has_at(start, NAME_AT, NAME);
}

/* Fills in the start and the checksum of a skippable frame, and returns the checksum. */
static uint32_t seal(char *out, const char *magic, size_t size)
{
    memcpy(out, magic, MAGIC_SIZE);
    field_put(out + MAGIC_SIZE, size - SKIPPABLE_PREFIX_SIZE, 4);
    uint32_t checksum = crc32c(0, out, size - CHECKSUM_SIZE);
    field_put(out + size - CHECKSUM_SIZE, checksum, CHECKSUM_SIZE);
    return checksum;
}

static bool is_sealed(struct slice bytes, const char *magic)
{
    size_t covered = bytes.size - CHECKSUM_SIZE;
    return has_at(bytes, 0, magic) &&
           field_get(bytes.data + MAGIC_SIZE, 4) == bytes.size - SKIPPABLE_PREFIX_SIZE &&
           field_get(bytes.data + covered, CHECKSUM_SIZE) == crc32c(0, bytes.data, covered);
}

uint32_t snapshot_header_encode(const struct snapshot_header *header,
                                char out[SNAPSHOT_HEADER_SIZE])
{
    const struct stream_position *position = &header->position;
    memset(out, 0, SNAPSHOT_HEADER_SIZE);
    memcpy(out + NAME_AT, NAME, MAGIC_SIZE);
    field_put(out + 12, SNAPSHOT_VERSION, 4);
    memcpy(out + 16, header->store_id, sizeof header->store_id);
    field_put(out + 32, header->next_segment, 8);
    field_put(out + 40, header->link, 8);
    field_put(out + 48, (uint64_t)header->created_ms, 8);
    memcpy(out + 56, position->id, strnlen(position->id, STREAM_ID_SIZE));
    field_put(out + 96, position->offset, 8);
    memcpy(out + 104, position->previous_id, strnlen(position->previous_id, STREAM_ID_SIZE));
    field_put(out + 144, position->previous_end, 8);
    field_put(out + 152, (uint32_t)position->db, 4);
    field_put(out + 156, position->following, 4);
    return seal(out, HEADER_MAGIC, SNAPSHOT_HEADER_SIZE);
}

size_t snapshot_header_measure(const char *start)
{
    size_t size = SKIPPABLE_PREFIX_SIZE + field_get(start + MAGIC_SIZE, 4);
    return MIN(MAX(size, SNAPSHOT_HEADER_SIZE), SNAPSHOT_HEADER_SIZE_MAX);
}

int snapshot_header_decode(struct slice bytes, struct snapshot_header *header, uint32_t *tag,
                           struct error *err)
{
    const char *in = bytes.data;
    if (!is_sealed(bytes, HEADER_MAGIC))
        return error_set(err, ERR_CORRUPT, "the snapshot's header fails its checksum");
    unsigned version = (unsigned)field_get(in + 12, 4);
    if (version > SNAPSHOT_VERSION) {
        return error_set(err, ERR_UNSUPPORTED,
                         "snapshot format version %u is newer than version %d, which this program "
                         "reads",
                         version, SNAPSHOT_VERSION);
    }
    int db = (int32_t)field_get(in + 152, 4);
    if (version == 0 || bytes.size != SNAPSHOT_HEADER_SIZE || db < -1)
        return error_set(err, ERR_CORRUPT, "the snapshot's header has an impossible field");
    *header = (struct snapshot_header){
        .next_segment = field_get(in + 32, 8),
        .link = field_get(in + 40, 8),
        .created_ms = (int64_t)field_get(in + 48, 8),
        .position.offset = field_get(in + 96, 8),
        .position.previous_end = field_get(in + 144, 8),
        .position.db = db,
        .position.following = field_get(in + 156, 4) != 0,
    };
    memcpy(header->store_id, in + 16, sizeof header->store_id);
    memcpy(header->position.id, in + 56, STREAM_ID_SIZE);
    memcpy(header->position.previous_id, in + 104, STREAM_ID_SIZE);
    *tag = (uint32_t)field_get(in + 160, 4);
    return 0;
}

void snapshot_mark_encode(const struct snapshot_mark *mark, char out[SNAPSHOT_MARK_SIZE])
{
    field_put(out + 8, mark->tag, 4);
    field_put(out + 12, (mark->between_keys ? FLAG_BETWEEN_KEYS : 0) | (mark->last ? FLAG_LAST : 0),
              4);
    field_put(out + 16, mark->frame_size, 4);
    field_put(out + 20, mark->run_size, 4);
    field_put(out + 24, mark->run_offset, 8);
    field_put(out + 32, mark->keys_before, 8);
    field_put(out + 40, mark->frame_checksum, 4);
    seal(out, SNAPSHOT_MARK_MAGIC, SNAPSHOT_MARK_SIZE);
}

bool snapshot_mark_decode(const char in[SNAPSHOT_MARK_SIZE], struct snapshot_mark *mark)
{
    if (!is_sealed(slice_of(in, SNAPSHOT_MARK_SIZE), SNAPSHOT_MARK_MAGIC))
        return false;
    uint64_t flags = field_get(in + 12, 4);
    *mark = (struct snapshot_mark){
        .tag = (uint32_t)field_get(in + 8, 4),
        .between_keys = (flags & FLAG_BETWEEN_KEYS) != 0,
        .last = (flags & FLAG_LAST) != 0,
        .frame_size = field_get(in + 16, 4),
        .run_size = field_get(in + 20, 4),
        .run_offset = field_get(in + 24, 8),
        .keys_before = field_get(in + 32, 8),
        .frame_checksum = (uint32_t)field_get(in + 40, 4),
    };
    if (mark->last)
        return mark->frame_size == 0 && mark->run_size == 0;
    return mark->run_size > 0 && mark->run_size <= SNAPSHOT_RUN_MAX &&
           mark->frame_size <= ZSTD_compressBound(mark->run_size);
}
