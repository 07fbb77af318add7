/* A snapshot loads or is refused in one line. Salvage gets past any damage without going round in
 * circles, and from a file that loads it reads every key. */
#include "persist/fields.h"
#include "persist/snapshot/format.h"
#include "persist/snapshot/reader.h"
#include "persist/snapshot/writer.h"
#include "tests/fuzz/engines.h"
#include "tests/fuzz/repair.h"
#include "tests/fuzz/target.h"
#include "tests/support/contents.h"

#include <stdlib.h>
#include <zstd.h>

enum { MODE_AS_IS = 1, MODE_STEP_SHIFT = 1 };

static int load(struct slice file, struct store *store)
{
    struct memory_source source;
    struct error err;
    struct snapshot_reader *reader =
        snapshot_reader_create(memory_source_init(&source, file, NULL));
    int status = snapshot_open(reader, &err);
    if (status == 0)
        status = snapshot_load(reader, store, &(struct load_options){0}, &err);
    snapshot_reader_destroy(reader);
    return fuzz_checked(status, &err);
}

/* Returns the number of gaps, and counts the items around them. */
static size_t salvage(struct slice file, size_t step, size_t *items)
{
    struct stepped_source source;
    struct error err;
    struct snapshot_reader *reader =
        snapshot_reader_create(stepped_source_init(&source, file, step));
    size_t gaps = 0;
    for (int status = snapshot_open(reader, &err);; status = 0) {
        struct rdb_item item;
        while (status >= 0 && (status = rdb_next(snapshot_rdb(reader), &item, &err)) > 0)
            ++*items;
        if (fuzz_checked(status, &err) != ERR_CORRUPT)
            break;
        struct snapshot_gap gap;
        FUZZ_REQUIRE(gaps++ <= file.size / SNAPSHOT_MARK_SIZE);
        if (fuzz_checked(snapshot_skip_damage(reader, &gap, &err), &err) <= 0)
            break;
        FUZZ_REQUIRE(gap.from <= gap.to && gap.to <= file.size);
    }
    snapshot_reader_destroy(reader);
    stepped_source_release(&source);
    return gaps;
}

static void run(struct slice input)
{
    unsigned mode = fuzz_take_mode(&input);
    char *bytes = fuzz_copy(input);
    if (!(mode & MODE_AS_IS))
        repair_snapshot(bytes, input.size);
    struct slice file = slice_of(bytes, input.size);
    struct store *store = fuzz_store(false);
    int status = load(file, store);
    size_t items = 0;
    size_t gaps = salvage(file, 1 + (mode >> MODE_STEP_SHIFT), &items);
    FUZZ_REQUIRE(status < 0 || (gaps == 0 && items >= store_key_count(store)));
    fuzz_store_empty(store);
    free(bytes);
}

/* With no checksum of zstd's own. Runs this short are stored as they are, open to mutation. */
static size_t compress(struct slice run_bytes, char *out, size_t room)
{
    size_t size = ZSTD_compress(out, room, run_bytes.data, run_bytes.size, 1);
    FUZZ_REQUIRE(!ZSTD_isError(size));
    return size;
}

/* The real writer would need megabytes of data to make as many frames. */
static void add_container(struct buf *out, const struct slice *runs, size_t count)
{
    struct snapshot_mark mark = {0};
    mark.tag = snapshot_header_encode(&(struct snapshot_header){.next_segment = 1},
                                      buf_reserve(out, SNAPSHOT_HEADER_SIZE));
    out->size += SNAPSHOT_HEADER_SIZE;
    for (size_t i = 0; i <= count; i++) {
        char frame[256] = "";
        mark.last = i == count;
        mark.run_offset += mark.run_size;
        mark.run_size = mark.last ? 0 : runs[i].size;
        mark.between_keys = mark.last || i == 0 || runs[i].data[0] == '\xfe';
        mark.frame_size = mark.last ? 0 : compress(runs[i], frame, sizeof frame);
        mark.frame_checksum = crc32c(0, frame, mark.frame_size);
        snapshot_mark_encode(&mark, buf_reserve(out, SNAPSHOT_MARK_SIZE));
        out->size += SNAPSHOT_MARK_SIZE;
        buf_append(out, frame, mark.frame_size);
    }
}

static void seeds(const struct fuzz_sink *sink)
{
    const struct slice whole = SLICE("REDIS0010\xfe\0\0\1k\1v\xff\0\0\0\0\0\0\0\0");
    const struct slice runs[] = {SLICE("REDIS0010\xfe\0\xfb\2\0\0\1k\1v"),
                                 SLICE("\xfe\0\1\1l\2\1x"), SLICE("\1y"),
                                 SLICE("\xfe\1\2\1s\1\1m\xff\0\0\0\0\0\0\0\0")};
    struct buf seed = {0};
    add_container(&seed, &whole, 1);
    fuzz_give_seed(sink, 0, buf_slice(&seed));
    seed.size = 0;
    add_container(&seed, runs, ARRAY_SIZE(runs));
    fuzz_give_seed(sink, 0, buf_slice(&seed));
    seed.data[SNAPSHOT_HEADER_SIZE + 40] = REPAIR_LEAVE;
    fuzz_give_seed(sink, 0, buf_slice(&seed));

    seed.size = compress(whole, seed.data, seed.capacity);
    fuzz_give_seed(sink, 0, buf_slice(&seed));
    fuzz_give_seed(sink, 0, whole);

    struct store *store = fuzz_store(false);
    struct buf_sink file;
    struct error err;
    contents_fill(store, 5, true, 1);
    seed.size = 0;
    FUZZ_REQUIRE(snapshot_write(store, &(struct snapshot_header){0}, false,
                                buf_sink_init(&file, &seed), &err) == 0);
    fuzz_give_seed(sink, 0, buf_slice(&seed));
    fuzz_store_empty(store);
    buf_release(&seed);
}

static void words(const struct fuzz_sink *sink)
{
    fuzz_give_words(sink, "! KVDS REDIS0012 \"\\x5b\\x2a\\x4d\\x18\" \"\\x5c\\x2a\\x4d\\x18\\x28\" "
                          "\"\\x28\\xb5\\x2f\\xfd\" \"\\x00\\x00\\x20\\x00\" "
                          "\"\\xff\\xff\\xff\\x7f\" \"\\x80\\x10\\x00\\x00\\x00\"");
}

const struct fuzz_target fuzz_snapshot = {"snapshot", 1024, run, seeds, words, NULL};
