/* The log and the checkpoints at work: when replies may leave, and what follows a failure. */
#include "persist/child.h"
#include "persist/folder/listing.h"
#include "persist/status.h"
#include "tests/support/persist_rig.h"
#include "tests/unit/suite.h"

#include <errno.h>
#include <unistd.h>

static struct persist_rig rig;
static const struct persist_gate *gate;

static struct {
    enum fake_call call;
    const char *path_part; /* NULL while the disk works. */
    int sys_errno;
    int syncs;
} disk;

static int before_step(void *context, const struct fake_step *step)
{
    (void)context;
    disk.syncs += step->call == FAKE_SYNC;
    bool hit = disk.path_part != NULL && step->call == disk.call &&
               strstr(step->path, disk.path_part) != NULL;
    return hit ? disk.sys_errno : 0;
}

static void break_disk(enum fake_call call, const char *path_part, int sys_errno)
{
    disk.call = call;
    disk.path_part = path_part;
    disk.sys_errno = sys_errno;
}

static void start(void)
{
    ck_assert_msg(rig_start(&rig) == 0, "%s", rig.err.message);
    gate = persist_gate(rig.persist);
}

static void set_up(void)
{
    memset(&disk, 0, sizeof disk);
    rig_init(&rig, 1);
    rig.fake.before_step = before_step;
    start();
}

static void tear_down(void)
{
    rig_release(&rig);
    ck_assert_uint_eq(rig.log_memory.bytes, 0);
}

static uint64_t set(const char *key, const char *value)
{
    return rig_change(&rig, 0, SLICE("SET"), slice_from_string(key), slice_from_string(value));
}

static bool holds(const char *key, const char *value)
{
    return slice_equal(rig_value(&rig, slice_from_string(key)), slice_from_string(value));
}

static void cut_power_and_start(void)
{
    disk.path_part = NULL;
    rig_swap_disk(&rig, disk_after_power_cut(&rig.fake.disk, &rig.fake.random));
    start();
}

static struct persist_status status(void)
{
    return persist_status(rig.persist);
}

static size_t files(enum file_role role)
{
    struct listing listing;
    ck_assert_int_eq(listing_read(&listing, &rig.fake.fs, RIG_FOLDER, &rig.err), 0);
    size_t count = listing_count(&listing, role);
    listing_release(&listing);
    return count;
}

static void assert_says(const char *text, const char *part)
{
    ck_assert_msg(text != NULL && strstr(text, part) != NULL, "no '%s' in '%s'", part, text);
}

START_TEST(always_acknowledges_only_what_is_synced)
{
    rig.settings.appendfsync = FSYNC_ALWAYS;
    rig.fake.stall_syncs = true;
    uint64_t position = set("key", "1");
    rig_pass_ms(&rig, 5000);
    ck_assert_uint_lt(gate->acknowledged, position);
    rig.fake.stall_syncs = false;
    rig_settle(&rig);
    ck_assert_uint_eq(gate->acknowledged, position);
}
END_TEST

START_TEST(writers_that_wait_together_share_one_sync)
{
    rig.settings.appendfsync = FSYNC_ALWAYS;
    rig.fake.stall_syncs = true;
    disk.syncs = 0;
    uint64_t position = 0;
    for (int turn = 0; turn < 50; turn++) {
        position = set("key", "1");
        rig_settle(&rig);
    }
    rig.fake.stall_syncs = false;
    rig_settle(&rig);
    ck_assert_uint_eq(gate->acknowledged, position);
    ck_assert_int_eq(disk.syncs, 2);
}
END_TEST

START_TEST(everysec_syncs_once_a_second_and_rests_when_idle)
{
    disk.syncs = 0;
    for (int tick = 0; tick < 100; tick++) {
        uint64_t position = set("key", "1");
        rig_pass_ms(&rig, 100);
        ck_assert_uint_eq(gate->acknowledged, position);
        ck_assert_int_le(status().unsynced_us, 1000 * 1000);
    }
    rig_pass_ms(&rig, 60 * 1000);
    ck_assert_int_eq(disk.syncs, 11);
    ck_assert_uint_eq(status().unsynced_bytes, 0);
    ck_assert_int_eq(status().unsynced_us, 0);
}
END_TEST

START_TEST(everysec_holds_writers_once_a_sync_has_taken_two_seconds)
{
    rig.fake.stall_syncs = true;
    set("key", "1");
    rig_pass_ms(&rig, 1000);
    uint64_t early = set("key", "2");
    rig_pass_ms(&rig, 1500);
    uint64_t late = set("key", "3");
    rig_pass_ms(&rig, 2500);
    ck_assert_uint_eq(gate->acknowledged, early);
    ck_assert_uint_eq(status().delayed_syncs, 1);
    ck_assert_int_eq(status().unsynced_us, 5000 * 1000);
    rig.fake.stall_syncs = false;
    rig_settle(&rig);
    ck_assert_uint_eq(gate->acknowledged, late);
}
END_TEST

START_TEST(fsync_no_syncs_only_on_request)
{
    rig.settings.appendfsync = FSYNC_NO;
    uint64_t position = set("key", "1");
    rig_pass_ms(&rig, 5000);
    ck_assert_uint_eq(gate->acknowledged, position);
    ck_assert_uint_eq(gate->synced, 0);
    position = set("key", "2");
    persist_request_sync(rig.persist);
    rig_settle(&rig);
    ck_assert_uint_eq(gate->synced, position);
}
END_TEST

START_TEST(stalled_disk_slows_writers_and_the_buffers_shrink_afterwards)
{
    static char value[64 << 10];
    memset(value, 'v', sizeof value - 1);
    rig.fake.stall_writes = true;
    while (!persist_is_congested(&rig.changes)) {
        set("key", value);
        rig_settle(&rig);
    }
    ck_assert_uint_lt(rig.log_memory.bytes, 2 * (size_t)PERSIST_BACKLOG_MAX);
    rig.fake.stall_writes = false;
    rig_pass_ms(&rig, 200);
    ck_assert(!persist_is_congested(&rig.changes));
    ck_assert_uint_lt(rig.log_memory.bytes, 256 << 10);
}
END_TEST

static const struct {
    enum fake_call call;
    int sys_errno;
    const char *cause;
} log_faults[] = {
    {FAKE_WRITE, ENOSPC, "write: No space left on device"},
    {FAKE_WRITE, EIO, "write: Input/output error"},
    {FAKE_SYNC, EIO, "Input/output error"},
};

START_TEST(failed_log_acknowledges_nothing_and_repairs_itself)
{
    rig.settings.appendfsync = FSYNC_ALWAYS;
    uint64_t kept = set("kept", "1");
    rig_settle(&rig);
    break_disk(log_faults[_i].call, "", log_faults[_i].sys_errno);
    set("doubtful", "2");
    rig_pass_ms(&rig, 60 * 1000);
    ck_assert_uint_eq(gate->acknowledged, kept);
    ck_assert(gate->log_failed);
    assert_says(gate->refusal, "log-000001.aof");
    assert_says(gate->refusal, log_faults[_i].cause);
    ck_assert_uint_lt(status().checkpoints.started, 25);
    ck_assert_uint_eq(files(FILE_SEGMENT), 1);

    disk.path_part = NULL;
    rig_pass_ms(&rig, 5000);
    ck_assert_ptr_null(gate->refusal);
    uint64_t later = set("later", "3");
    rig_settle(&rig);
    ck_assert_uint_eq(gate->acknowledged, later);
    cut_power_and_start();
    ck_assert(holds("kept", "1") && holds("later", "3"));
}
END_TEST

START_TEST(log_that_fails_after_every_repair_keeps_writes_refused)
{
    break_disk(FAKE_SYNC, "log-", EIO);
    set("key", "1");
    for (int tick = 0; tick < 100; tick++) {
        rig_pass_ms(&rig, 100);
        ck_assert_ptr_nonnull(gate->refusal);
    }
    ck_assert_uint_le(status().checkpoints.started, 11);
}
END_TEST

static const struct {
    enum fake_call call;
    const char *path_part;
} snapshot_faults[] = {
    {FAKE_CREATE, "dump-"}, {FAKE_WRITE, "dump-"}, {FAKE_SYNC, "dump-"},
    {FAKE_RENAME, "dump."}, {FAKE_CREATE, "log-"}, {FAKE_SYNC_FOLDER, RIG_FOLDER},
};

START_TEST(failed_checkpoint_leaves_the_old_snapshot_and_a_working_log)
{
    set("old", "1");
    ck_assert_int_eq(persist_save(rig.persist, &rig.err), 0);
    int64_t snapshot_ms = status().snapshot_ms;
    rig_pass_ms(&rig, 1000);
    break_disk(snapshot_faults[_i].call, snapshot_faults[_i].path_part, ENOSPC);
    ck_assert(persist_request_checkpoint(rig.persist, false));
    rig_pass_ms(&rig, 1000);
    assert_says(status().checkpoint_failure, "No space left on device");
    ck_assert_int_eq(status().snapshot_ms, snapshot_ms);
    ck_assert_uint_eq(files(FILE_NEW_SNAPSHOT) + files(FILE_NEW_SEGMENT), 0);
    ck_assert_ptr_null(gate->refusal);
    set("new", "2");
    rig_pass_ms(&rig, 1000);
    cut_power_and_start();
    ck_assert(holds("old", "1") && holds("new", "2"));
}
END_TEST

START_TEST(failed_forks_leave_no_segments_and_save_needs_none)
{
    rig.fork_errno = ENOMEM;
    for (int attempt = 0; attempt < 3; attempt++) {
        persist_request_checkpoint(rig.persist, false);
        rig_settle(&rig);
    }
    assert_says(status().checkpoint_failure, "fork: Cannot allocate memory");
    ck_assert_uint_eq(files(FILE_SEGMENT), 1);
    ck_assert_int_eq(persist_save(rig.persist, &rig.err), 0);
    ck_assert_ptr_null(status().checkpoint_failure);
}
END_TEST

START_TEST(hung_child_is_killed_after_a_minute)
{
    rig.child_hangs = true;
    persist_request_checkpoint(rig.persist, false);
    rig_pass_ms(&rig, CHILD_PATIENCE_US / 1000 - 1000);
    ck_assert(status().checkpoint_active && rig.store->child_alive);
    ck_assert_int_eq(persist_save(rig.persist, &rig.err), ERR_BUSY);
    rig_pass_ms(&rig, 2000);
    ck_assert(!status().checkpoint_active && !rig.store->child_alive);
    assert_says(status().checkpoint_failure, "no progress for 60 seconds");
}
END_TEST

START_TEST(default_save_points_apply_only_while_the_log_is_off)
{
    struct save_point point = {.seconds = 10, .changes = 2};
    rig.settings.save = (struct save_points){&point, 1, false};
    set("a", "1");
    set("b", "1");
    rig_pass_ms(&rig, 20 * 1000);
    ck_assert_uint_eq(status().checkpoints.saved, 0);
    rig.settings.appendonly = false;
    rig_pass_ms(&rig, 200);
    ck_assert_uint_eq(status().checkpoints.saved, 1);
    ck_assert_uint_eq(files(FILE_SEGMENT), 0);
    set("c", "1");
    rig_pass_ms(&rig, 20 * 1000);
    ck_assert_uint_eq(status().unsaved_changes, 1);
}
END_TEST

START_TEST(failed_save_point_stops_writes_until_one_succeeds)
{
    struct save_point point = {.seconds = 1, .changes = 1};
    rig.settings.save = (struct save_points){&point, 1, true};
    break_disk(FAKE_WRITE, "dump-", ENOSPC);
    set("key", "1");
    rig_pass_ms(&rig, 2000);
    assert_says(gate->refusal, "No space left on device");
    ck_assert(!gate->log_failed);
    rig.settings.stop_writes_on_bgsave_error = false;
    rig_settle(&rig);
    ck_assert_ptr_null(gate->refusal);
    rig.settings.stop_writes_on_bgsave_error = true;
    disk.path_part = NULL;
    rig_pass_ms(&rig, 5000);
    ck_assert_ptr_null(gate->refusal);
}
END_TEST

START_TEST(growth_of_the_log_starts_a_checkpoint)
{
    rig.settings.auto_aof_rewrite_min_size = 100 << 10;
    while (status().log_bytes < 90 << 10) {
        set("key", "value");
        rig_pass_ms(&rig, 100);
    }
    ck_assert_uint_eq(status().checkpoints.started, 0);
    for (int i = 0; i < 200; i++) {
        set("key", "value");
        rig_pass_ms(&rig, 100);
    }
    ck_assert_uint_eq(status().checkpoints.saved, 1);
    ck_assert_uint_lt(status().log_bytes, 20 << 10);
}
END_TEST

START_TEST(position_that_moves_alone_is_logged)
{
    memset(rig.changes.position.id, 'a', STREAM_ID_SIZE);
    memset(rig.changes.position.previous_id, 'b', STREAM_ID_SIZE);
    rig.changes.position.previous_end = 7;
    rig.changes.position.offset = 1234;
    rig.changes.position.db = 3;
    rig.changes.position.following = true;
    struct stream_position logged = rig.changes.position;
    rig_pass_ms(&rig, 1500);
    cut_power_and_start();
    const struct stream_position *found = &rig.changes.position;
    ck_assert_str_eq(found->id, logged.id);
    ck_assert_str_eq(found->previous_id, logged.previous_id);
    ck_assert(found->previous_end == 7 && found->offset == 1234 && found->db == 3);
    ck_assert(found->following);
}
END_TEST

static struct {
    struct persist_stream stream;
    int started;
    int ended;
} replica;

static int produce(struct persist_stream *stream, int fd, struct error *err)
{
    (void)stream;
    return write(fd, "x", 1) == 1 ? 0 : error_set(err, ERR_IO, "write");
}

static void on_started(struct persist_stream *stream, int fd)
{
    (void)stream;
    char byte;
    ck_assert_int_eq(read(fd, &byte, 1), 1);
    close(fd);
    replica.started++;
}

static void ask_again(struct persist_stream *stream, const struct error *failure)
{
    ck_assert_ptr_null(failure);
    replica.ended++;
    persist_request_stream(rig.persist, stream);
}

START_TEST(streams_and_checkpoints_take_turns)
{
    replica.started = replica.ended = 0;
    replica.stream = (struct persist_stream){produce, on_started, ask_again};
    rig.child_life_us = 500 * 1000;
    persist_request_stream(rig.persist, &replica.stream);
    for (int tick = 0; tick < 100; tick++) {
        persist_request_checkpoint(rig.persist, true);
        rig_pass_ms(&rig, 100);
    }
    ck_assert_int_ge(replica.ended, 9);
    ck_assert_uint_ge(status().checkpoints.saved, 9);
    persist_cancel_stream(rig.persist);
    int callbacks = replica.started + replica.ended;
    rig_pass_ms(&rig, 2000);
    ck_assert_int_eq(replica.started + replica.ended, callbacks);
    ck_assert(!rig.store->child_alive);
}
END_TEST

START_TEST(shutdown_in_the_middle_of_a_replacement_keeps_the_old_data)
{
    set("old", "1");
    persist_replace_begin(rig.persist);
    rig_empty_store(&rig);
    rig_apply(&rig, 0, SLICE("SET"), SLICE("half"), SLICE("2"));
    ck_assert_int_eq(persist_save(rig.persist, &rig.err), ERR_BUSY);
    ck_assert_int_eq(persist_shutdown(rig.persist, SHUTDOWN_SAVE, &rig.err), 0);
    cut_power_and_start();
    ck_assert(holds("old", "1") && !holds("half", "2"));
}
END_TEST

START_TEST(shutdown_that_cannot_keep_the_data_fails_and_serving_goes_on)
{
    set("key", "1");
    break_disk(FAKE_SYNC, "", EIO);
    ck_assert_int_eq(persist_shutdown(rig.persist, SHUTDOWN_DEFAULT, &rig.err), ERR_IO);
    disk.path_part = NULL;
    rig_pass_ms(&rig, 2000);
    ck_assert_ptr_null(gate->refusal);
    cut_power_and_start();
    ck_assert(holds("key", "1"));
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("persist");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, always_acknowledges_only_what_is_synced);
    tcase_add_test(tests, writers_that_wait_together_share_one_sync);
    tcase_add_test(tests, everysec_syncs_once_a_second_and_rests_when_idle);
    tcase_add_test(tests, everysec_holds_writers_once_a_sync_has_taken_two_seconds);
    tcase_add_test(tests, fsync_no_syncs_only_on_request);
    tcase_add_test(tests, stalled_disk_slows_writers_and_the_buffers_shrink_afterwards);
    tcase_add_loop_test(tests, failed_log_acknowledges_nothing_and_repairs_itself, 0,
                        ARRAY_SIZE(log_faults));
    tcase_add_test(tests, log_that_fails_after_every_repair_keeps_writes_refused);
    tcase_add_loop_test(tests, failed_checkpoint_leaves_the_old_snapshot_and_a_working_log, 0,
                        ARRAY_SIZE(snapshot_faults));
    tcase_add_test(tests, failed_forks_leave_no_segments_and_save_needs_none);
    tcase_add_test(tests, hung_child_is_killed_after_a_minute);
    tcase_add_test(tests, default_save_points_apply_only_while_the_log_is_off);
    tcase_add_test(tests, failed_save_point_stops_writes_until_one_succeeds);
    tcase_add_test(tests, growth_of_the_log_starts_a_checkpoint);
    tcase_add_test(tests, position_that_moves_alone_is_logged);
    tcase_add_test(tests, streams_and_checkpoints_take_turns);
    tcase_add_test(tests, shutdown_in_the_middle_of_a_replacement_keeps_the_old_data);
    tcase_add_test(tests, shutdown_that_cannot_keep_the_data_fails_and_serving_goes_on);
    Suite *suite = suite_create("persist");
    suite_add_tcase(suite, tests);
    return suite;
}
