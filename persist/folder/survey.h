/* persist/folder/survey.h: reads a data folder as recovery does: first the snapshot, if there is
 * one, then the frames that follow it. It changes nothing, needs no loop and no lock, and works
 * while a server runs on the folder. Errors name the file, and the offset where there is one.
 * A tool that wants to get past a refusal uses persist/folder/listing.h and persist/log/reader.h.
 */
#pragma once

#include "persist/log/reader.h"
#include "persist/rdb/file_source.h"
#include "persist/snapshot/reader.h"

struct survey {
    struct fs *fs;
    char *folder;
    struct snapshot_reader *snapshot; /* Opened, in our container; or NULL if there is none. */
    struct file snapshot_file;
    struct file_source snapshot_source;
    uint8_t store_id[SNAPSHOT_STORE_ID_SIZE];

    /* All segments by number. Those before `first` are older than the snapshot. Those from `end` on
     * belong to checkpoints that did not finish. */
    struct log_reader *segments;
    size_t count;
    size_t first;
    size_t end;
};

/* Reads the headers, and refuses a gap, a foreign file or a newer format. Close it whatever the
 * result. */
int survey_open(struct survey *survey, struct fs *fs, const char *folder, struct error *err);
void survey_close(struct survey *survey);

static inline bool survey_is_empty(const struct survey *survey)
{
    return survey->snapshot == NULL && survey->count == 0;
}

/* Does nothing if there is no snapshot. `options` is as for snapshot_load(). */
int survey_load_snapshot(struct survey *survey, struct store *store,
                         const struct load_options *options, struct error *err);

/* Gets each frame, as reader->frame, of every kind. A negative result ends the walk. */
typedef int frame_visitor(void *context, const struct log_reader *reader, struct error *err);

/* Where the log ends. */
struct log_end {
    const struct log_reader *segment; /* NULL if no segment follows the snapshot. */
    uint64_t offset;
    uint64_t torn_bytes; /* Written after that, never known to be synced, and left out. */
    uint64_t frames;
    uint64_t bytes;
    struct stream_position position;
};

/* Visits the frames that recovery replays, once. ERR_CORRUPT means damage to what was synced. */
int survey_walk_log(struct survey *survey, frame_visitor *visit, void *context, struct log_end *end,
                    struct error *err);
