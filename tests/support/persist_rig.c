#include "tests/support/persist_rig.h"

#include "core/base/number.h"
#include "core/store/db.h"
#include "io/logger.h"
#include "io/resp/request.h"

#include <signal.h>

enum { TICK_MS = 100 };

#define START_MS INT64_C(1800000000000)

static struct persist_rig *rig_of(struct platform *platform)
{
    return CONTAINER_OF(platform, struct persist_rig, platform);
}

static int64_t steady_us(struct platform *platform)
{
    return rig_of(platform)->now_us;
}

static int64_t wall_ms(struct platform *platform)
{
    return START_MS + rig_of(platform)->now_us / 1000;
}

static uint64_t random_word(struct platform *platform)
{
    return random_next(&rig_of(platform)->random);
}

static int spawn(struct platform *platform, void (*run)(void *argument), void *argument,
                 int keep_fd)
{
    (void)keep_fd;
    struct persist_rig *rig = rig_of(platform);
    if (rig->fork_errno != 0)
        return -rig->fork_errno;
    rig->child_killed = false;
    rig->child_exit_us = rig->child_hangs ? INT64_MAX : rig->now_us + rig->child_life_us;
    if (!rig->child_hangs)
        run(argument);
    return 1;
}

static bool reap(struct platform *platform, int id, int *status)
{
    (void)id;
    struct persist_rig *rig = rig_of(platform);
    *status = rig->child_killed ? SIGKILL : 0;
    return rig->child_killed || rig->now_us >= rig->child_exit_us;
}

static void kill_child(struct platform *platform, int id)
{
    (void)id;
    rig_of(platform)->child_killed = true;
}

static uint64_t private_bytes(struct platform *platform)
{
    (void)platform;
    return 0;
}

void rig_init(struct persist_rig *rig, uint64_t seed)
{
    logger_set_level(LEVEL_NOTHING);
    *rig = (struct persist_rig){
        .settings = {.dir = RIG_FOLDER,
                     .appendonly = true,
                     .appendfsync = FSYNC_EVERYSEC,
                     .auto_aof_rewrite_percentage = 100,
                     .auto_aof_rewrite_min_size = 64 << 20,
                     .stop_writes_on_bgsave_error = true,
                     .dbfilename = "dump.rdb",
                     .appendfilename = "appendonly.aof",
                     .appenddirname = "appendonlydir"},
        .store = store_create(&store_default_settings, seed),
        .platform = {steady_us, wall_ms, random_word, spawn, reap, kill_child, private_bytes,
                     false},
        .now_us = 1000 * 1000,
        .random = {seed},
    };
    rig->store->now_ms = START_MS;
    changes_init(&rig->changes, &rig->log_memory);
    fake_fs_init(&rig->fake, (struct fake_disk){0}, random_next(&rig->random));
}

void rig_release(struct persist_rig *rig)
{
    rig_stop(rig);
    fake_fs_release(&rig->fake);
    changes_release(&rig->changes);
    store_destroy(rig->store);
}

void rig_apply(struct persist_rig *rig, int db, struct slice name, struct slice key,
               struct slice value)
{
    struct db *target = &rig->store->dbs[db];
    struct record *record = db_find(target, key);
    if (slice_is(name, "DEL")) {
        if (record != NULL)
            db_delete(target, record, false);
        return;
    }
    size_t kept = record != NULL && slice_is(name, "APPEND") ? record_blob(record).size : 0;
    record = kept > 0 ? db_resize(target, record, kept + value.size)
                      : db_put(target, key, KIND_STRING, value.size, NO_DEADLINE);
    memcpy(record_blob_data(record) + kept, value.data, value.size);
}

uint64_t rig_change(struct persist_rig *rig, int db, struct slice name, struct slice key,
                    struct slice value)
{
    rig_apply(rig, db, name, key, value);
    struct slice argv[] = {name, key, value};
    changes_add(&rig->changes, db, NULL, slice_is(name, "DEL") ? 2 : 3, argv);
    return rig->changes.log_position;
}

struct slice rig_value(const struct persist_rig *rig, struct slice key)
{
    const struct record *record = db_find(&rig->store->dbs[0], key);
    return record != NULL ? record_blob(record) : slice_of(NULL, 0);
}

static int replay_commands(void *context, struct slice commands, struct error *err)
{
    struct persist_rig *rig = context;
    struct request_args args = {0};
    while (commands.size > 0) {
        struct request_progress progress = {0};
        struct request_result parsed;
        request_args_clear(&args);
        if (request_parse(commands, &request_trusted_limits, &progress, &args, &parsed) !=
                REQUEST_READY ||
            args.count < 2)
            break;
        commands = slice_after(commands, parsed.size);
        int64_t db;
        if (slice_is(args.items[0], "SELECT") && number_parse_int(args.items[1], &db))
            rig->replay_db = (int)db;
        else
            rig_apply(rig, rig->replay_db, args.items[0], args.items[1],
                      args.items[args.count - 1]);
    }
    request_args_release(&args);
    return commands.size == 0 ? 0 : error_set(err, ERR_CORRUPT, "not a command");
}

/* Key by key: a flush gives the store's memory back, which makes a million starts slow. */
void rig_empty_store(struct persist_rig *rig)
{
    for (int i = 0; i < rig->store->db_count; i++) {
        struct db *db = &rig->store->dbs[i];
        while (db_key_count(db) > 0)
            db_delete(db, db_random(db), false);
    }
}

int rig_reload(struct persist_rig *rig)
{
    rig_empty_store(rig);
    struct persist_replay replay = {.context = rig, .apply = replay_commands};
    return persist_recover(rig->persist, &replay, &rig->err);
}

int rig_start(struct persist_rig *rig)
{
    struct persist_options options = {&rig->settings, rig->store, &rig->changes, &rig->fake.fs,
                                      &rig->platform};
    int result = persist_open(&options, &rig->persist, &rig->err);
    if (result == 0 && (result = rig_reload(rig)) < 0)
        rig_stop(rig);
    return result;
}

void rig_stop(struct persist_rig *rig)
{
    if (rig->persist == NULL)
        return;
    rig->fake.stall_syncs = rig->fake.stall_writes = false;
    persist_close(rig->persist);
    rig->persist = NULL;
    fake_fs_drain(&rig->fake);
    rig->store->child_alive = false;
    rig_empty_store(rig);
    changes_release(&rig->changes);
    changes_init(&rig->changes, &rig->log_memory);
}

void rig_swap_disk(struct persist_rig *rig, struct fake_disk disk)
{
    rig_stop(rig);
    disk_release(&rig->fake.disk);
    rig->fake.disk = disk;
}

void rig_settle(struct persist_rig *rig)
{
    do {
        /* A child that ends at once is reaped by the flush after the one that forks. */
        persist_flush(rig->persist);
        persist_flush(rig->persist);
    } while (fake_fs_step(&rig->fake));
}

void rig_pass_ms(struct persist_rig *rig, int64_t duration_ms)
{
    for (rig_settle(rig); duration_ms > 0; duration_ms -= TICK_MS) {
        rig->now_us += MIN(duration_ms, TICK_MS) * 1000;
        persist_tick(rig->persist);
        rig_settle(rig);
    }
}
