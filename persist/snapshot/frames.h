/* persist/snapshot/frames.h: our container as a source of the RDB data inside it.
 * It reads a few frames ahead, but reports a fault only once the frames before it are used up. */
#pragma once

#include "persist/rdb/window.h"
#include "persist/snapshot/reader.h"
#include "persist/snapshot/unpacker.h"

struct frames {
    struct byte_source source;
    struct snapshot_header header;
    bool has_header;
    uint64_t offset; /* Where the frames that have been given out end. */

    /* Private. */
    struct window window;
    struct unpacker *unpacker;
    bool front_given;
    uint64_t front_offset;
    bool has_tag;
    struct snapshot_mark latest; /* The last one read from the window. */
    struct error fault;          /* Why reading ahead has stopped, if its code is not 0. */
};

void frames_init(struct frames *frames, struct byte_source *source);
void frames_release(struct frames *frames);
int frames_read_header(struct frames *frames, struct error *err);
/* As snapshot_skip_damage(); `*run_offset` is the place in the RDB data where reading goes on. */
int frames_skip_damage(struct frames *frames, struct snapshot_gap *gap, uint64_t *run_offset,
                       struct error *err);
