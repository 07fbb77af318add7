/* persist/log/segment.h: gets a segment ready for the writer. These calls block, so they run at
 * start-up or on a worker. */
#pragma once

#include "io/file/fs.h"
#include "persist/log/format.h"

struct open_segment {
    struct file file;
    struct segment_header header;
    uint64_t end; /* Where the next frame goes. The file ends here, and is synced. */
};

/* Makes a durable segment without frames from segment->header, in place of any of that number.
 * After a failure the file is closed, and the segment may or may not exist. */
int segment_create(struct open_segment *segment, struct fs *fs, const char *folder,
                   struct error *err);
/* Opens the segment that segment->header describes, and cuts it off at segment->end. */
int segment_reopen(struct open_segment *segment, struct fs *fs, const char *folder,
                   struct error *err);
/* Appends and syncs an opening frame, which vouches for all before it. */
int segment_mark_opened(struct open_segment *segment, const struct stream_position *position,
                        int64_t now_ms, struct error *err);
