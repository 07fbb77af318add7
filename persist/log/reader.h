/* persist/log/reader.h: walks the frames of one segment. It changes nothing and needs no loop, and
 * a server may be appending meanwhile. Memory is bounded by the largest frame. Errors name the
 * file. */
#pragma once

#include "io/file/fs.h"
#include "persist/log/format.h"

struct log_reader {
    struct file file;
    struct segment_header header;
    uint64_t size;      /* Of the file, when it was opened or refreshed. */
    uint64_t offset;    /* Of the next frame. */
    struct frame frame; /* The latest one; its commands last until the next call. */
    const char *fault;  /* Why there is no frame at `offset`, once log_reader_next() returns 0. */

    /* Private. */
    struct buf window;
    uint64_t window_at;
};

/* Close it whatever the result. */
int log_reader_open(struct log_reader *reader, struct fs *fs, const char *path, struct error *err);
/* Keeps `header` and `size`. Does nothing to a closed or zeroed reader. */
void log_reader_close(struct log_reader *reader);

/* Returns 1 with the next frame, 0 if there is no intact one at `offset`, or an error. */
int log_reader_next(struct log_reader *reader, struct error *err);
/* Moves `offset` on to the first intact frame at or after it and returns 1, or returns 0 and stays
 * if there is none. */
int log_reader_skip_damage(struct log_reader *reader, struct error *err);
/* Returns 1 if an intact frame at or after `offset` has a synced mark above `above`, else 0 or an
 * error. It leaves `offset` and the latest frame's fields as they were. */
int log_reader_find_voucher(struct log_reader *reader, uint64_t above, struct error *err);
/* How many bytes follow `offset`, not counting zeros at the end of the file; or an error. */
int64_t log_reader_count_rest(struct log_reader *reader, struct error *err);
/* Forgets what was read ahead, so as to see what a server has written since. */
int log_reader_refresh(struct log_reader *reader, struct error *err);
