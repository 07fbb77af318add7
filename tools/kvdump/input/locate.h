/* tools/kvdump/input/locate.h: finds out what a path holds, by its contents. */
#pragma once

#include "persist/import/plan.h"
#include "tools/kvdump/input/descriptor.h"
#include "tools/kvdump/input/origin.h"

enum location_kind {
    LOCATION_KEYS,      /* A snapshot or an RDB file: one file, which can be streamed. */
    LOCATION_AOF,       /* One file of Redis's commands, perhaps after a preamble. */
    LOCATION_AOF_PARTS, /* The files of `plan`. */
    LOCATION_SEGMENT,   /* One segment of our log. */
    LOCATION_DATA_FOLDER,
};

struct location {
    enum location_kind kind;
    char *path;      /* Of what is read; "standard input" for that. */
    int rdb_version; /* Where the start of the file shows it, else 0. */
    struct import_plan plan;

    /* Private. */
    int fd;
    bool owns_fd;
    int64_t start; /* Where the descriptor stood, or -1 if it cannot seek. */
    struct buf head;
    struct descriptor_source file;
    struct memory_source whole;
};

/* `path` is "-" for standard input. `settings` name Redis's files in a folder. Close the location
 * whatever the result. */
int location_open(struct location *location, const char *path,
                  const struct persist_settings *settings, struct origin *origin,
                  struct error *err);
void location_close(struct location *location);

/* For the first two kinds: the file from its start. A pipe gives it only once. */
struct byte_source *location_source(struct location *location);
/* Copies a pipe, which must not have been read yet, to a temporary file. */
int location_allow_rereading(struct location *location, struct error *err);

/* Whether writing `output` would replace the input at `path` or a file of data in it, or add a file
 * that the server would take for its own. */
bool location_would_change(const char *path, const char *output);
/* What follows the last slash. */
const char *path_name(const char *path);
