#include "persist/folder/survey.h"

#include "persist/folder/listing.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

enum {
    /* Open files outlast a server's checkpoint, but a run of failed ones leaves many segments. */
    SEGMENTS_KEPT_OPEN = 64,
    ATTEMPTS_BESIDE_A_SERVER = 10,
};

static int blame(const struct survey *survey, enum file_role role, uint64_t number, uint64_t offset,
                 struct error *err)
{
    char *path = file_path(survey->folder, role, number);
    error_add_place(err, path, offset);
    free(path);
    return err->code;
}

static int blame_header(const struct survey *survey, uint64_t number, struct error *err)
{
    return blame(survey, FILE_SEGMENT, number, 0, err);
}

static int refuse_missing(const struct survey *survey, uint64_t number, const char *relation,
                          uint64_t other, struct error *err)
{
    error_set(err, ERR_CORRUPT, "the file is missing, but %s %s",
              file_name(FILE_SEGMENT, other).text, relation);
    return blame(survey, FILE_SEGMENT, number, ERROR_NO_OFFSET, err);
}

/* The segment cannot be reached, so say what should have come before it. */
static int refuse_unreached(const struct survey *survey, const struct segment_header *header,
                            struct error *err)
{
    bool has_start = survey->snapshot != NULL || survey->end > survey->first;
    if (has_start && header->follows == FOLLOWS_SEGMENT)
        return refuse_missing(survey, header->number - 1, "follows it", header->number, err);
    error_set(err, ERR_CORRUPT, "the file is %s the snapshot that %s follows",
              survey->snapshot != NULL ? "older than" : "missing; it is",
              file_name(FILE_SEGMENT, header->number).text);
    return blame(survey, FILE_SNAPSHOT, 0, ERROR_NO_OFFSET, err);
}

static int open_snapshot(struct survey *survey, struct error *err)
{
    char *path = file_path(survey->folder, FILE_SNAPSHOT, 0);
    int result = file_open(&survey->snapshot_file, survey->fs, path, FS_READ, err);
    free(path);
    if (result < 0 || file_source_init(&survey->snapshot_source, &survey->snapshot_file, err) < 0)
        return err->code;
    survey->snapshot = snapshot_reader_create(&survey->snapshot_source.source);
    if (snapshot_open(survey->snapshot, err) < 0)
        return blame(survey, FILE_SNAPSHOT, 0, ERROR_NO_OFFSET, err);
    if (snapshot_header(survey->snapshot) == NULL) {
        error_set(err, ERR_CORRUPT, "the header of a kvd snapshot is missing");
        return blame(survey, FILE_SNAPSHOT, 0, 0, err);
    }
    return 0;
}

static int open_segment(struct survey *survey, struct log_reader *reader, uint64_t number,
                        struct error *err)
{
    char *path = file_path(survey->folder, FILE_SEGMENT, number);
    int result = log_reader_open(reader, survey->fs, path, err);
    free(path);
    if (result == 0 && reader->header.number != number) {
        error_set(err, ERR_CORRUPT, "the file has been renamed from %s",
                  file_name(FILE_SEGMENT, reader->header.number).text);
        return blame_header(survey, number, err);
    }
    return result;
}

static int ensure_open(struct survey *survey, struct log_reader *reader, struct error *err)
{
    return reader->file.fs != NULL ? 0 : open_segment(survey, reader, reader->header.number, err);
}

static int open_files(struct survey *survey, const struct listing *listing, struct error *err)
{
    if (listing_count(listing, FILE_SNAPSHOT) > 0 && open_snapshot(survey, err) < 0)
        return err->code;
    survey->segments = mem_zalloc(NULL, listing->count * sizeof *survey->segments);
    for (size_t i = 0; i < listing->count; i++) {
        if (listing->files[i].role != FILE_SEGMENT)
            continue;
        struct log_reader *reader = &survey->segments[survey->count++];
        if (open_segment(survey, reader, listing->files[i].number, err) < 0)
            return err->code;
        if (survey->count > SEGMENTS_KEPT_OPEN)
            log_reader_close(reader);
    }
    return 0;
}

static int check_identity(struct survey *survey, struct error *err)
{
    if (survey_is_empty(survey))
        return 0;
    struct file_name owner = file_name(FILE_SNAPSHOT, 0);
    if (survey->snapshot != NULL) {
        memcpy(survey->store_id, snapshot_header(survey->snapshot)->store_id,
               sizeof survey->store_id);
    } else {
        memcpy(survey->store_id, survey->segments[0].header.store_id, sizeof survey->store_id);
        owner = file_name(FILE_SEGMENT, survey->segments[0].header.number);
    }
    for (size_t i = 0; i < survey->count; i++) {
        const struct segment_header *header = &survey->segments[i].header;
        if (memcmp(header->store_id, survey->store_id, sizeof survey->store_id) != 0) {
            error_set(err, ERR_CORRUPT, "the file belongs to another store than %s", owner.text);
            return blame_header(survey, header->number, err);
        }
    }
    return 0;
}

static int refuse_other_history(const struct survey *survey, uint64_t number,
                                struct file_name other, struct error *err)
{
    error_set(err, ERR_CORRUPT,
              "the file does not follow this %s; they come from different copies of the store",
              other.text);
    return blame_header(survey, number, err);
}

static int find_first(struct survey *survey, struct error *err)
{
    if (survey->snapshot == NULL) {
        survey->end = survey->count > 0 && survey->segments[0].header.follows == FOLLOWS_NOTHING;
        return 0;
    }
    const struct snapshot_header *snapshot = snapshot_header(survey->snapshot);
    while (survey->first < survey->count &&
           survey->segments[survey->first].header.number < snapshot->next_segment)
        survey->first++;
    survey->end = survey->first;
    if (survey->first == survey->count)
        return 0;
    const struct segment_header *header = &survey->segments[survey->first].header;
    if (header->number != snapshot->next_segment)
        return 0;
    if (header->link != snapshot->link)
        return refuse_other_history(survey, header->number, file_name(FILE_SNAPSHOT, 0), err);
    survey->end++;
    return 0;
}

static int find_end(struct survey *survey, struct error *err)
{
    while (survey->end > survey->first && survey->end < survey->count) {
        const struct segment_header *last = &survey->segments[survey->end - 1].header;
        const struct segment_header *next = &survey->segments[survey->end].header;
        if (next->follows != FOLLOWS_SEGMENT || next->number != last->number + 1)
            break;
        if (next->previous_salt != last->salt)
            return refuse_other_history(survey, next->number, file_name(FILE_SEGMENT, last->number),
                                        err);
        survey->end++;
    }
    return 0;
}

/* Whether the segment says that all it follows was durable. Returns 1, 0 or an error. */
static int vouches_for_its_past(struct survey *survey, size_t index, struct error *err)
{
    struct log_reader *reader = &survey->segments[index];
    if (ensure_open(survey, reader, err) < 0)
        return err->code;
    int result = log_reader_find_voucher(reader, 0, err);
    if (index >= SEGMENTS_KEPT_OPEN)
        log_reader_close(reader);
    return result;
}

/* Only a segment that was still waiting for its snapshot may be left out. */
static int check_unreached(struct survey *survey, struct error *err)
{
    for (size_t i = survey->end; i < survey->count; i++) {
        const struct segment_header *header = &survey->segments[i].header;
        int needed = header->follows == FOLLOWS_SNAPSHOT ? vouches_for_its_past(survey, i, err) : 1;
        if (needed != 0)
            return needed < 0 ? needed : refuse_unreached(survey, header, err);
    }
    return 0;
}

static int survey_listing(struct survey *survey, const struct listing *listing, struct error *err)
{
    if (open_files(survey, listing, err) < 0 || check_identity(survey, err) < 0 ||
        find_first(survey, err) < 0 || find_end(survey, err) < 0)
        return err->code;
    return check_unreached(survey, err);
}

int survey_open(struct survey *survey, struct fs *fs, const char *folder, struct error *err)
{
    for (int attempt = 1;; attempt++) {
        *survey = (struct survey){.fs = fs, .folder = mem_string(slice_from_string(folder))};
        struct listing before, after;
        struct error ignored;
        int result = listing_read(&before, fs, folder, err);
        if (result == 0)
            result = survey_listing(survey, &before, err);
        bool changed =
            listing_read(&after, fs, folder, &ignored) == 0 && !listing_equal(&before, &after);
        listing_release(&before);
        listing_release(&after);
        if (!changed || attempt == ATTEMPTS_BESIDE_A_SERVER)
            return result;
        survey_close(survey);
    }
}

void survey_close(struct survey *survey)
{
    for (size_t i = 0; i < survey->count; i++)
        log_reader_close(&survey->segments[i]);
    if (survey->snapshot != NULL)
        snapshot_reader_destroy(survey->snapshot);
    file_source_release(&survey->snapshot_source);
    file_close(&survey->snapshot_file);
    free(survey->segments);
    free(survey->folder);
    *survey = (struct survey){0};
}

int survey_load_snapshot(struct survey *survey, struct store *store,
                         const struct load_options *options, struct error *err)
{
    if (survey->snapshot != NULL && snapshot_load(survey->snapshot, store, options, err) < 0)
        return blame(survey, FILE_SNAPSHOT, 0, ERROR_NO_OFFSET, err);
    return 0;
}

/* Whether a later frame says that the place where this segment's frames stop had been synced. */
static int stop_is_vouched_for(struct survey *survey, size_t index, struct error *err)
{
    struct log_reader *reader = &survey->segments[index];
    int result = log_reader_find_voucher(reader, reader->offset, err);
    for (size_t i = index + 1; result == 0 && i < survey->end; i++)
        result = vouches_for_its_past(survey, i, err);
    return result;
}

/* Returns 1 with a frame, 0 where the log was being written when it ended, or an error. */
static int next_frame(struct survey *survey, size_t index, struct error *err)
{
    struct log_reader *reader = &survey->segments[index];
    int result = log_reader_next(reader, err);
    if (result != 0 || (result = stop_is_vouched_for(survey, index, err)) <= 0)
        return result;
    /* A running server may have written both the frame and its voucher since we looked. */
    if ((result = log_reader_refresh(reader, err)) < 0 ||
        (result = log_reader_next(reader, err)) != 0)
        return result;
    error_set(err, ERR_CORRUPT, "%s, where a later frame shows that the log had been synced",
              reader->fault);
    return error_add_place(err, reader->file.path, reader->offset);
}

static bool segment_exists(const struct survey *survey, uint64_t number)
{
    char *path = file_path(survey->folder, FILE_SEGMENT, number);
    struct fs_info info;
    bool exists = survey->fs->stat(survey->fs, path, &info) != -ENOENT;
    free(path);
    return exists;
}

/* The last segment is sealed. That is only right if a server has moved on since the listing. */
static int check_last_seal(const struct survey *survey, uint64_t number, struct error *err)
{
    bool listed =
        survey->end < survey->count && survey->segments[survey->end].header.number == number + 1;
    if (!listed && (segment_exists(survey, number + 1) || !segment_exists(survey, number)))
        return 0;
    return refuse_missing(survey, number + 1, "says that the log goes on in it", number, err);
}

/* Returns 1 if the segment ends with a seal, 0 if the log ends in it, or an error. */
static int walk_segment(struct survey *survey, size_t index, frame_visitor *visit, void *context,
                        struct log_end *end, struct error *err)
{
    struct log_reader *reader = &survey->segments[index];
    if (ensure_open(survey, reader, err) < 0)
        return err->code;
    end->segment = reader;
    end->offset = reader->offset;
    int result;
    while ((result = next_frame(survey, index, err)) > 0) {
        if (visit(context, reader, err) < 0)
            return error_add_place(err, reader->file.path, reader->frame.offset);
        end->frames++;
        end->bytes += reader->offset - end->offset;
        end->offset = reader->offset;
        end->position = reader->frame.position;
        if (reader->frame.kind == FRAME_SEAL)
            break;
    }
    return result;
}

static int measure_torn_tail(struct survey *survey, size_t index, struct log_end *end,
                             struct error *err)
{
    int64_t rest = log_reader_count_rest(&survey->segments[index], err);
    if (rest < 0)
        return (int)rest;
    end->torn_bytes = (uint64_t)rest;
    for (size_t i = index + 1; i < survey->end; i++)
        end->torn_bytes += survey->segments[i].size - SEGMENT_HEADER_SIZE;
    return 0;
}

int survey_walk_log(struct survey *survey, frame_visitor *visit, void *context, struct log_end *end,
                    struct error *err)
{
    *end = (struct log_end){.position.db = -1};
    if (survey->snapshot != NULL)
        end->position = snapshot_header(survey->snapshot)->position;
    for (size_t i = survey->first; i < survey->end; i++) {
        int sealed = walk_segment(survey, i, visit, context, end, err);
        if (sealed <= 0)
            return sealed < 0 ? sealed : measure_torn_tail(survey, i, end, err);
        if (i + 1 == survey->end)
            return check_last_seal(survey, survey->segments[i].header.number, err);
        log_reader_close(&survey->segments[i]);
    }
    return 0;
}
