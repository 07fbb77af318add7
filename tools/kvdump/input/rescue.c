#include "tools/kvdump/input/rescue.h"

#include "persist/fields.h"
#include "persist/folder/listing.h"
#include "tools/kvdump/text/units.h"

#include <inttypes.h>
#include <stdlib.h>

struct unreadable {
    char *path;
    const char *fault;
    uint64_t offset;
    uint64_t size;
};

struct rescue {
    struct history *history;
    struct remarks *losses;
    struct error *err;
    bool stop_at_damage;
    bool has_gap;

    bool has_snapshot_header;
    struct snapshot_header snapshot;
    bool has_store_id;
    uint8_t store_id[SNAPSHOT_STORE_ID_SIZE];
    uint64_t next_segment;  /* The number that should come next, or 0 at the start. */
    bool sealed;            /* The latest segment said that another follows. */
    struct unreadable tail; /* Of the latest segment, if it had no seal. */
};

/* Other errors are not the input's fault, and end the rescue. */
static bool is_damage(int status)
{
    return status == ERR_CORRUPT || status == ERR_IO;
}

static void report_snapshot_gap(struct rescue *rescue, const char *path, const char *cause,
                                const struct snapshot_gap *gap, uint64_t *keys_lost)
{
    uint64_t accounted = store_key_count(rescue->history->store) + *keys_lost;
    uint64_t lost = gap->keys_before > accounted ? gap->keys_before - accounted : 0;
    *keys_lost += lost;
    if (gap->to == 0) {
        remarks_add(rescue->losses, "%s: %s; lost: any keys after the first %s", path, cause,
                    show_count(accounted).text);
    } else {
        remarks_add(rescue->losses, "%s: %s; lost: %s", path, cause, show_amount(lost, "key").text);
    }
}

static int rescue_keys(struct rescue *rescue, struct snapshot_reader *reader, const char *path)
{
    struct history *history = rescue->history;
    struct error *err = rescue->err;
    struct load_options options = history_load_options(history);
    uint64_t keys_lost = 0;
    int status = snapshot_open(reader, err);
    if (snapshot_rdb(reader) == NULL)
        return status;
    if (status == 0)
        status = snapshot_load(reader, history->store, &options, err);
    while (is_damage(status)) {
        struct error cause = *err;
        struct snapshot_gap gap;
        status = snapshot_skip_damage(reader, &gap, err);
        report_snapshot_gap(rescue, path, cause.message, &gap, &keys_lost);
        status = status > 0 ? snapshot_load(reader, history->store, &options, err) : 0;
    }
    if (snapshot_form(reader) != SNAPSHOT_CONTAINER && rescue->losses->count > 0) {
        remarks_add(rescue->losses,
                    "%s: only a whole RDB file can be verified, so any of the keys "
                    "that were read may be wrong",
                    path);
    }
    origin_take_snapshot(history->origin, reader);
    return status;
}

static int rescue_snapshot(struct rescue *rescue, struct byte_source *source, const char *path)
{
    struct snapshot_reader *reader = snapshot_reader_create(source);
    int status = rescue_keys(rescue, reader, path);
    if (snapshot_header(reader) != NULL) {
        rescue->snapshot = *snapshot_header(reader);
        rescue->has_snapshot_header = rescue->has_store_id = true;
        memcpy(rescue->store_id, rescue->snapshot.store_id, sizeof rescue->store_id);
        rescue->next_segment = rescue->snapshot.next_segment;
    }
    snapshot_reader_destroy(reader);
    return status < 0 ? error_add_place(rescue->err, path, ERROR_NO_OFFSET) : 0;
}

static int rescue_snapshot_file(struct rescue *rescue, const char *folder)
{
    char *path = file_path(folder, FILE_SNAPSHOT, 0);
    struct file file = {0};
    struct file_source source = {0};
    int status = file_open(&file, fs_blocking(), path, FS_READ, rescue->err);
    if (status == 0 && (status = file_source_init(&source, &file, rescue->err)) == 0)
        status = rescue_snapshot(rescue, &source.source, path);
    file_source_release(&source);
    file_close(&file);
    free(path);
    return status;
}

/* Returns whether to go on after it. */
static bool PRINTF_LIKE(2, 3) report_log_gap(struct rescue *rescue, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&text, format, args);
    va_end(args);
    remarks_add(rescue->losses, "%s; lost: %s writes after %s", buf_string(&text),
                rescue->stop_at_damage ? "all" : "some",
                origin_time_ms(rescue->history->origin) > 0
                    ? show_time(origin_time_ms(rescue->history->origin)).text
                    : "the start");
    buf_release(&text);
    rescue->has_gap = true;
    return !rescue->stop_at_damage;
}

/* Frames are tied to the salt in the header. One changed byte in it is found by trying them all. */
static bool recover_salt(struct log_reader *reader, struct error *err)
{
    enum { SALT_AT = 40 };
    char start[SEGMENT_HEADER_SIZE + FRAME_HEADER_SIZE];
    if (file_read(&reader->file, start, sizeof start, 0, err) != (ssize_t)sizeof start)
        return false;
    uint64_t stored = field_get(start + SALT_AT, sizeof stored);
    for (uint64_t attempt = 0; attempt < sizeof stored * 256; attempt++) {
        reader->header.salt = stored ^ (attempt % 256) << (attempt / 256 * 8);
        if (frame_measure(start + SEGMENT_HEADER_SIZE, reader->header.salt, SEGMENT_HEADER_SIZE) >
            0)
            return true;
    }
    return false;
}

static bool report_unreadable(struct rescue *rescue, const struct unreadable *part)
{
    return report_log_gap(rescue, "%s: offset %" PRIu64 ": %s (%s unreadable)", part->path,
                          part->offset, part->fault, show_amount(part->size, "byte").text);
}

/* Returns 1 if there are frames after the place where the reader has stopped, 0, or an error. */
static int pass_gap(struct rescue *rescue, struct log_reader *reader)
{
    struct unreadable part = {reader->file.path, reader->fault, reader->offset, 0};
    int64_t rest = log_reader_count_rest(reader, rescue->err);
    int found = rest < 0 ? (int)rest : log_reader_skip_damage(reader, rescue->err);
    if (found < 0)
        return found;
    part.size = found ? reader->offset - part.offset : (uint64_t)rest;
    if (found)
        return report_unreadable(rescue, &part);
    rescue->tail = part;
    rescue->tail.path = mem_string(slice_from_string(part.path));
    return 0;
}

/* A segment that ends without a seal has lost frames if another follows. Returns whether to go on.
 */
static bool settle_tail(struct rescue *rescue, bool log_goes_on)
{
    struct unreadable *tail = &rescue->tail;
    bool go_on = true;
    if (tail->path != NULL && log_goes_on)
        go_on = report_unreadable(rescue, tail);
    else if (tail->path != NULL)
        history_note_torn_tail(rescue->history, tail->path, tail->offset, tail->size,
                               HISTORY_TORN_FRAME);
    free(tail->path);
    tail->path = NULL;
    return go_on;
}

static int rescue_frames(struct rescue *rescue, struct log_reader *reader)
{
    int status;
    do {
        while ((status = log_reader_next(reader, rescue->err)) > 0) {
            if (history_read_frame(rescue->history, reader, rescue->err) < 0)
                return error_add_place(rescue->err, reader->file.path, reader->frame.offset);
            if ((rescue->sealed = reader->frame.kind == FRAME_SEAL))
                return 0;
        }
    } while (status == 0 && (status = pass_gap(rescue, reader)) > 0);
    return status;
}

/* Reports whatever is missing before the segment, and returns whether to replay it. */
static bool check_place(struct rescue *rescue, const struct log_reader *reader)
{
    const struct segment_header *header = &reader->header;
    const char *path = reader->file.path;
    if (rescue->has_store_id &&
        memcmp(header->store_id, rescue->store_id, sizeof rescue->store_id) != 0) {
        remarks_add(rescue->losses, "%s: left out, because it belongs to another store", path);
        return false;
    }
    memcpy(rescue->store_id, header->store_id, sizeof rescue->store_id);
    rescue->has_store_id = true;
    if (rescue->has_snapshot_header && header->number == rescue->snapshot.next_segment) {
        return header->link == rescue->snapshot.link ||
               report_log_gap(rescue, "%s: it follows another snapshot of this store", path);
    }
    if (rescue->next_segment != 0 && header->number > rescue->next_segment) {
        return report_log_gap(rescue, "%s: the log from %s up to it is missing", path,
                              file_name(FILE_SEGMENT, rescue->next_segment).text);
    }
    bool has_start = rescue->next_segment != 0 ? header->follows == FOLLOWS_SEGMENT
                                               : header->follows == FOLLOWS_NOTHING ||
                                                     rescue->history->origin->rdb.version != 0;
    return has_start || report_log_gap(rescue, "%s: the snapshot before it is missing", path);
}

static int rescue_segment(struct rescue *rescue, const char *path, uint64_t number)
{
    struct error *err = rescue->err;
    struct log_reader reader;
    int status = log_reader_open(&reader, fs_blocking(), path, err);
    bool readable = status == 0 && check_place(rescue, &reader);
    struct error ignored;
    if (status == ERR_CORRUPT && recover_salt(&reader, &ignored)) {
        remarks_add(&rescue->history->origin->notes, "%s; its frames were read", err->message);
        readable = true;
        status = 0;
    }
    if (readable || status < 0) {
        rescue->next_segment = number + 1;
        rescue->sealed = false;
    }
    if (readable && settle_tail(rescue, true))
        status = rescue_frames(rescue, &reader);
    if (is_damage(status)) {
        report_log_gap(rescue, "%s", err->message);
        status = 0;
    }
    log_reader_close(&reader);
    return status;
}

/* Recovery passes over the segments of a checkpoint that did not finish, and so must we. */
static uint64_t last_wanted_segment(const char *folder, const struct listing *listing)
{
    uint64_t last = 0;
    for (size_t i = 0; i < listing->count; i++) {
        if (listing->files[i].role == FILE_SEGMENT)
            last = listing->files[i].number;
    }
    struct survey survey;
    struct error ignored;
    if (survey_open(&survey, fs_blocking(), folder, &ignored) == 0)
        last = survey.end > survey.first ? survey.segments[survey.end - 1].header.number : 0;
    survey_close(&survey);
    return last;
}

static int rescue_folder(struct rescue *rescue, const char *folder)
{
    struct listing listing;
    int status = listing_read(&listing, fs_blocking(), folder, rescue->err);
    uint64_t last = last_wanted_segment(folder, &listing);
    if (status == 0 && listing_count(&listing, FILE_SNAPSHOT) > 0)
        status = rescue_snapshot_file(rescue, folder);
    for (size_t i = 0; status == 0 && i < listing.count; i++) {
        uint64_t number = listing.files[i].number;
        if (listing.files[i].role != FILE_SEGMENT || number < rescue->next_segment || number > last)
            continue;
        if (rescue->has_gap && rescue->stop_at_damage)
            break;
        char *path = file_path(folder, FILE_SEGMENT, number);
        status = rescue_segment(rescue, path, number);
        free(path);
    }
    if (status == 0 && rescue->sealed && !(rescue->has_gap && rescue->stop_at_damage)) {
        rescue->stop_at_damage = true;
        report_log_gap(rescue, "%s: the log goes on in %s, which is missing", folder,
                       file_name(FILE_SEGMENT, rescue->next_segment).text);
    }
    listing_release(&listing);
    return status;
}

int rescue_read(struct history *history, struct location *location, bool stop_at_damage,
                struct error *err)
{
    struct rescue rescue = {
        .history = history,
        .losses = &history->origin->losses,
        .err = err,
        .stop_at_damage = stop_at_damage,
    };
    int status;
    if (location->kind == LOCATION_DATA_FOLDER) {
        status = rescue_folder(&rescue, location->path);
    } else if (location->kind == LOCATION_KEYS) {
        status = rescue_snapshot(&rescue, location_source(location), location->path);
    } else if (location->kind == LOCATION_SEGMENT) {
        status = rescue_segment(&rescue, location->path, 0);
    } else if ((status = history_read(history, location, err)) == ERR_CORRUPT) {
        remarks_add(rescue.losses, "%s; lost: all that follows", err->message);
        return 0;
    } else {
        return status;
    }
    settle_tail(&rescue, false);
    return history_finish(history, status, err);
}
