#include "core/store/access.h"
#include "core/types/value.h"
#include "persist/rdb/format.h"
#include "persist/rdb/load.h"
#include "persist/rdb/payload.h"
#include "persist/snapshot/writer.h"
#include "tests/support/contents.h"
#include "tests/unit/suite.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>

/* An unchecksummed file of these records. */
#define RDB(version, records) SLICE("REDIS00" #version records "\xff\0\0\0\0\0\0\0\0")

static struct store *store;
static struct store *loaded;
static struct buf file;
static struct error err;

static void set_up(void)
{
    store = contents_new_store();
    loaded = contents_new_store();
}

static void tear_down(void)
{
    store_destroy(store);
    store_destroy(loaded);
    buf_release(&file);
}

static void save(void)
{
    struct buf_sink sink;
    ck_assert_int_eq(snapshot_write_plain(store, NULL, false, buf_sink_init(&sink, &file), &err),
                     0);
}

static int load_with(struct slice bytes, size_t step, const struct load_options *options)
{
    struct stepped_source source;
    struct rdb_reader *reader = rdb_reader_create(stepped_source_init(&source, bytes, step));
    int status = rdb_load(reader, loaded, options, &err);
    rdb_reader_destroy(reader);
    stepped_source_release(&source);
    return status;
}

static int load(struct slice bytes)
{
    return load_with(bytes, SIZE_MAX, &(struct load_options){0});
}

static void expect_refusal(struct slice bytes, int code, const char *message)
{
    ck_assert_int_eq(load(bytes), code);
    ck_assert_str_eq(err.message, message);
}

START_TEST(a_store_comes_back_equal_however_the_source_is_cut)
{
    static const size_t steps[] = {1, 7, 4096, SIZE_MAX};
    contents_fill(store, 600, true, 11);
    save();
    ck_assert_int_eq(load_with(buf_slice(&file), steps[_i], &(struct load_options){0}), 0);
    ck_assert_uint_eq(store_key_count(loaded), 600);
    ck_assert_uint_eq(contents_digest(loaded), contents_digest(store));
}
END_TEST

START_TEST(the_version_is_the_lowest_that_holds_the_data)
{
    contents_fill(store, 100, _i, 12);
    save();
    ck_assert_mem_eq(file.data, _i ? "REDIS0012" : "REDIS0010", RDB_MAGIC_SIZE);
}
END_TEST

START_TEST(idle_time_and_frequency_are_kept)
{
    struct db *counted = &store->dbs[1];
    counted->policy = loaded->dbs[1].policy = POLICY_ALLKEYS_LFU;
    contents_put_string(&store->dbs[0], SLICE("k"), SLICE("v"), NO_DEADLINE);
    contents_put_string(counted, SLICE("k"), SLICE("v"), NO_DEADLINE);
    access_set_idle_ms(&store->dbs[0], db_find(&store->dbs[0], SLICE("k")), 5000000);
    access_set_frequency(counted, db_find(counted, SLICE("k")), 77);
    save();
    ck_assert_int_eq(load(buf_slice(&file)), 0);
    ck_assert_int_eq(access_idle_ms(&loaded->dbs[0], db_find(&loaded->dbs[0], SLICE("k"))),
                     5000000);
    ck_assert_uint_eq(access_frequency(&loaded->dbs[1], db_find(&loaded->dbs[1], SLICE("k"))), 77);
}
END_TEST

START_TEST(a_changed_value_fails_the_checksum)
{
    contents_put_string(&store->dbs[0], SLICE("k"), SLICE("value"), NO_DEADLINE);
    save();
    file.data[file.size - 10] ^= 1;
    ck_assert_int_eq(load(buf_slice(&file)), ERR_CORRUPT);
    ck_assert_ptr_nonnull(strstr(err.message, "the checksum is wrong"));
}
END_TEST

START_TEST(the_pre_release_forms_of_field_deadlines_are_read)
{
    ck_assert_int_eq(load(RDB(12, "\x16\1a\2"
                                  "\x25\1f\1v"
                                  "\0\1g\1w"
                                  "\x17\1b\x0f\x0f\0\0\0\3\0\x81g\2\x81v\2\x26\1\xff")),
                     0);
    ck_assert_int_eq(value_first_field_deadline_ms(db_find(&loaded->dbs[0], SLICE("a"))), 0x25);
    ck_assert_int_eq(value_first_field_deadline_ms(db_find(&loaded->dbs[0], SLICE("b"))), 0x26);
}
END_TEST

START_TEST(cluster_notes_and_empty_collections_are_passed_over)
{
    ck_assert_int_eq(load(RDB(12, "\xf4\1\2\3\2\1e\0\0\1k\1v")), 0);
    ck_assert_int_eq(load(SLICE("VALKEY080\xf3\1j\1\5\6\0\1l\1v\xff\0\0\0\0\0\0\0\0")), 0);
    ck_assert_uint_eq(store_key_count(loaded), 2);
}
END_TEST

START_TEST(a_newer_version_is_read_as_far_as_it_is_known)
{
    expect_refusal(
        RDB(14, "\0\1k\1v\x1a\1x"), ERR_UNSUPPORTED,
        "offset 15: record type 26 of Redis's RDB version 14 is newer than this program");
    ck_assert_ptr_nonnull(db_find(&loaded->dbs[0], SLICE("k")));
    expect_refusal(RDB(10, "\x1a\1x"), ERR_CORRUPT,
                   "offset 10: there is no record type 26 in RDB version 10");
}
END_TEST

START_TEST(what_a_store_cannot_hold_is_refused_by_name)
{
    expect_refusal(RDB(09, "\xfe\2\x0f\2s\n\0\0\0\0\0"), ERR_UNSUPPORTED,
                   "offset 11: key \"s\\n\" in database 2: kvd cannot hold the type stream");
    expect_refusal(RDB(10, "\xf5\x0e#!lua name=x\n;"), ERR_UNSUPPORTED,
                   "offset 9: function library \"x\": kvd cannot hold the type function");
    expect_refusal(RDB(10, "\xfe\x10\0\1k\1v"), ERR_INVALID,
                   "offset 11: key \"k\" in database 16: there are only 16 databases; raise "
                   "'databases'");
}
END_TEST

START_TEST(repeats_and_impossible_scores_are_damage)
{
    expect_refusal(RDB(10, "\2\1s\2\1m\1m"), ERR_CORRUPT,
                   "offset 9: key \"s\" in database 0: it has a member twice");
    expect_refusal(RDB(10, "\3\1z\1\1m\xfd"), ERR_CORRUPT, "offset 16: a score is not a number");
    ck_assert_uint_eq(store_key_count(loaded), 0);
    expect_refusal(RDB(10, "\0\1k\1v\0\1k\1w"), ERR_CORRUPT,
                   "offset 14: key \"k\" in database 0: it is in the file twice");
}
END_TEST

START_TEST(huge_counts_and_lengths_reserve_nothing)
{
    const struct slice liars[] = {
        SLICE("REDIS0010\xfb\x81\x7f\xff\xff\xff\xff\xff\xff\xff\0"),
        SLICE("REDIS0010\0\1k\x80\xff\xff\xff\xff"),
        SLICE("REDIS0010\0\1k\x81\xff\xff\xff\xff\xff\xff\xff\xff"),
        SLICE("REDIS0010\0\1k\xc3\1\x80\xff\xff\xff\xff\0"),
        SLICE("REDIS0010\1\1k\x81\xff\xff\xff\xff\xff\xff\xff\xff\1m"),
    };
    for (size_t i = 0; i < ARRAY_SIZE(liars); i++) {
        ck_assert_int_eq(load(liars[i]), ERR_CORRUPT);
        ck_assert_uint_lt(loaded->memory.bytes, 1 << 20);
    }
}
END_TEST

static bool stop_at_once(void *context, const struct load_progress *progress)
{
    *(uint64_t *)context = progress->bytes;
    return false;
}

START_TEST(progress_can_stop_a_load_inside_a_collection)
{
    struct value_builder builder;
    value_build(&builder, &store->dbs[0], SLICE("long"), TYPE_LIST, NO_DEADLINE);
    for (int i = 0; i < 50000; i++)
        value_build_add(&builder, &(struct element){.member = SLICE("m"), .deadline_ms = -1});
    save();
    uint64_t reached = 0;
    struct load_options options = {.context = &reached, .progress = stop_at_once};
    ck_assert_int_eq(load_with(buf_slice(&file), SIZE_MAX, &options), ERR_STOPPED);
    ck_assert(reached > 0 && reached < file.size / 2);
    ck_assert_uint_eq(store_key_count(loaded), 0);
}
END_TEST

static int restore_copy(void *context, const struct db *db, const struct record *record)
{
    (void)context;
    struct record *copy;
    file.size = 0;
    payload_dump(&file, record);
    return payload_restore(&loaded->dbs[db->number], record_key(record), record_deadline_ms(record),
                           buf_slice(&file), &copy, &err);
}

START_TEST(every_value_survives_dump_and_restore)
{
    contents_fill(store, 300, true, 13);
    ck_assert_int_eq(store_walk(store, false, restore_copy, NULL), 0);
    ck_assert_uint_eq(contents_digest(loaded), contents_digest(store));
}
END_TEST

START_TEST(a_bad_payload_leaves_the_old_value)
{
    struct db *db = &store->dbs[0];
    struct record *record;
    contents_put_string(db, SLICE("k"), SLICE("old"), NO_DEADLINE);
    struct rdb_opaque repeated = {.code = CODE_SET, .version = 10};
    buf_append_slice(&repeated.bytes, SLICE("\2\1m\1m"));
    payload_dump_opaque(&file, &repeated);
    buf_release(&repeated.bytes);

    ck_assert_int_lt(payload_restore(db, SLICE("k"), -1, buf_slice(&file), &record, &err), 0);
    ck_assert_str_eq(err.message, "Bad data format");
    file.data[0] ^= 1;
    ck_assert_int_lt(payload_restore(db, SLICE("k"), -1, buf_slice(&file), &record, &err), 0);
    ck_assert_str_eq(err.message, "DUMP payload version or checksum are wrong");
    ck_assert(slice_equal(record_blob(db_find(db, SLICE("k"))), SLICE("old")));
}
END_TEST

/* Returns the status, and sets how far it read. */
static int walk(struct slice bytes, size_t step, uint64_t *end)
{
    struct stepped_source source;
    struct rdb_reader *reader = rdb_reader_create(stepped_source_init(&source, bytes, step));
    struct rdb_item item;
    int status;
    while ((status = rdb_next(reader, &item, &err)) > 0)
        continue;
    *end = rdb_reader_offset(reader);
    rdb_reader_destroy(reader);
    stepped_source_release(&source);
    return status;
}

/* Every position of a small file, and the ends and a spread of a large one. */
static size_t next_position(size_t at, size_t size)
{
    return at < 1200 || at + 200 > size ? at + 1 : at + 97;
}

static void check_sample(const char *path)
{
    uint64_t size;
    uint64_t end;
    file.size = 0;
    ck_assert(contents_read_file(path, &file));
    ck_assert_msg(walk(buf_slice(&file), 3, &size) == 0, "%s: %s", path, err.message);
    for (size_t at = 0; at < size; at = next_position(at, size)) {
        int status = walk(slice_of(file.data, at), SIZE_MAX, &end);
        if (status != ERR_CORRUPT || err.offset != at || strstr(err.message, "cut short") == NULL)
            ck_abort_msg("%s cut at %zu: %s", path, at, err.message);
    }
    for (size_t at = 0; size < 1200 && at < 8 * size; at++) {
        file.data[at / 8] ^= (char)(1 << at % 8);
        if (walk(buf_slice(&file), SIZE_MAX, &end) < 0 && err.offset > file.size)
            ck_abort_msg("%s, bit %zu: %s", path, at, err.message);
        file.data[at / 8] ^= (char)(1 << at % 8);
    }
}

START_TEST(cut_or_changed_samples_give_errors_with_their_place)
{
    const char *folder = getenv("KVD_RDB_SAMPLES");
    char pattern[4096];
    snprintf(pattern, sizeof pattern, "%s/*.rdb", folder ? folder : "../shared/rdb-samples");
    glob_t found;
    if (glob(pattern, 0, NULL, &found) != 0)
        printf("skipped: there are no RDB samples at %s\n", pattern);
    for (size_t i = 0; i < found.gl_pathc; i++)
        check_sample(found.gl_pathv[i]);
    globfree(&found);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("rdb");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_set_timeout(tests, 120);
    tcase_add_loop_test(tests, a_store_comes_back_equal_however_the_source_is_cut, 0, 4);
    tcase_add_loop_test(tests, the_version_is_the_lowest_that_holds_the_data, 0, 2);
    tcase_add_test(tests, idle_time_and_frequency_are_kept);
    tcase_add_test(tests, a_changed_value_fails_the_checksum);
    tcase_add_test(tests, the_pre_release_forms_of_field_deadlines_are_read);
    tcase_add_test(tests, cluster_notes_and_empty_collections_are_passed_over);
    tcase_add_test(tests, a_newer_version_is_read_as_far_as_it_is_known);
    tcase_add_test(tests, what_a_store_cannot_hold_is_refused_by_name);
    tcase_add_test(tests, repeats_and_impossible_scores_are_damage);
    tcase_add_test(tests, huge_counts_and_lengths_reserve_nothing);
    tcase_add_test(tests, progress_can_stop_a_load_inside_a_collection);
    tcase_add_test(tests, every_value_survives_dump_and_restore);
    tcase_add_test(tests, a_bad_payload_leaves_the_old_value);
    tcase_add_test(tests, cut_or_changed_samples_give_errors_with_their_place);
    Suite *suite = suite_create("rdb");
    suite_add_tcase(suite, tests);
    return suite;
}
