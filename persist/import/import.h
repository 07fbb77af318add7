/* persist/import/import.h: finds the files that Redis left in a folder, and reads them without
 * changing them. Errors name the file. */
#pragma once

#include "persist/import/aof.h"
#include "persist/rdb/load.h"
#include "persist/settings.h"

struct fs;

struct import_plan {
    char **files;     /* Relative to the folder, in the order of reading. */
    size_t count;     /* 0 if there is nothing to import. */
    char source[256]; /* The file or subfolder that was chosen, as kvdump would be given it. */
    char reason[768]; /* A line for the log: what was chosen, why, and what was passed over. */
};

/* Where there are both an RDB file and an AOF, `appendonly` decides, as it does in Redis. Release
 * the plan whatever the result. */
int import_find(struct fs *fs, const struct persist_settings *settings, struct import_plan *plan,
                struct error *err);
void import_plan_release(struct import_plan *plan);

struct import_target {
    struct store *store;      /* Takes an RDB file or preamble. */
    struct load_options load; /* Its progress covers all the files, commands too. */
    aof_visitor *command;     /* Takes the commands; its context is load.context. */
};

struct import_result {
    uint64_t commands;
    struct rdb_info rdb;  /* Its version is 0 if there was no RDB data. */
    struct aof_tail tail; /* Of the last file, and left out; the caller should say so. */
    size_t file;          /* The index of the file that is being read, or that failed. */
};

/* ERR_UNSUPPORTED for data that a store cannot hold names the kvdump command that removes it, in
 * which `folder` stands for the folder's path. */
int import_read(struct fs *fs, const char *folder, const struct import_plan *plan,
                const struct import_target *target, struct import_result *result,
                struct error *err);
