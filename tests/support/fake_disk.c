#include "tests/support/fake_disk.h"

#include <assert.h>
#include <stdio.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments make a declaration. */
#define EACH(type, item, list)                                                                     \
    for (type *item = (void *)(list).data,                                                         \
              *item##_end = item ? item + (list).size / sizeof *item : 0;                          \
         item != item##_end; item++)
/* NOLINTEND(bugprone-macro-parentheses) */

struct disk_file *disk_file(const struct fake_disk *disk, int file)
{
    return (struct disk_file *)(void *)disk->files.data + file;
}

static struct buf copy_of(const struct buf *original)
{
    struct buf copy = {0};
    buf_append_slice(&copy, buf_slice(original));
    return copy;
}

static void drop_changes(struct disk_file *file)
{
    EACH(struct disk_change, change, file->changes)
    buf_release(&change->bytes);
    buf_release(&file->changes);
}

void disk_release(struct fake_disk *disk)
{
    EACH(struct disk_file, file, disk->files)
    {
        drop_changes(file);
        buf_release(&file->cached);
        buf_release(&file->durable);
    }
    buf_release(&disk->files);
    buf_release(&disk->names);
    buf_release(&disk->durable_names);
    buf_release(&disk->name_changes);
}

static void resize(struct buf *contents, uint64_t size)
{
    if (size > contents->size)
        memset(buf_reserve(contents, size - contents->size), 0, size - contents->size);
    contents->size = size;
}

static void apply(struct buf *contents, const struct disk_change *change)
{
    uint64_t end = change->offset + change->bytes.size;
    resize(contents, change->truncates ? end : MAX(end, contents->size));
    if (change->bytes.size > 0)
        memcpy(contents->data + change->offset, change->bytes.data, change->bytes.size);
}

static void tear(struct buf *contents, const struct disk_change *change, struct random *random)
{
    enum { NEW, OLD, ZEROS, JUNK, FATES };
    for (size_t done = 0; done < change->bytes.size;) {
        size_t left = change->bytes.size - done;
        /* Short pieces too, or the first frame of a long write would hardly ever be torn. */
        size_t size = 1 + random_below(random, random_below(random, 2) ? left : MIN(left, 200));
        size = random_below(random, 3) == 0 ? left : size;
        uint64_t at = change->offset + done;
        uint64_t fate = random_below(random, FATES);
        if (fate != OLD)
            resize(contents, MAX(at + size, contents->size));
        if (fate == NEW)
            memcpy(contents->data + at, change->bytes.data + done, size);
        if (fate == ZEROS)
            memset(contents->data + at, 0, size);
        for (size_t i = 0; fate == JUNK && i < size; i += sizeof(uint64_t)) {
            uint64_t junk = random_next(random);
            memcpy(contents->data + at + i, &junk, MIN(sizeof junk, size - i));
        }
        done += size;
    }
}

static void apply_by_chance(struct buf *contents, const struct disk_file *file,
                            struct random *random)
{
    uint64_t luck = random_below(random, 5); /* From none arriving whole to all. */
    EACH(const struct disk_change, change, file->changes)
    {
        if (random_below(random, 4) < luck)
            apply(contents, change);
        else if (random_below(random, 2))
            tear(contents, change, random);
    }
}

static struct disk_name *find_name(const struct buf *names, const char *path)
{
    EACH(struct disk_name, name, *names)
    {
        if (strcmp(name->path, path) == 0)
            return name;
    }
    return NULL;
}

static void drop_name(struct buf *names, const char *path)
{
    struct disk_name *name = find_name(names, path);
    if (name != NULL) {
        names->size -= sizeof *name;
        memmove(name, names->data + names->size, sizeof *name);
    }
}

static void change_names(struct buf *names, const struct disk_name *change)
{
    drop_name(names, change->path);
    drop_name(names, change->from);
    if (change->file != DISK_NO_FILE)
        buf_append(names, change, sizeof *change);
}

static bool is_directly_in(const char *path, const char *folder)
{
    size_t size = (size_t)(strrchr(path, '/') - path);
    return size == 0 ? strcmp(folder, "/") == 0
                     : strlen(folder) == size && strncmp(path, folder, size) == 0;
}

static bool parent_is_among(const struct buf *names, const char *path)
{
    EACH(const struct disk_name, name, *names)
    {
        if (is_directly_in(path, name->path))
            return parent_is_among(names, name->path);
    }
    return is_directly_in(path, "/");
}

static int add_file(struct fake_disk *disk, struct disk_file file)
{
    buf_append(&disk->files, &file, sizeof file);
    return (int)(disk->files.size / sizeof file) - 1;
}

struct fake_disk disk_after_kill(const struct fake_disk *disk)
{
    struct fake_disk next = {
        .names = copy_of(&disk->names),
        .durable_names = copy_of(&disk->durable_names),
        .name_changes = copy_of(&disk->name_changes),
        .serial = disk->serial,
    };
    EACH(const struct disk_file, file, disk->files)
    {
        struct disk_file copy = {file->is_folder, copy_of(&file->cached), copy_of(&file->durable),
                                 copy_of(&file->changes)};
        EACH(struct disk_change, change, copy.changes)
        change->bytes = copy_of(&change->bytes);
        add_file(&next, copy);
    }
    return next;
}

struct fake_disk disk_after_power_cut(const struct fake_disk *disk, struct random *random)
{
    struct buf names = copy_of(&disk->durable_names);
    EACH(const struct disk_name, change, disk->name_changes)
    {
        if (random_below(random, 2))
            change_names(&names, change);
    }
    struct fake_disk next = {0};
    EACH(struct disk_name, name, names)
    {
        if (!parent_is_among(&names, name->path))
            continue;
        const struct disk_file *file = disk_file(disk, name->file);
        struct disk_file left = {.is_folder = file->is_folder, .durable = copy_of(&file->durable)};
        apply_by_chance(&left.durable, file, random);
        left.cached = copy_of(&left.durable);
        name->file = add_file(&next, left);
        buf_append(&next.names, name, sizeof *name);
    }
    next.durable_names = copy_of(&next.names);
    buf_release(&names);
    return next;
}

int disk_find(const struct fake_disk *disk, const char *path)
{
    const struct disk_name *name = find_name(&disk->names, path);
    return name != NULL ? name->file : DISK_NO_FILE;
}

bool disk_has_folder(const struct fake_disk *disk, const char *path)
{
    int file = disk_find(disk, path);
    return file != DISK_NO_FILE ? disk_file(disk, file)->is_folder : strcmp(path, "/") == 0;
}

bool disk_parent_exists(const struct fake_disk *disk, const char *path)
{
    return parent_is_among(&disk->names, path);
}

void disk_list(const struct fake_disk *disk, const char *folder,
               void (*visit)(void *context, const char *name), void *context)
{
    EACH(const struct disk_name, name, disk->names)
    {
        if (is_directly_in(name->path, folder))
            visit(context, strrchr(name->path, '/') + 1);
    }
}

static void record_name(struct fake_disk *disk, const char *path, int file, const char *from)
{
    struct disk_name change = {.file = file};
    assert(strlen(path) < sizeof change.path);
    snprintf(change.path, sizeof change.path, "%s", path);
    snprintf(change.from, sizeof change.from, "%s", from);
    change_names(&disk->names, &change);
    buf_append(&disk->name_changes, &change, sizeof change);
}

int disk_create(struct fake_disk *disk, const char *path, bool is_folder)
{
    int file = add_file(disk, (struct disk_file){.is_folder = is_folder});
    record_name(disk, path, file, "");
    return file;
}

void disk_rename(struct fake_disk *disk, const char *from, const char *to)
{
    record_name(disk, to, disk_find(disk, from), from);
}

void disk_remove(struct fake_disk *disk, const char *path)
{
    record_name(disk, path, DISK_NO_FILE, "");
}

void disk_sync_folder(struct fake_disk *disk, const char *folder)
{
    struct buf others = {0};
    EACH(const struct disk_name, change, disk->name_changes)
    {
        if (is_directly_in(change->path, folder))
            change_names(&disk->durable_names, change);
        else
            buf_append(&others, change, sizeof *change);
    }
    buf_release(&disk->name_changes);
    disk->name_changes = others;
}

void disk_put(struct fake_disk *disk, const char *path, struct slice contents)
{
    char folder[DISK_PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s", (int)(strrchr(path, '/') - path), path);
    if (!disk_has_folder(disk, folder))
        disk_create(disk, folder, true);
    int file = disk_create(disk, path, false);
    disk_write(disk, file, 0, contents);
    disk_sync(disk, file, 0, disk->serial);
    disk_sync_folder(disk, "/");
    disk_sync_folder(disk, folder);
}

static void record_change(struct fake_disk *disk, int file, struct disk_change change)
{
    change.serial = ++disk->serial;
    apply(&disk_file(disk, file)->cached, &change);
    buf_append(&disk_file(disk, file)->changes, &change, sizeof change);
}

void disk_write(struct fake_disk *disk, int file, uint64_t offset, struct slice bytes)
{
    struct disk_change change = {.offset = offset};
    buf_append_slice(&change.bytes, bytes);
    record_change(disk, file, change);
}

void disk_truncate(struct fake_disk *disk, int file, uint64_t size)
{
    record_change(disk, file, (struct disk_change){.offset = size, .truncates = true});
}

void disk_sync(struct fake_disk *disk, int file, uint64_t first, uint64_t last)
{
    struct disk_file *node = disk_file(disk, file);
    struct buf others = {0};
    EACH(struct disk_change, change, node->changes)
    {
        if (change->serial >= first && change->serial <= last) {
            apply(&node->durable, change);
            buf_release(&change->bytes);
        } else {
            buf_append(&others, change, sizeof *change);
        }
    }
    buf_release(&node->changes);
    node->changes = others;
}

void disk_fail_sync(struct fake_disk *disk, int file, struct random *random)
{
    struct disk_file *node = disk_file(disk, file);
    apply_by_chance(&node->durable, node, random);
    drop_changes(node);
}

void disk_drop_cache(struct fake_disk *disk, int file)
{
    struct disk_file *node = disk_file(disk, file);
    buf_release(&node->cached);
    node->cached = copy_of(&node->durable);
    EACH(const struct disk_change, change, node->changes)
    apply(&node->cached, change);
}
