#include "persist/folder/listing.h"

#include "core/base/buf.h"

#include <stdlib.h>

static void collect(void *context, const char *name)
{
    struct listed_file file;
    if (file_name_parse(name, &file.role, &file.number))
        buf_append(context, &file, sizeof file);
}

static int compare(const void *left, const void *right)
{
    const struct listed_file *a = left, *b = right;
    if (a->role != b->role)
        return a->role < b->role ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

int listing_read(struct listing *listing, struct fs *fs, const char *folder, struct error *err)
{
    struct buf files = {0};
    int result = fs->list(fs, folder, collect, &files);
    *listing = (struct listing){(void *)files.data, files.size / sizeof *listing->files};
    if (result < 0)
        return error_from_errno(err, folder, ERROR_NO_OFFSET, "list", -result);
    if (listing->count > 0)
        qsort(listing->files, listing->count, sizeof *listing->files, compare);
    return 0;
}

void listing_release(struct listing *listing)
{
    free(listing->files);
    *listing = (struct listing){0};
}

bool listing_equal(const struct listing *a, const struct listing *b)
{
    for (size_t i = 0; i < MIN(a->count, b->count); i++) {
        if (compare(&a->files[i], &b->files[i]) != 0)
            return false;
    }
    return a->count == b->count;
}

size_t listing_count(const struct listing *listing, enum file_role role)
{
    size_t count = 0;
    for (size_t i = 0; i < listing->count; i++)
        count += listing->files[i].role == role;
    return count;
}

int listing_remove_unneeded(struct fs *fs, const char *folder, uint64_t first, uint64_t last,
                            struct error *err)
{
    struct listing listing;
    int result = listing_read(&listing, fs, folder, err);
    for (size_t i = listing.count; result == 0 && i-- > 0;) {
        struct listed_file file = listing.files[i];
        bool needed = file.role == FILE_SNAPSHOT ||
                      (file.role == FILE_SEGMENT && file.number >= first && file.number <= last);
        if (needed)
            continue;
        char *path = file_path(folder, file.role, file.number);
        result = fs_remove(fs, path, err);
        free(path);
    }
    listing_release(&listing);
    return result;
}
