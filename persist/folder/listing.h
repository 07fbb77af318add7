/* persist/folder/listing.h: which of our files a folder holds. */
#pragma once

#include "io/file/fs.h"
#include "persist/file_names.h"

struct listed_file {
    enum file_role role;
    uint64_t number;
};

struct listing {
    struct listed_file *files; /* By role, then by number. */
    size_t count;
};

/* Release it whatever the result. */
int listing_read(struct listing *listing, struct fs *fs, const char *folder, struct error *err);
void listing_release(struct listing *listing);
bool listing_equal(const struct listing *a, const struct listing *b);
size_t listing_count(const struct listing *listing, enum file_role role);

/* Removes the temporary files, and the segments whose numbers are below `first` or above `last`. */
int listing_remove_unneeded(struct fs *fs, const char *folder, uint64_t first, uint64_t last,
                            struct error *err);
