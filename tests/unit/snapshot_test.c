#include "core/store/db.h"
#include "persist/fields.h"
#include "persist/snapshot/format.h"
#include "persist/snapshot/reader.h"
#include "persist/snapshot/writer.h"
#include "tests/support/contents.h"
#include "tests/unit/suite.h"

#include <zstd.h>

enum { LARGE_KEY_COUNT = 6000, MARKS_MAX = 64 };

static const struct snapshot_header header = {
    .store_id = "0123456789abcde",
    .next_segment = 7,
    .link = 0x1122334455667788,
    .created_ms = CONTENTS_NOW_MS,
    .position = {.id = "aaaaaaaaaabbbbbbbbbbccccccccccdddddddddd",
                 .offset = 99,
                 .previous_id = "eeeeeeeeeeffffffffff00000000001111111111",
                 .previous_end = 42,
                 .db = 3,
                 .following = true},
};

static struct store *store;
static struct store *loaded;
static struct buf file;
static struct error err;
static struct stepped_source source;
static struct snapshot_reader *reader;

static void set_up(void)
{
    store = contents_new_store();
    loaded = contents_new_store();
}

static void close_reader(void)
{
    snapshot_reader_destroy(reader);
    reader = NULL;
    stepped_source_release(&source);
}

static void tear_down(void)
{
    close_reader();
    store_destroy(store);
    store_destroy(loaded);
    buf_release(&file);
}

static void save(void)
{
    struct buf_sink sink;
    ck_assert_int_eq(snapshot_write(store, &header, false, buf_sink_init(&sink, &file), &err), 0);
}

static int load(struct slice bytes)
{
    close_reader();
    for (int db = 0; db < loaded->db_count; db++)
        db_flush(&loaded->dbs[db], false);
    reader = snapshot_reader_create(stepped_source_init(&source, bytes, 10007));
    if (snapshot_open(reader, &err) < 0)
        return err.code;
    return snapshot_load(reader, loaded, &(struct load_options){0}, &err);
}

static void expect_header(void)
{
    const struct snapshot_header *read = snapshot_header(reader);
    ck_assert_mem_eq(read->store_id, header.store_id, sizeof header.store_id);
    ck_assert(read->next_segment == 7 && read->link == header.link);
    ck_assert_int_eq(read->created_ms, CONTENTS_NOW_MS);
    ck_assert_str_eq(read->position.id, header.position.id);
    ck_assert_str_eq(read->position.previous_id, header.position.previous_id);
    ck_assert(read->position.offset == 99 && read->position.previous_end == 42);
    ck_assert(read->position.db == 3 && read->position.following);
}

/* Several frames, and in the middle of them a value that needs three. */
static void save_large(void)
{
    struct buf value = {0};
    struct random random = {5};
    for (uint64_t i = 0; i < LARGE_KEY_COUNT; i++) {
        size_t size = i == LARGE_KEY_COUNT / 2 ? 2 * SNAPSHOT_RUN_MAX : 900;
        for (value.size = 0; value.size < size;)
            buf_append(&value, &(uint64_t){random_next(&random) & 0xffff}, sizeof(uint64_t));
        contents_put_string(&store->dbs[i % 3], slice_of(&i, sizeof i), buf_slice(&value), -1);
    }
    buf_release(&value);
    save();
}

/* Returns how many there are, the last one included. */
static size_t find_marks(size_t *offsets, struct snapshot_mark *marks)
{
    size_t count = 0;
    for (size_t at = SNAPSHOT_HEADER_SIZE; at < file.size; count++) {
        ck_assert(snapshot_mark_decode(file.data + at, &marks[count]));
        offsets[count] = at;
        at += SNAPSHOT_MARK_SIZE + marks[count].frame_size;
    }
    return count;
}

START_TEST(a_store_and_its_header_come_back_equal)
{
    contents_fill(store, 500, true, 21);
    save_large();
    ck_assert_int_eq(load(buf_slice(&file)), 0);
    ck_assert_uint_eq(contents_digest(loaded), contents_digest(store));
    ck_assert_uint_eq(snapshot_offset(reader), file.size);
    expect_header();
}
END_TEST

START_TEST(zstd_turns_a_snapshot_into_the_plain_rdb_file)
{
    save_large();
    struct buf plain = {0};
    struct buf_sink sink;
    snapshot_write_plain(store, &header.position, false, buf_sink_init(&sink, &plain), &err);
    struct buf unpacked = {0};
    char *out = buf_reserve(&unpacked, plain.size);
    ck_assert_uint_eq(ZSTD_decompress(out, plain.size, file.data, file.size), plain.size);
    ck_assert(memcmp(out, plain.data, plain.size) == 0);

    file.size = ZSTD_compress(out, plain.size, plain.data, plain.size, 1);
    ck_assert_int_eq(load(slice_of(out, file.size)), 0);
    ck_assert_int_eq(snapshot_form(reader), SNAPSHOT_ZSTD_RDB);
    ck_assert_uint_eq(contents_digest(loaded), contents_digest(store));
    ck_assert_int_eq(load(slice_of(out, file.size - 1)), ERR_CORRUPT);
    buf_release(&plain);
    buf_release(&unpacked);
}
END_TEST

START_TEST(any_changed_missing_or_added_byte_is_damage)
{
    contents_fill(store, 5, true, 22);
    save();
    for (size_t at = 0; at < file.size; at++) {
        file.data[at] ^= (char)(1 << at % 8);
        ck_assert_int_eq(load(buf_slice(&file)), ERR_CORRUPT);
        ck_assert_uint_le(err.offset, at);
        file.data[at] ^= (char)(1 << at % 8);
        ck_assert_int_eq(load(slice_of(file.data, at)), ERR_CORRUPT);
    }
    buf_append_byte(&file, 0);
    ck_assert_int_eq(load(buf_slice(&file)), ERR_CORRUPT);
    ck_assert_uint_eq(err.offset, file.size - 1);
}
END_TEST

START_TEST(a_newer_container_is_not_called_damaged)
{
    save();
    field_put(file.data + 12, SNAPSHOT_VERSION + 1, 4);
    size_t covered = SNAPSHOT_HEADER_SIZE - 4;
    field_put(file.data + covered, crc32c(0, file.data, covered), 4);
    ck_assert_int_eq(load(buf_slice(&file)), ERR_UNSUPPORTED);
    ck_assert_ptr_nonnull(strstr(err.message, "version 2 is newer"));
}
END_TEST

START_TEST(a_missing_frame_is_noticed)
{
    size_t offsets[MARKS_MAX];
    struct snapshot_mark marks[MARKS_MAX];
    save_large();
    find_marks(offsets, marks);
    memmove(file.data + offsets[1], file.data + offsets[2], file.size - offsets[2]);
    ck_assert_int_eq(load(slice_of(file.data, file.size - offsets[2] + offsets[1])), ERR_CORRUPT);
    ck_assert_uint_eq(err.offset, offsets[1]);
    ck_assert_ptr_nonnull(strstr(err.message, "missing or out of order"));
}
END_TEST

static int is_foreign(void *context, const struct db *db, const struct record *record)
{
    (void)context;
    const struct record *original = db_find(&store->dbs[db->number], record_key(record));
    return original == NULL || !slice_equal(record_blob(original), record_blob(record));
}

/* Returns the count of keys that the gap says were lost. */
static uint64_t salvage(size_t damaged_at)
{
    struct snapshot_gap gap;
    file.data[damaged_at] ^= 0x10;
    ck_assert_int_eq(load(buf_slice(&file)), ERR_CORRUPT);
    size_t before = store_key_count(loaded);
    int status = snapshot_skip_damage(reader, &gap, &err);
    ck_assert_int_ge(status, 0);
    ck_assert(gap.from <= damaged_at && damaged_at < gap.to);
    if (status > 0)
        ck_assert_int_eq(snapshot_load(reader, loaded, &(struct load_options){0}, &err), 0);
    file.data[damaged_at] ^= 0x10;
    ck_assert_int_eq(store_walk(loaded, false, is_foreign, NULL), 0);
    return gap.keys_before - before;
}

START_TEST(damage_costs_only_the_keys_of_its_frame)
{
    size_t offsets[MARKS_MAX];
    struct snapshot_mark marks[MARKS_MAX];
    save_large();
    size_t count = find_marks(offsets, marks);
    ck_assert_uint_ge(count, 8);
    ck_assert_uint_eq(salvage(0), 0);
    ck_assert_uint_eq(store_key_count(loaded), LARGE_KEY_COUNT);
    for (size_t i = 0; i + 1 < count; i++) {
        uint64_t lost = salvage(offsets[i] + (i % 2 == 0 ? 9 : SNAPSHOT_MARK_SIZE + 9));
        ck_assert_uint_eq(store_key_count(loaded), LARGE_KEY_COUNT - lost);
        ck_assert_uint_le(lost, marks[i + 1].keys_before - marks[i].keys_before + 1);
    }
}
END_TEST

START_TEST(a_file_of_version_1_is_still_read)
{
    ck_assert(contents_read_file("tests/fixtures/snapshot-1.rdb.zst", &file));
    ck_assert_int_eq(load(buf_slice(&file)), 0);
    expect_header();
    contents_fill(store, 10, true, 1);
    ck_assert_uint_eq(contents_digest(loaded), contents_digest(store));
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("snapshot");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_set_timeout(tests, 120);
    tcase_add_test(tests, a_store_and_its_header_come_back_equal);
    tcase_add_test(tests, zstd_turns_a_snapshot_into_the_plain_rdb_file);
    tcase_add_test(tests, any_changed_missing_or_added_byte_is_damage);
    tcase_add_test(tests, a_newer_container_is_not_called_damaged);
    tcase_add_test(tests, a_missing_frame_is_noticed);
    tcase_add_test(tests, damage_costs_only_the_keys_of_its_frame);
    tcase_add_test(tests, a_file_of_version_1_is_still_read);
    Suite *suite = suite_create("snapshot");
    suite_add_tcase(suite, tests);
    return suite;
}
