#include "persist/file_names.h"

#include "io/file/fs.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const patterns[] = {
    [FILE_SNAPSHOT] = "dump.rdb.zst",
    [FILE_SEGMENT] = "log-%06" PRIu64 ".aof",
    [FILE_NEW_SNAPSHOT] = "dump-%06" PRIu64 ".rdb.zst.tmp",
    [FILE_NEW_SEGMENT] = "log-%06" PRIu64 ".aof.tmp",
};

struct file_name file_name(enum file_role role, uint64_t number)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, patterns[role], number);
    return name;
}

char *file_path(const char *folder, enum file_role role, uint64_t number)
{
    return fs_join(folder, file_name(role, number).text);
}

bool file_name_parse(const char *name, enum file_role *role, uint64_t *number)
{
    *number = strtoull(name + strcspn(name, "0123456789"), NULL, 10);
    for (size_t i = 0; i < ARRAY_SIZE(patterns); i++) {
        *role = (enum file_role)i;
        if (strcmp(name, file_name(*role, *number).text) == 0)
            return true;
    }
    return false;
}
