/* persist/import/import.h: reads Redis's files into a store, without changing them. Each is an RDB
 * file, plain or compressed, or commands, or a plain RDB preamble and then commands. */
#pragma once

#include "persist/import/aof.h"
#include "persist/import/plan.h"
#include "persist/rdb/load.h"

struct import_target {
    struct store *store;      /* Takes an RDB file or preamble. If NULL, that is only checked. */
    struct load_options load; /* Its progress covers all the files, commands too. */
    aof_visitor *command;     /* Takes the commands; its context is load.context. */
};

struct import_result {
    uint64_t commands;
    struct rdb_info rdb;  /* Its version is 0 if there was no RDB data. */
    struct aof_tail tail; /* Of the last file, and left out; the caller should say so. */
    size_t file;          /* The index of the file that is being read, or that failed. */
};

/* Errors name the file. Unless the target takes foreign items, ERR_UNSUPPORTED also names the
 * kvdump command that leaves out what a store cannot hold. */
int import_read(struct fs *fs, const struct import_plan *plan, const struct import_target *target,
                struct import_result *result, struct error *err);
/* Reads one file, whose name errors do not carry. */
int import_read_source(struct byte_source *source, const struct import_target *target,
                       struct import_result *result, struct error *err);

/* Whether a file that starts with these bytes may be commands. */
bool import_starts_commands(struct slice start);
