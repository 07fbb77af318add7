/* tools/kvdump/input/history.h: reads an input in the order in which a server would: the keys that
 * it starts from, and then its commands one by one. Errors name the file. */
#pragma once

#include "persist/folder/survey.h"
#include "persist/import/import.h"
#include "tools/kvdump/input/locate.h"
#include "tools/kvdump/text/progress.h"

struct logged {
    struct aof_command command; /* Its time is 0 if the file has none. Never a SELECT. */
    const char *path;
    const char *cause; /* "expired" or "evicted" for a removal that no client asked for, or NULL. */
};

/* A point at which to stop, before the command that is there. All zeros is none. */
struct stop_point {
    int64_t time_ms;
    const char *file; /* A name without folders; with `offset`. */
    size_t file_size;
    uint64_t offset;
};

struct history {
    struct store *store; /* Takes the keys. If NULL, they are passed over. */
    /* As in struct load_options. */
    int (*foreign)(void *context, struct rdb_reader *reader, const struct rdb_item *item,
                   struct error *err);
    int (*visit)(void *context, const struct logged *logged, struct error *err);
    void *context;
    struct stop_point until;
    struct origin *origin;
    struct progress *progress;

    /* Private. */
    bool reached_stop;
    uint64_t bytes_read;
};

/* ERR_INVALID if the stop point is one that the input does not have. */
int history_read(struct history *history, struct location *location, struct error *err);

/* The parts of history_read(), for a reading that picks its own way through damage. */
struct load_options history_load_options(struct history *history);
/* Visits the commands of the reader's frame. A frame_visitor whose context is the history. */
int history_read_frame(void *context, const struct log_reader *reader, struct error *err);
#define HISTORY_TORN_FRAME "a write that was not finished"
void history_note_torn_tail(struct history *history, const char *path, uint64_t offset,
                            uint64_t size, const char *what);
/* Turns the status that a reading ended with into that of history_read(). */
int history_finish(struct history *history, int status, struct error *err);

/* Of the files that recovery reads. */
uint64_t history_folder_size(const struct survey *survey);
