#include "tests/power_cut/simulation.h"

#include "core/base/number.h"
#include "io/resp/request.h"
#include "persist/snapshot/writer.h"
#include "persist/status.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

enum { LIVES = 6, TURNS_MAX = 120, KEYS = 12, DATABASES = 2, VALUE_MAX = 1500 };

static uint64_t below(struct simulation *sim, uint64_t bound)
{
    return random_below(&sim->random, bound);
}

static bool one_in(struct simulation *sim, uint64_t odds)
{
    return below(sim, odds) == 0;
}

static void say(const struct simulation *sim, const char *what, const char *detail)
{
    if (sim->verbose && !sim->ended)
        printf("state %zu, safe %zu: %s %s\n", sim->history.count - 1, sim->history.safe_from_cut,
               what, detail);
}

static void fail(struct simulation *sim, const char *when, const char *what)
{
    if (sim->failure[0] == '\0')
        snprintf(sim->failure, sizeof sim->failure, "%s: %s", when, what);
    sim->ended = true;
}

static enum cover cover_of_mode(const struct simulation *sim)
{
    return sim->server.settings.appendfsync == FSYNC_ALWAYS ? COVER_POWER_CUT : COVER_KILL;
}

static void note_promises(struct simulation *sim)
{
    if (!sim->serving || sim->ended)
        return;
    history_follow_gate(&sim->history, persist_gate(sim->server.persist));
    struct persist_status status = persist_status(sim->server.persist);
    if (status.log_durable)
        history_cover_acknowledged(&sim->history, persist_gate(sim->server.persist),
                                   cover_of_mode(sim));
    struct checkpoint_stats stats = status.checkpoints;
    if (stats.saved != sim->checkpoints_saved)
        history_promise(&sim->history, sim->checkpoint_state);
    if (stats.started != sim->checkpoints_started)
        sim->checkpoint_state = sim->history.count - 1;
    sim->checkpoints_saved = stats.saved;
    sim->checkpoints_started = stats.started;
}

static void try_recovery(struct simulation *sim, bool power_cut)
{
    struct persist_rig *witness = &sim->witness;
    const struct fake_disk *disk = &sim->server.fake.disk;
    rig_swap_disk(witness,
                  power_cut ? disk_after_power_cut(disk, &sim->random) : disk_after_kill(disk));
    witness->settings.appendonly = !one_in(sim, 4);
    size_t least = power_cut ? sim->history.safe_from_cut : sim->history.safe_from_kill;
    const char *fault = rig_start(witness) < 0 ? witness->err.message
                                               : history_judge(&sim->history, witness, least);
    if (fault != NULL)
        fail(sim, power_cut ? "after a power cut" : "after a kill", fault);
    rig_stop(witness);
    sim->cuts += power_cut;
}

/* After a failed sync the kernel's cache lies, so only a cut gives a disk to reason about. */
static void end_life(struct simulation *sim, bool by_kill)
{
    const struct fake_disk *disk = &sim->server.fake.disk;
    sim->ended_by_kill = by_kill && !sim->faulty;
    say(sim, sim->ended_by_kill ? "killed" : "power cut", "");
    sim->next_disk =
        sim->ended_by_kill ? disk_after_kill(disk) : disk_after_power_cut(disk, &sim->random);
    if (!sim->ended_by_kill)
        sim->history.safe_from_kill = sim->history.safe_from_cut;
    sim->ended = true;
}

static void note_sync_place(struct simulation *sim, const char *place)
{
    for (size_t at = 0; at < sim->sync_places.size; at += strlen(sim->sync_places.data + at) + 1) {
        if (strcmp(sim->sync_places.data + at, place) == 0)
            return;
    }
    buf_append(&sim->sync_places, place, strlen(place) + 1);
}

static void cut_here(struct simulation *sim)
{
    note_promises(sim);
    if (!sim->ended)
        try_recovery(sim, true);
    if (!sim->ended && !sim->faulty && one_in(sim, 4))
        try_recovery(sim, false);
}

static int before_step(void *context, const struct fake_step *step)
{
    static const char *const calls[] = {"create", "write",  "truncate",   "sync",
                                        "rename", "remove", "sync folder"};
    struct simulation *sim = context;
    say(sim, calls[step->call], step->path);
    cut_here(sim);
    bool syncs = step->call == FAKE_SYNC || step->call == FAKE_SYNC_FOLDER;
    /* A kill just before a sync leaves the most for the next start to get right. */
    if (!sim->ended && one_in(sim, syncs ? 25 : 200))
        end_life(sim, !one_in(sim, 3));
    if (sim->ended)
        return 0;
    bool start_copes = step->call == FAKE_WRITE && strstr(step->path, "/log-") != NULL;
    if (sim->faulty && (sim->serving ? one_in(sim, 30) : start_copes && one_in(sim, 4))) {
        say(sim, "which fails", "");
        return step->call == FAKE_WRITE ? ENOSPC : EIO;
    }
    if (!syncs)
        return 0;
    note_sync_place(sim, step->place);
    return sim->dropped_sync != NULL && strcmp(step->place, sim->dropped_sync) == 0 ? FAKE_SKIP : 0;
}

static struct slice random_value(struct simulation *sim, char bytes[VALUE_MAX])
{
    size_t size = 1 + below(sim, one_in(sim, 20) ? VALUE_MAX : 24);
    for (size_t i = 0; i < size; i++)
        bytes[i] = one_in(sim, 8) ? '\0' : (char)below(sim, 256);
    return slice_of(bytes, size);
}

/* APPEND shows a frame that is replayed twice. The state's number is set first or last, so that
 * half a transaction cannot pass for the state before it or after it. */
static void change_keys(struct simulation *sim, bool logged)
{
    const struct slice names[] = {SLICE("SET"), SLICE("SET"), SLICE("APPEND"), SLICE("DEL")};
    size_t count = 1 + below(sim, 5);
    size_t numbered = one_in(sim, 2) ? 0 : count - 1;
    for (size_t i = 0; i < count; i++) {
        char letter = (char)('a' + below(sim, KEYS)), bytes[VALUE_MAX];
        int db = (int)below(sim, DATABASES);
        struct slice name = names[below(sim, ARRAY_SIZE(names))];
        struct slice key = slice_of(&letter, 1), value = random_value(sim, bytes);
        if (i == numbered) {
            db = 0;
            name = names[0];
            key = HISTORY_KEY;
            value = slice_of(bytes, number_format_uint(bytes, sim->history.count));
        }
        if (logged)
            rig_change(&sim->server, db, name, key, value);
        else
            rig_apply(&sim->server, db, name, key, value);
    }
}

static void run_transaction(struct simulation *sim)
{
    struct persist_rig *server = &sim->server;
    bool durable = server->settings.appendonly && persist_status(server->persist).log_durable &&
                   persist_gate(server->persist)->refusal == NULL;
    change_keys(sim, true); /* Also while writes are refused, as on a replica. */
    server->changes.position.offset += 1 + below(sim, 100);
    history_add(&sim->history, server, durable ? cover_of_mode(sim) : COVER_NONE);
}

static void pick_settings(struct simulation *sim)
{
    struct persist_settings *settings = &sim->server.settings;
    settings->appendonly = !one_in(sim, 5);
    settings->appendfsync = (int)below(sim, 3);
    settings->auto_aof_rewrite_percentage = one_in(sim, 2) ? 1 : 0;
    settings->auto_aof_rewrite_min_size = 2000;
    sim->save_point = (struct save_point){.seconds = 2, .changes = 5};
    settings->save = (struct save_points){&sim->save_point, below(sim, 2), one_in(sim, 2)};
    say(sim, settings->appendonly ? "log on," : "log off,",
        (const char *[]){"always", "everysec", "no"}[settings->appendfsync]);
}

static void change_settings(struct simulation *sim)
{
    pick_settings(sim);
    if (sim->server.settings.appendfsync != FSYNC_ALWAYS)
        history_limit_cover(&sim->history, COVER_KILL);
    if (!sim->server.settings.appendonly && sim->faulty)
        history_limit_cover(&sim->history, COVER_NONE);
}

static void check_recovery(struct simulation *sim, int result, size_t least)
{
    if (sim->ended)
        return;
    const char *fault =
        result < 0 ? sim->server.err.message : history_judge(&sim->history, &sim->server, least);
    if (fault != NULL) {
        fail(sim, "at a start", fault);
        return;
    }
    history_resume(&sim->history, &sim->server);
    sim->serving = true;
    cut_here(sim);
}

static void replace_dataset(struct simulation *sim)
{
    struct persist_rig *server = &sim->server;
    say(sim, "replacing the data", "");
    if (sim->faulty)
        history_limit_cover(&sim->history, COVER_NONE);
    persist_replace_begin(server->persist);
    note_promises(sim);
    if (sim->ended)
        return;
    rig_empty_store(server);
    change_keys(sim, false);
    server->now_us += 5 * 1000 * 1000;
    persist_tick(server->persist);
    if (one_in(sim, 3) && !sim->faulty) {
        sim->serving = false;
        check_recovery(sim, rig_reload(server), sim->history.safe_from_kill);
    } else if (!sim->ended) {
        memset(server->changes.position.id, (int)('a' + below(sim, 6)), STREAM_ID_SIZE);
        server->changes.position.offset = below(sim, 100000);
        history_add(&sim->history, server, COVER_NONE);
        persist_replace_commit(server->persist);
    }
}

static void save(struct simulation *sim)
{
    say(sim, "SAVE", "");
    if (persist_save(sim->server.persist, &sim->server.err) == 0 && !sim->ended)
        history_promise(&sim->history, sim->history.count - 1);
}

static void shut_down(struct simulation *sim)
{
    struct persist_rig *server = &sim->server;
    enum shutdown_save how = (enum shutdown_save)below(sim, 3);
    bool logged = server->settings.appendonly && persist_status(server->persist).log_durable;
    say(sim, "shutting down", "");
    int result = persist_shutdown(server->persist, how, &server->err);
    if (sim->ended || result < 0)
        return;
    bool kept = how == SHUTDOWN_SAVE || (how == SHUTDOWN_DEFAULT && server->settings.appendonly);
    if (kept || (logged && !sim->faulty))
        history_promise(&sim->history, sim->history.count - 1);
    cut_here(sim);
    if (!sim->ended)
        end_life(sim, one_in(sim, 2));
}

static void take_turn(struct simulation *sim)
{
    struct persist_rig *server = &sim->server;
    uint64_t dice = below(sim, 100);
    if (dice < 55) {
        for (uint64_t count = 1 + below(sim, 2); count > 0; count--)
            run_transaction(sim);
    } else if (dice < 60) {
        server->changes.position.offset += 14; /* A PING to the replicas. */
        history_note_offset(&sim->history, server);
    } else if (dice < 68) {
        persist_request_checkpoint(server->persist, one_in(sim, 2));
    } else if (dice < 71) {
        persist_request_sync(server->persist);
    } else if (dice < 75) {
        change_settings(sim);
    } else if (dice == 75) {
        save(sim);
    } else if (dice == 76) {
        replace_dataset(sim);
    } else if (dice == 77) {
        shut_down(sim);
    }
    if (sim->ended)
        return;
    server->fork_errno = sim->faulty && one_in(sim, 8) ? ENOMEM : 0;
    server->child_life_us = (int64_t)below(sim, 300 * 1000);
    server->now_us += (int64_t)below(sim, one_in(sim, 10) ? 1500 * 1000 : 60 * 1000);
    if (one_in(sim, 2))
        persist_tick(server->persist);
    persist_flush(server->persist);
    note_promises(sim);
    for (uint64_t steps = below(sim, 6); steps > 0 && fake_fs_step(&server->fake); steps--)
        note_promises(sim);
}

static void live(struct simulation *sim)
{
    sim->serving = sim->ended = false;
    sim->faulty = one_in(sim, 4);
    sim->checkpoints_started = sim->checkpoints_saved = 0;
    pick_settings(sim);
    size_t least = sim->history.safe_from_kill;
    check_recovery(sim, rig_start(&sim->server), least);
    for (uint64_t turns = below(sim, TURNS_MAX); turns > 0 && !sim->ended; turns--)
        take_turn(sim);
    if (!sim->ended)
        end_life(sim, one_in(sim, 2));
    sim->serving = false;
    rig_swap_disk(&sim->server, sim->next_disk);
    sim->next_disk = (struct fake_disk){0};
}

static int append_set(void *context, const struct db *db, const struct record *record)
{
    char digit = (char)('0' + db->number);
    request_encode(context, 2, (struct slice[]){SLICE("SELECT"), slice_of(&digit, 1)});
    request_encode(context, 3,
                   (struct slice[]){SLICE("SET"), record_key(record), record_blob(record)});
    return 0;
}

/* The first state is an empty store, or one that Redis has left in the folder. */
static void prepare_folder(struct simulation *sim)
{
    struct persist_rig *server = &sim->server;
    if (one_in(sim, 3)) {
        struct buf file = {0};
        struct buf_sink sink;
        bool as_commands = one_in(sim, 2);
        change_keys(sim, false);
        if (as_commands)
            store_walk(server->store, false, append_set, &file);
        else
            snapshot_write_plain(server->store, NULL, false, buf_sink_init(&sink, &file),
                                 &server->err);
        disk_put(&server->fake.disk,
                 as_commands ? RIG_FOLDER "/appendonly.aof" : RIG_FOLDER "/dump.rdb",
                 buf_slice(&file));
        buf_release(&file);
    }
    history_add(&sim->history, server, COVER_NONE);
    rig_empty_store(server);
}

bool simulation_run(struct simulation *sim, uint64_t seed)
{
    sim->random = (struct random){seed};
    sim->failure[0] = '\0';
    sim->history = (struct history){0};
    rig_init(&sim->server, random_next(&sim->random));
    rig_init(&sim->witness, random_next(&sim->random));
    sim->server.fake.before_step = before_step;
    sim->server.fake.context = sim;
    sim->server.fake.short_transfers = true;
    prepare_folder(sim);
    for (int life = 0; life < LIVES && sim->failure[0] == '\0'; life++)
        live(sim);
    rig_release(&sim->server);
    rig_release(&sim->witness);
    free(sim->history.states);
    return sim->failure[0] == '\0';
}
