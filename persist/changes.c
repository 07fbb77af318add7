#include "persist/changes.h"

#include "core/base/number.h"
#include "io/resp/request.h"

enum { SCRATCH_KEPT_MAX = 64 * 1024 };

void changes_init(struct changes *changes, struct mem_account *account)
{
    *changes = (struct changes){.unlogged.account = account, .position.db = -1, .log_db = -1};
}

void changes_release(struct changes *changes)
{
    buf_release(&changes->unlogged);
    buf_release(&changes->scratch);
}

static bool feeds_replicas(const struct changes *changes)
{
    return changes->replicate != NULL && !changes->position.following;
}

static void replicate(struct changes *changes, struct slice bytes)
{
    changes->position.offset += bytes.size;
    changes->replicate(changes->replicate_context, bytes);
}

static void encode_and_replicate(struct changes *changes, size_t argc, const struct slice *argv)
{
    request_encode(&changes->scratch, argc, argv);
    replicate(changes, buf_slice(&changes->scratch));
    changes->scratch.size = 0;
    if (changes->scratch.capacity > SCRATCH_KEPT_MAX)
        buf_release(&changes->scratch);
}

static void open_group(struct changes *changes)
{
    if (changes->group_depth > 0 && !changes->group_open) {
        changes->group_open = true;
        encode_and_replicate(changes, 1, &SLICE("MULTI"));
    }
}

/* Returns the command's bytes, which last until the log's buffer next changes. */
static struct slice add_to_log(struct changes *changes, const char *note, size_t argc,
                               const struct slice *argv)
{
    struct buf *out = &changes->unlogged;
    size_t before = out->size;
    if (note != NULL)
        buf_append_string(out, note);
    size_t start = out->size;
    request_encode(out, argc, argv);
    changes->log_position += out->size - before;
    return slice_after(buf_slice(out), start);
}

static void select_db(struct changes *changes, int db)
{
    char number[NUMBER_INT_CHARS];
    struct slice select[] = {SLICE("SELECT"), slice_of(number, number_format_int(number, db))};
    if (changes->logging && (changes->log_db != db || changes->unlogged.size == 0)) {
        changes->log_db = db;
        add_to_log(changes, NULL, ARRAY_SIZE(select), select);
    }
    if (feeds_replicas(changes) && changes->position.db != db) {
        changes->position.db = db;
        encode_and_replicate(changes, ARRAY_SIZE(select), select);
    }
}

void changes_add(struct changes *changes, int db, const char *note, size_t argc,
                 const struct slice *argv)
{
    changes->count++;
    if (!changes_wanted(changes))
        return;
    if (feeds_replicas(changes)) {
        open_group(changes);
        select_db(changes, db);
        if (changes->logging)
            replicate(changes, add_to_log(changes, note, argc, argv));
        else
            encode_and_replicate(changes, argc, argv);
    } else if (changes->logging) {
        if (changes->log_db != db || changes->unlogged.size == 0)
            select_db(changes, db);
        add_to_log(changes, note, argc, argv);
    }
}

void changes_add_unlogged(struct changes *changes, size_t argc, const struct slice *argv)
{
    if (feeds_replicas(changes)) {
        open_group(changes);
        encode_and_replicate(changes, argc, argv);
    }
}

void changes_begin_group(struct changes *changes)
{
    changes->group_depth++;
}

void changes_end_group(struct changes *changes)
{
    if (--changes->group_depth > 0 || !changes->group_open)
        return;
    changes->group_open = false;
    if (feeds_replicas(changes))
        encode_and_replicate(changes, 1, &SLICE("EXEC"));
}

void changes_take(struct changes *changes, struct buf *empty)
{
    struct buf taken = changes->unlogged;
    changes->unlogged = *empty;
    *empty = taken;
}
