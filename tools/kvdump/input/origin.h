/* tools/kvdump/input/origin.h: what reading an input has shown about it, apart from its keys. */
#pragma once

#include "persist/snapshot/reader.h"
#include "tools/kvdump/text/json.h"

/* Sentences for the user. There is a bound on how many are kept. */
struct remarks {
    struct buf lines; /* Each ends with a zero byte. */
    size_t count;
};

void remarks_add(struct remarks *remarks, const char *format, ...) PRINTF_LIKE(2, 3);
/* The one after `line`, which is NULL for the first; or NULL. */
const char *remarks_next(const struct remarks *remarks, const char *line);
void remarks_print(const struct remarks *remarks, const char *label, struct buf *out);
void remarks_json(const struct remarks *remarks, const char *name, struct json *json);

/* All zeros is empty. */
struct origin {
    const char *format;  /* "kvd snapshot", "RDB file" and so on. */
    struct rdb_info rdb; /* Its version is 0 if there is no RDB data. */
    uint64_t file_bytes;
    uint64_t rdb_bytes; /* Of the RDB data, once decompressed; or 0 if it was not compressed. */
    uint64_t commands;  /* Read from a log. */
    int64_t last_command_ms;
    struct remarks notes;
    struct remarks losses; /* What a salvage had to leave out. */
};

/* Takes what a snapshot has shown of itself so far. */
void origin_take_snapshot(struct origin *origin, struct snapshot_reader *reader);
/* When the data was last written, or 0. */
int64_t origin_time_ms(const struct origin *origin);
void origin_release(struct origin *origin);
