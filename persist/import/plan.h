/* persist/import/plan.h: finds the files that Redis left in a folder. Errors name the file. */
#pragma once

#include "io/file/fs.h"
#include "persist/settings.h"

/* All zeros is an empty plan. Release a plan whatever the result of making it. */
struct import_plan {
    char **files;         /* Paths, in the order of reading. */
    size_t count;         /* 0 if there is nothing to import. */
    bool starts_with_rdb; /* Surely, so that an empty first file is damage. */
    char *source;         /* The path of the file or subfolder that was chosen. */
    char reason[768];     /* A line for the log: what was chosen, why, and what was passed over. */
};

/* Looks in settings->dir. Where there are both an RDB file and an AOF, `appendonly` decides, as it
 * does in Redis. */
int import_find(struct fs *fs, const struct persist_settings *settings, struct import_plan *plan,
                struct error *err);
/* Adds the files that a multi-part AOF's manifest names. */
int import_plan_manifest(struct fs *fs, const char *folder, const char *name,
                         struct import_plan *plan, struct error *err);
void import_plan_release(struct import_plan *plan);
