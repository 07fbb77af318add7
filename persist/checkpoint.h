/* persist/checkpoint.h: the steps of one checkpoint. Its owner decides when there is one.
 *
 *   PREPARING   a worker creates the next segment, if the log is on
 *   PREPARED    between two commands: fork, and switch the log to that segment
 *   WRITING     the child writes and syncs the snapshot under a temporary name
 *   PUBLISHING  a worker renames it and syncs the folder
 *   TIDYING     a worker removes the older segments or, after a failure, what this attempt made
 *
 * A segment that follows an unbroken log is part of that log whatever becomes of the snapshot. Any
 * other is worth nothing until its snapshot is published. */
#pragma once

#include "persist/child.h"
#include "persist/log/writer.h"

enum checkpoint_step {
    CHECKPOINT_IDLE,
    CHECKPOINT_PREPARING,
    CHECKPOINT_PREPARED,
    CHECKPOINT_WRITING,
    CHECKPOINT_PUBLISHING,
    CHECKPOINT_TIDYING,
    CHECKPOINT_ENDED,
};

/* Set the first five fields and zero the rest. The writer brings the seams and the stream. */
struct checkpoint {
    const char *folder;
    struct log_writer *writer;
    struct child *child;
    uint8_t store_id[SNAPSHOT_STORE_ID_SIZE];
    uint64_t last_number; /* No file has or names a higher segment. */

    enum checkpoint_step step;
    int64_t started_us;
    /* From the fork on: what the snapshot holds. */
    struct snapshot_header header;
    uint64_t change_count;
    uint64_t log_bytes;
    /* Once it has ended: the snapshot's size, ERR_STOPPED if it was called off, or a failure. */
    int64_t result;
    struct error failure;

    /* Private. */
    struct open_segment segment;
    bool with_log;
    bool in_process;
    bool switched;
    bool cancelled;
};

/* It must be idle, and the writer ready to be started. With `in_process` there is no fork, and
 * checkpoint_advance() blocks while it writes the snapshot. */
void checkpoint_begin(struct checkpoint *checkpoint, bool with_log, bool in_process);
/* Takes the step that has to fall between two commands, if it is due. */
void checkpoint_advance(struct checkpoint *checkpoint);
/* For the owner to call when it has reaped the child of the WRITING step, with child_reap()'s
 * outcome. */
void checkpoint_child_ended(struct checkpoint *checkpoint, int result, const struct error *err);
/* Has it end soon, without waiting for its child. A snapshot being published still counts. */
void checkpoint_cancel(struct checkpoint *checkpoint);
