/* persist/file_names.h: the names of our files in a data folder. Any other name is left alone. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum file_role {
    FILE_SNAPSHOT,     /* dump.rdb.zst; it has no number. */
    FILE_SEGMENT,      /* log-000007.aof */
    FILE_NEW_SNAPSHOT, /* dump-000007.rdb.zst.tmp, until it is whole. */
    FILE_NEW_SEGMENT,  /* log-000007.aof.tmp, until its header is synced. */
};

struct file_name {
    char text[48];
};

struct file_name file_name(enum file_role role, uint64_t number);
/* To be released with free(). */
char *file_path(const char *folder, enum file_role role, uint64_t number);
/* Whether the name is one of ours. */
bool file_name_parse(const char *name, enum file_role *role, uint64_t *number);
