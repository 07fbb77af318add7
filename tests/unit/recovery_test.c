/* What a start makes of a folder that is torn, damaged, incomplete or mixed up. */
#include "persist/fields.h"
#include "persist/folder/folder.h"
#include "persist/folder/survey.h"
#include "tests/support/persist_rig.h"
#include "tests/unit/suite.h"

#include <errno.h>

#define SNAPSHOT RIG_FOLDER "/dump.rdb.zst"
#define FIRST RIG_FOLDER "/log-000002.aof"
#define MIDDLE RIG_FOLDER "/log-000003.aof"
#define LAST RIG_FOLDER "/log-000004.aof"

static struct persist_rig rig;
static int steps;
static bool snapshots_fail;

static int before_step(void *context, const struct fake_step *step)
{
    (void)context;
    steps += strcmp(step->path, "/") != 0;
    return snapshots_fail && strstr(step->path, "dump-") != NULL ? ENOSPC : 0;
}

static void start(void)
{
    ck_assert_msg(rig_start(&rig) == 0, "%s", rig.err.message);
}

static void append(const char *text)
{
    rig_change(&rig, 0, SLICE("APPEND"), SLICE("key"), slice_from_string(text));
    rig_settle(&rig);
}

static void assert_value(const char *text)
{
    struct slice value = rig_value(&rig, SLICE("key"));
    ck_assert_msg(slice_equal(value, slice_from_string(text)), "'%.*s'", SLICE_PRINT(value, 99));
}

/* A checkpoint that fails leaves one more segment. */
static void add_segment(void)
{
    snapshots_fail = true;
    ck_assert_int_eq(persist_save(rig.persist, &rig.err), ERR_IO);
    snapshots_fail = false;
}

/* A snapshot and three segments, after a pause in the writes and a kill. */
static void fill_folder(uint64_t seed)
{
    rig_init(&rig, seed);
    rig.fake.before_step = before_step;
    start();
    append("a");
    ck_assert_int_eq(persist_save(rig.persist, &rig.err), 0);
    append("b");
    add_segment();
    append("c");
    add_segment();
    append("d");
    append("e");
    rig_pass_ms(&rig, 1500);
    rig_stop(&rig);
}

static void set_up(void)
{
    fill_folder(1);
}

static void tear_down(void)
{
    rig_release(&rig);
}

static struct buf *contents(const char *path)
{
    int file = disk_find(&rig.fake.disk, path);
    ck_assert_msg(file != DISK_NO_FILE, "%s is missing", path);
    return &disk_file(&rig.fake.disk, file)->cached;
}

static struct buf copy_of(const char *path)
{
    struct buf copy = {0};
    buf_append_slice(&copy, buf_slice(contents(path)));
    return copy;
}

static void put_and_release(const char *path, struct buf *bytes)
{
    disk_put(&rig.fake.disk, path, buf_slice(bytes));
    buf_release(bytes);
}

static void assert_refused(int code, const char *path, const char *cause)
{
    steps = 0;
    ck_assert_int_eq(rig_start(&rig), code);
    const char *message = rig.err.message;
    ck_assert_msg(strncmp(message, path, strlen(path)) == 0 && strstr(message, cause) != NULL &&
                      strstr(message, "`kvdump check " RIG_FOLDER "`") != NULL,
                  "%s", message);
    ck_assert_int_eq(steps, 0);
}

START_TEST(snapshot_and_segments_are_replayed_in_order)
{
    start();
    assert_value("abcde");
}
END_TEST

static const char *const all_files[] = {SNAPSHOT, FIRST, MIDDLE, LAST};

START_TEST(flipped_byte_anywhere_in_synced_data_is_refused)
{
    const char *path = all_files[_i];
    /* The closing frame holds no data, and nothing vouches for it. */
    size_t size = contents(path)->size - (strcmp(path, LAST) == 0 ? FRAME_HEADER_SIZE : 0);
    for (size_t at = 0; at < size; at++) {
        contents(path)->data[at] ^= (char)(1 << at % 8);
        assert_refused(ERR_CORRUPT, path, "offset");
        ck_assert_uint_le(rig.err.offset, at);
        contents(path)->data[at] ^= (char)(1 << at % 8);
    }
}
END_TEST

START_TEST(truncation_of_any_file_but_the_last_is_refused)
{
    for (size_t size = contents(all_files[_i])->size; size-- > 0;) {
        contents(all_files[_i])->size = size;
        assert_refused(ERR_CORRUPT, all_files[_i], "");
    }
}
END_TEST

START_TEST(missing_file_is_refused_by_name)
{
    disk_remove(&rig.fake.disk, all_files[_i]);
    assert_refused(ERR_CORRUPT, all_files[_i], "missing");
}
END_TEST

START_TEST(file_of_another_store_is_refused)
{
    struct buf foreign = copy_of(all_files[_i]);
    rig_release(&rig);
    fill_folder(2);
    put_and_release(all_files[_i], &foreign);
    assert_refused(ERR_CORRUPT, _i == 0 ? FIRST : all_files[_i], "another store");
}
END_TEST

START_TEST(segment_from_another_copy_of_the_same_store_is_refused)
{
    struct buf last = copy_of(LAST);
    disk_remove(&rig.fake.disk, FIRST);
    disk_remove(&rig.fake.disk, MIDDLE);
    disk_remove(&rig.fake.disk, LAST);
    start();
    add_segment();
    rig_stop(&rig);
    put_and_release(LAST, &last);
    assert_refused(ERR_CORRUPT, LAST, "different copies");
}
END_TEST

START_TEST(older_snapshot_under_a_newer_log_is_refused)
{
    struct buf old = copy_of(SNAPSHOT);
    start();
    rig.settings.appendonly = false;
    rig_settle(&rig);
    rig.settings.appendonly = true;
    rig_pass_ms(&rig, 500);
    rig_stop(&rig);
    put_and_release(SNAPSHOT, &old);
    assert_refused(ERR_CORRUPT, SNAPSHOT, "older than");
}
END_TEST

START_TEST(renamed_segment_is_refused)
{
    disk_rename(&rig.fake.disk, LAST, RIG_FOLDER "/log-000005.aof");
    assert_refused(ERR_CORRUPT, RIG_FOLDER "/log-000005.aof", "renamed from log-000004.aof");
}
END_TEST

START_TEST(newer_log_format_is_refused)
{
    char *header = contents(LAST)->data;
    field_put(header + 8, LOG_VERSION + 1, 4);
    field_put(header + 76, crc32c(0, header, 76), 4);
    assert_refused(ERR_UNSUPPORTED, LAST, "version 2 is newer");
}
END_TEST

START_TEST(snapshot_alone_is_a_complete_backup)
{
    for (size_t i = 1; i < ARRAY_SIZE(all_files); i++)
        disk_remove(&rig.fake.disk, all_files[i]);
    start();
    append("z");
    rig_stop(&rig);
    start();
    assert_value("az");
}
END_TEST

START_TEST(every_torn_tail_is_cut_and_the_log_goes_on)
{
    start();
    rig.settings.appendfsync = FSYNC_NO;
    size_t synced = contents(LAST)->size;
    append("f");
    size_t written = contents(LAST)->size;
    append("g");
    rig_stop(&rig);
    struct buf whole = copy_of(LAST);
    for (size_t at = synced; at < written; at++) {
        disk_put(&rig.fake.disk, LAST, slice_of(whole.data, _i == 0 ? at : whole.size));
        if (_i == 1)
            contents(LAST)->data[at] ^= 1; /* A hole, with an intact frame after it. */
        start();
        append("h");
        rig_stop(&rig);
        start();
        assert_value("abcdeh");
        rig_stop(&rig);
    }
    buf_release(&whole);
}
END_TEST

START_TEST(frames_inside_a_value_do_not_turn_a_torn_tail_into_damage)
{
    start();
    size_t synced = contents(LAST)->size;
    struct buf log = copy_of(LAST);
    rig.settings.appendfsync = FSYNC_NO;
    rig_change(&rig, 0, SLICE("SET"), SLICE("backup"), buf_slice(&log));
    buf_release(&log);
    rig_settle(&rig);
    rig_stop(&rig);
    contents(LAST)->data[synced] ^= 1;
    start();
    assert_value("abcde");
}
END_TEST

START_TEST(long_run_of_failed_checkpoints_needs_few_descriptors)
{
    start();
    for (int i = 0; i < FAKE_OPEN_MAX; i++)
        add_segment();
    append("f");
    rig_stop(&rig);
    start();
    assert_value("abcdef");
}
END_TEST

static int count_commands(void *context, const struct log_reader *reader, struct error *err)
{
    (void)err;
    *(int *)context += reader->frame.commands.size > 0;
    return 0;
}

START_TEST(survey_outlasts_a_checkpoint_of_the_running_server)
{
    rig.settings.appendfsync = FSYNC_ALWAYS;
    start();
    append("f");
    struct survey survey;
    ck_assert_int_eq(survey_open(&survey, &rig.fake.fs, RIG_FOLDER, &rig.err), 0);
    for (int i = 0; i < 2; i++)
        ck_assert_int_eq(persist_save(rig.persist, &rig.err), 0);
    int frames = 0;
    struct log_end end;
    ck_assert_msg(survey_walk_log(&survey, count_commands, &frames, &end, &rig.err) == 0, "%s",
                  rig.err.message);
    ck_assert_int_eq(frames, 5);
    survey_close(&survey);
}
END_TEST

START_TEST(reader_can_skip_damage)
{
    contents(LAST)->data[SEGMENT_HEADER_SIZE] ^= 1;
    struct log_reader reader;
    ck_assert_int_eq(log_reader_open(&reader, &rig.fake.fs, LAST, &rig.err), 0);
    ck_assert_int_eq(log_reader_next(&reader, &rig.err), 0);
    ck_assert_int_eq(log_reader_skip_damage(&reader, &rig.err), 1);
    ck_assert_uint_eq(reader.offset, SEGMENT_HEADER_SIZE + FRAME_PREFIX_MAX);
    ck_assert_int_eq(log_reader_next(&reader, &rig.err), 1);
    struct slice commands = reader.frame.commands;
    ck_assert(slice_equal(slice_after(commands, commands.size - 3), SLICE("d\r\n")));
    log_reader_close(&reader);
}
END_TEST

START_TEST(store_can_be_written_as_a_new_folder_but_not_over_data)
{
    rig_apply(&rig, 0, SLICE("SET"), SLICE("key"), SLICE("salvaged"));
    ck_assert_int_eq(folder_write_store(&rig.fake.fs, RIG_FOLDER, rig.store, &rig.err),
                     ERR_INVALID);
    ck_assert_int_eq(folder_write_store(&rig.fake.fs, "/new/data", rig.store, &rig.err), 0);
    rig_swap_disk(&rig, disk_after_power_cut(&rig.fake.disk, &rig.fake.random));
    rig.settings.dir = "/new/data";
    start();
    assert_value("salvaged");
}
END_TEST

Suite *test_suite(void)
{
    int file_count = ARRAY_SIZE(all_files);
    TCase *tests = tcase_create("recovery");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, snapshot_and_segments_are_replayed_in_order);
    tcase_add_loop_test(tests, flipped_byte_anywhere_in_synced_data_is_refused, 0, file_count);
    tcase_add_loop_test(tests, truncation_of_any_file_but_the_last_is_refused, 0, file_count - 1);
    tcase_add_loop_test(tests, missing_file_is_refused_by_name, 0, file_count);
    tcase_add_loop_test(tests, file_of_another_store_is_refused, 0, file_count);
    tcase_add_test(tests, segment_from_another_copy_of_the_same_store_is_refused);
    tcase_add_test(tests, older_snapshot_under_a_newer_log_is_refused);
    tcase_add_test(tests, renamed_segment_is_refused);
    tcase_add_test(tests, newer_log_format_is_refused);
    tcase_add_test(tests, snapshot_alone_is_a_complete_backup);
    tcase_add_loop_test(tests, every_torn_tail_is_cut_and_the_log_goes_on, 0, 2);
    tcase_add_test(tests, frames_inside_a_value_do_not_turn_a_torn_tail_into_damage);
    tcase_add_test(tests, long_run_of_failed_checkpoints_needs_few_descriptors);
    tcase_add_test(tests, survey_outlasts_a_checkpoint_of_the_running_server);
    tcase_add_test(tests, reader_can_skip_damage);
    tcase_add_test(tests, store_can_be_written_as_a_new_folder_but_not_over_data);
    Suite *suite = suite_create("recovery");
    suite_add_tcase(suite, tests);
    return suite;
}
