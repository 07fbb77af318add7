#include "persist/folder/folder.h"

#include "persist/child.h"
#include "persist/folder/listing.h"
#include "persist/platform.h"
#include "persist/snapshot/writer.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    LOCK_ATTEMPTS = 200,
    LOCK_PAUSE_US = 10 * 1000,
    /* One great flush at the end would hold up the log's syncs. */
    SYNC_EVERY_BYTES = 8 << 20,
};

static int make_folder(struct fs *fs, const char *folder, struct error *err)
{
    char *copy = mem_string(slice_from_string(folder));
    const char *parent = dirname(copy);
    int result = 0;
    int made = fs->make_folder(fs, folder);
    if (made == -ENOENT && strcmp(parent, folder) != 0 &&
        (result = make_folder(fs, parent, err)) == 0)
        made = fs->make_folder(fs, folder);
    if (result == 0 && made < 0 && made != -EEXIST)
        result = error_from_errno(err, folder, ERROR_NO_OFFSET, "create the folder", -made);
    /* Also when it exists, since whoever made it may not have synced. We may not be allowed to. */
    if (result == 0 && fs_sync_folder(fs, parent, err) < 0 && made == 0 && err->sys_errno != EACCES)
        result = err->code;
    free(copy);
    return result;
}

int folder_lock(struct fs *fs, const char *folder, struct error *err)
{
    if (make_folder(fs, folder, err) < 0)
        return err->code;
    for (int attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
        int fd = fs->lock_folder(fs, folder);
        if (fd != -EWOULDBLOCK)
            return fd < 0 ? error_from_errno(err, folder, ERROR_NO_OFFSET, "lock", -fd) : fd;
        usleep(LOCK_PAUSE_US);
    }
    return error_set(err, ERR_BUSY, "%s: the folder is locked: another server is using it", folder);
}

struct snapshot_header folder_new_identity(struct platform *platform)
{
    struct snapshot_header header = {
        .next_segment = 1,
        .link = platform->random(platform),
        .created_ms = platform->wall_ms(platform),
        .position.db = -1,
    };
    for (size_t at = 0; at < sizeof header.store_id; at += sizeof(uint64_t)) {
        uint64_t word = platform->random(platform);
        memcpy(header.store_id + at, &word, sizeof word);
    }
    return header;
}

struct syncing_sink {
    struct byte_sink sink;
    struct file file;
    struct child *child;
    uint64_t size;
    uint64_t synced;
};

static int write_and_sync(struct byte_sink *sink, struct slice bytes, struct error *err)
{
    struct syncing_sink *self = CONTAINER_OF(sink, struct syncing_sink, sink);
    if (file_write(&self->file, bytes.data, bytes.size, self->size, err) < 0)
        return err->code;
    self->size += bytes.size;
    if (self->child != NULL)
        child_note_progress(self->child);
    if (self->size - self->synced < SYNC_EVERY_BYTES)
        return 0;
    self->synced = self->size;
    return file_sync(&self->file, err);
}

int folder_write_snapshot(struct fs *fs, const char *folder, struct store *store,
                          const struct snapshot_header *header, struct child *child,
                          struct error *err)
{
    char *path = file_path(folder, FILE_NEW_SNAPSHOT, header->next_segment);
    struct syncing_sink out = {.sink.write = write_and_sync, .child = child};
    bool give_back = child != NULL && child->platform->child_has_copy;
    bool failed = fs_remove(fs, path, err) < 0 ||
                  file_open(&out.file, fs, path, FS_CREATE, err) < 0 ||
                  snapshot_write(store, header, give_back, &out.sink, err) < 0 ||
                  file_sync(&out.file, err) < 0;
    file_close(&out.file);
    free(path);
    return failed ? err->code : 0;
}

int64_t folder_publish_snapshot(struct fs *fs, const char *folder, uint64_t next_segment,
                                struct error *err)
{
    char *temporary = file_path(folder, FILE_NEW_SNAPSHOT, next_segment);
    char *path = file_path(folder, FILE_SNAPSHOT, 0);
    struct fs_info info = {0};
    fs->stat(fs, temporary, &info); /* If it is not there, the rename says so. */
    bool failed = fs_rename(fs, temporary, path, err) < 0 || fs_sync_folder(fs, folder, err) < 0;
    free(temporary);
    free(path);
    return failed ? err->code : (int64_t)info.size;
}

int64_t folder_save(struct fs *fs, const char *folder, struct store *store,
                    const struct snapshot_header *header, struct error *err)
{
    int64_t result = folder_write_snapshot(fs, folder, store, header, NULL, err);
    if (result == 0)
        result = folder_publish_snapshot(fs, folder, header->next_segment, err);
    struct error ignored;
    if (result < 0)
        listing_remove_unneeded(fs, folder, 0, UINT64_MAX, &ignored);
    return result;
}

int folder_write_store(struct fs *fs, const char *folder, struct store *store, struct error *err)
{
    int lock = folder_lock(fs, folder, err);
    if (lock < 0)
        return lock;
    struct listing listing;
    int64_t result = listing_read(&listing, fs, folder, err);
    if (result == 0 && listing.count > 0)
        result = error_set(err, ERR_INVALID, "%s: the folder already holds kvd's files", folder);
    if (result == 0) {
        struct snapshot_header header = folder_new_identity(platform_real());
        result = folder_save(fs, folder, store, &header, err);
    }
    listing_release(&listing);
    fs->close(fs, lock);
    return (int)MIN(result, 0);
}
