/* An RDB file reads the same in any runs, and what loads can be written and loaded again. A RESTORE
 * payload fails only where its check does, and then changes nothing. */
#include "core/store/db.h"
#include "persist/rdb/load.h"
#include "persist/rdb/payload.h"
#include "persist/snapshot/writer.h"
#include "tests/fuzz/engines.h"
#include "tests/fuzz/repair.h"
#include "tests/fuzz/target.h"
#include "tests/support/contents.h"

#include <stdlib.h>

enum { MODE_PAYLOAD = 1, MODE_AS_IS = 2, MODE_KEEP_FOREIGN = 4, MODE_STEP_SHIFT = 3 };

static int keep_foreign(void *context, struct rdb_reader *reader, const struct rdb_item *item,
                        struct error *err)
{
    if (item->type == RDB_FUNCTION)
        return 0;
    return rdb_read_opaque(reader, context, err);
}

static int load(struct slice file, size_t step, unsigned mode, struct store *store)
{
    struct stepped_source source;
    struct rdb_opaque opaque = {0};
    struct load_options options = {&opaque, NULL, mode & MODE_KEEP_FOREIGN ? keep_foreign : NULL};
    struct error err;
    struct rdb_reader *reader = rdb_reader_create(stepped_source_init(&source, file, step));
    int status = fuzz_checked(rdb_load(reader, store, &options, &err), &err);
    FUZZ_REQUIRE(rdb_reader_offset(reader) <= file.size);
    rdb_reader_destroy(reader);
    stepped_source_release(&source);
    buf_release(&opaque.bytes);
    return status;
}

static void write_plain(struct store *store, struct buf *out)
{
    struct buf_sink sink;
    struct error err;
    FUZZ_REQUIRE(snapshot_write_plain(store, NULL, false, buf_sink_init(&sink, out), &err) == 0);
}

static void run_file(struct slice file, unsigned mode)
{
    struct store *store = fuzz_store(false);
    int status = load(file, file.size, mode, store);
    uint64_t digest = contents_digest(store);

    struct store *other = fuzz_store(true);
    FUZZ_REQUIRE(load(file, 1 + (mode >> MODE_STEP_SHIFT), mode, other) == status);
    FUZZ_REQUIRE(contents_digest(other) == digest);
    if (store_key_count(other) == 0)
        return;

    struct buf written = {0};
    write_plain(other, &written);
    fuzz_store_empty(store);
    FUZZ_REQUIRE(load(buf_slice(&written), written.size, 0, store) == 0);
    FUZZ_REQUIRE(contents_digest(store) == digest);
    buf_release(&written);
}

static void run_payload(struct slice payload)
{
    struct db *db = &fuzz_store(true)->dbs[0];
    struct record *record;
    struct error err;
    contents_put_string(db, SLICE("key"), SLICE("old"), NO_DEADLINE);
    uint64_t digest = contents_digest(db->store);
    int status = payload_restore(db, SLICE("key"), NO_DEADLINE, payload, &record, &err);
    FUZZ_REQUIRE(fuzz_checked(status, &err) == payload_check(payload, &err));
    if (status < 0) {
        FUZZ_REQUIRE(contents_digest(db->store) == digest);
        return;
    }
    struct buf dumped = {0};
    payload_dump(&dumped, record);
    struct db *other = &fuzz_store(false)->dbs[0];
    FUZZ_REQUIRE(
        payload_restore(other, SLICE("key"), NO_DEADLINE, buf_slice(&dumped), &record, &err) == 0);
    FUZZ_REQUIRE(contents_digest(other->store) == contents_digest(db->store));
    buf_release(&dumped);
}

static void run(struct slice input)
{
    unsigned mode = fuzz_take_mode(&input);
    char *bytes = fuzz_copy(input);
    if (!(mode & MODE_AS_IS))
        repair_rdb_checksum(bytes, input.size);
    if (mode & MODE_PAYLOAD)
        run_payload(slice_of(bytes, input.size));
    else
        run_file(slice_of(bytes, input.size), mode);
    free(bytes);
    fuzz_store(false);
    fuzz_store(true);
}

/* Each holds "a" and 1. */
#define ZIPLIST "\x10\x10\0\0\0\x0d\0\0\0\x02\0\0\x01\x61\x03\xf2\xff"
#define LISTPACK "\x0c\x0c\0\0\0\x02\0\x81\x61\x02\x01\x01\xff"
#define DEADLINE "\0\0\0\0\0\x02\0\0"

/* A type byte and a value, in the encodings that our writer does not use. */
static const struct slice values[] = {
#define VALUE(literal)                                                                             \
    {                                                                                              \
        literal, sizeof(literal) - 1                                                               \
    }
    VALUE("\x00\xc3\x05\x14\x00\x61\xe0\x0a\x00"),
    VALUE("\x00\xc2\x01\x02\x03\x04"),
    VALUE("\x03\x02\x01\x61\x03\x31.5\x01\x62\xfe"),
    VALUE("\x07\x81\x01\x02\x03\x04\x05\x06\x07\x08\x02\x01\x05\x01\x61\x00"),
    VALUE("\x09\x07\x01\x01\x61\x01\x00\x62\xff"),
    VALUE("\x0a" ZIPLIST),
    VALUE("\x0b\x0c\x02\0\0\0\x02\0\0\0\x01\0\x02\0"),
    VALUE("\x0c" ZIPLIST),
    VALUE("\x0d" ZIPLIST),
    VALUE("\x0e\x02" ZIPLIST ZIPLIST),
    VALUE("\x0f\0\0\0\0\0"),
    VALUE("\x10" LISTPACK),
    VALUE("\x11" LISTPACK),
    VALUE("\x12\x02\x02" LISTPACK "\x01\x01\x61"),
    VALUE("\x14" LISTPACK),
    VALUE("\x15\0\0\0\0\0\0\0\0\0\x01\x01\x67\0\0\0\0\0"),
    VALUE("\x18" DEADLINE "\x02\x01\x01\x61\x01\x62\x00\x01\x63\x01\x64"),
    VALUE("\x19" DEADLINE "\x0e\x0e\0\0\0\x03\0\x81\x61\x02\x01\x01\x05\x01\xff"),
};

static void seeds(const struct fuzz_sink *sink)
{
    struct buf seed = {0};
    for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
        seed.size = 0;
        buf_append_slice(&seed, values[i]);
        buf_append_slice(&seed, SLICE("\x0c\0checksum"));
        fuzz_give_seed(sink, MODE_PAYLOAD, buf_slice(&seed));
        seed.size = 0;
        buf_append_slice(&seed, SLICE("REDIS0012\xfe\x01\xfb\x01\x01\xfc" DEADLINE "\xf9\x05"));
        buf_append(&seed, values[i].data, 1);
        buf_append_slice(&seed, SLICE("\x01k"));
        buf_append_slice(&seed, slice_after(values[i], 1));
        buf_append_slice(&seed, SLICE("\377checksum"));
        fuzz_give_seed(sink, MODE_KEEP_FOREIGN, buf_slice(&seed));
    }
    for (uint64_t i = 0; i < 8; i++) {
        struct store *store = fuzz_store(false);
        contents_fill(store, 5, i % 2, i);
        seed.size = 0;
        write_plain(store, &seed);
        fuzz_store_empty(store);
        fuzz_give_seed(sink, (unsigned)i << MODE_STEP_SHIFT, buf_slice(&seed));
    }
    buf_release(&seed);
}

static void words(const struct fuzz_sink *sink)
{
    for (size_t i = 0; i < ARRAY_SIZE(values); i++)
        sink->take(sink->context, values[i]);
    fuzz_give_words(sink, "REDIS0003 REDIS0012 VALKEY080 redis-ver valkey-ver repl-id repl-offset "
                          "repl-stream-db ctime used-mem aof-base '#!lua name=' nan inf "
                          "\"\\x80\\x7f\\xff\\xff\\xff\" \"\\x80\\x10\\x00\\x00\\x00\" "
                          "\"\\x81\\x7f\\xff\\xff\\xff\\xff\\xff\\xff\\xff\" "
                          "\"\\xff\\xff\\xff\\xff\\xff\\xff\\xff\\x7f\"");
}

const struct fuzz_target fuzz_rdb = {"rdb", 1024, run, seeds, words, NULL};
