/* tools/kvdump/input/dataset.h: any input as the entries that a server would end up with.
 * A snapshot or an RDB file is streamed. An input with commands is replayed in memory, once.
 * Errors name the file. */
#pragma once

#include "tools/kvdump/input/filter.h"
#include "tools/kvdump/input/rebuild.h"

/* What the user has said about reading inputs. */
struct reading {
    struct config config;
    struct filter filter;
    struct stop_point until;
    int64_t
        now_ms; /* The time at which TTLs are judged, or 0 for that of the input's last write. */
    struct progress progress;
};

struct dataset {
    struct reading *reading;
    struct location location;
    struct origin origin;
    int64_t now_ms;          /* Known by the first entry. */
    struct rebuild *rebuild; /* NULL while it is streamed. */
    bool was_scanned;
};

/* A negative result ends the scan. */
typedef int entry_visitor(void *context, struct entry *entry, struct error *err);

/* Close it whatever the result. */
int dataset_open(struct dataset *dataset, const char *path, struct reading *reading,
                 struct error *err);
void dataset_close(struct dataset *dataset);

/* Visits the entries that pass the filter. Before a dataset is scanned twice, call
 * location_allow_rereading(). A folder that was streamed is then read as it is by that time. */
int dataset_scan(struct dataset *dataset, entry_visitor *visit, void *context, struct error *err);
/* Loads what is intact into dataset->rebuild, as rescue_read() does. Scans then show that. */
int dataset_rescue(struct dataset *dataset, bool stop_at_damage, struct error *err);
