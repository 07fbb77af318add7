#include "persist/log/segment.h"

#include "persist/file_names.h"

#include <stdlib.h>

static int write_header(const struct open_segment *segment, struct error *err)
{
    char bytes[SEGMENT_HEADER_SIZE];
    segment_header_encode(&segment->header, bytes);
    if (file_write(&segment->file, bytes, sizeof bytes, 0, err) < 0)
        return err->code;
    return file_sync(&segment->file, err);
}

int segment_create(struct open_segment *segment, struct fs *fs, const char *folder,
                   struct error *err)
{
    char *temporary = file_path(folder, FILE_NEW_SEGMENT, segment->header.number);
    char *path = file_path(folder, FILE_SEGMENT, segment->header.number);
    segment->end = SEGMENT_HEADER_SIZE;
    bool failed = fs_remove(fs, temporary, err) < 0 ||
                  file_open(&segment->file, fs, temporary, FS_CREATE, err) < 0 ||
                  write_header(segment, err) < 0 || fs_rename(fs, temporary, path, err) < 0 ||
                  fs_sync_folder(fs, folder, err) < 0;
    if (failed) {
        file_close(&segment->file);
        fs->remove(fs, temporary);
        free(path);
    } else {
        free(segment->file.path);
        segment->file.path = path;
    }
    free(temporary);
    return failed ? err->code : 0;
}

int segment_reopen(struct open_segment *segment, struct fs *fs, const char *folder,
                   struct error *err)
{
    char *path = file_path(folder, FILE_SEGMENT, segment->header.number);
    /* The cut must be durable before new frames are: old ones beyond it could come back. */
    bool failed = file_open(&segment->file, fs, path, FS_UPDATE, err) < 0 ||
                  file_truncate(&segment->file, segment->end, err) < 0 ||
                  file_sync(&segment->file, err) < 0;
    free(path);
    if (failed)
        file_close(&segment->file);
    return failed ? err->code : 0;
}

int segment_mark_opened(struct open_segment *segment, const struct stream_position *position,
                        int64_t now_ms, struct error *err)
{
    struct frame frame = {
        .kind = FRAME_OPENING,
        .offset = segment->end,
        .synced = segment->end,
        .time_ms = now_ms,
        .position = *position,
    };
    char bytes[FRAME_PREFIX_MAX];
    size_t size = frame_encode(&frame, segment->header.salt, true, bytes);
    if (file_write(&segment->file, bytes, size, segment->end, err) < 0)
        return err->code;
    segment->end += size;
    return file_sync(&segment->file, err);
}
