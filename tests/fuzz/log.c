/* Logs of commands: our own segments, read as recovery and salvage do and replayed on an engine;
 * Redis's append-only file, which reads the same in any runs; and its manifest. */
#include "cmd/engine/replay.h"
#include "io/resp/request.h"
#include "persist/folder/survey.h"
#include "persist/import/aof.h"
#include "persist/import/plan.h"
#include "tests/fuzz/engines.h"
#include "tests/fuzz/repair.h"
#include "tests/fuzz/target.h"
#include "tests/support/contents.h"
#include "tests/support/fake_fs.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define FOLDER "/data"
#define SEGMENT_MAGIC "KVDLOG\r\n"
#define COMMANDS                                                                                   \
    "*2\r\n$6\r\nSELECT\r\n$1\r\n1\r\n*1\r\n$5\r\nMULTI\r\n"                                       \
    "*3\r\n$4\r\nSADD\r\n$1\r\nk\r\n$1\r\nv\r\n*1\r\n$4\r\nEXEC\r\n"

enum { MODE_KIND = 3, MODE_AOF = 2, MODE_MANIFEST = 3, MODE_STEP_SHIFT = 2, SEGMENTS_MAX = 4 };

static struct fuzz_engine recovering;

struct walk {
    struct replay *replay;
    uint64_t frames;
};

static int replay_frame(void *context, const struct log_reader *reader, struct error *err)
{
    struct walk *walk = context;
    walk->frames++;
    FUZZ_REQUIRE(reader->frame.synced <= reader->frame.offset && reader->offset <= reader->size);
    return replay_commands(walk->replay, reader->frame.commands, err);
}

/* Returns the number of frames that it replayed. */
static uint64_t recover(struct fs *fs)
{
    struct walk walk = {.replay = replay_create(fuzz_engine_start(&recovering))};
    struct survey survey;
    struct log_end end;
    struct error err;
    if (fuzz_checked(survey_open(&survey, fs, FOLDER, &err), &err) == 0 &&
        fuzz_checked(survey_walk_log(&survey, replay_frame, &walk, &end, &err), &err) == 0)
        FUZZ_REQUIRE(end.segment == NULL || end.offset <= end.segment->size);
    survey_close(&survey);
    replay_destroy(walk.replay);
    fuzz_store_empty(recovering.engine->store);
    return walk.frames;
}

static uint64_t count_intact_frames(struct fs *fs, const char *path)
{
    struct log_reader reader;
    struct error err;
    uint64_t count = 0;
    if (fuzz_checked(log_reader_open(&reader, fs, path, &err), &err) == 0) {
        for (; log_reader_skip_damage(&reader, &err) > 0; count++)
            FUZZ_REQUIRE(log_reader_next(&reader, &err) == 1);
        int64_t rest = log_reader_count_rest(&reader, &err);
        FUZZ_REQUIRE(rest >= 0 && reader.offset + (uint64_t)rest <= reader.size);
    }
    log_reader_close(&reader);
    return count;
}

/* Each magic number starts another segment. */
static void run_segments(struct fake_fs *fake, struct slice input)
{
    uint64_t intact = 0;
    for (int number = 1; input.size > 0 && number <= SEGMENTS_MAX; number++) {
        const char *next = memmem(input.data + 1, input.size - 1, SEGMENT_MAGIC, 8);
        size_t size = next != NULL ? (size_t)(next - input.data) : input.size;
        char *bytes = fuzz_copy(slice_of(input.data, size));
        repair_segment(bytes, size);
        char path[DISK_PATH_MAX];
        snprintf(path, sizeof path, FOLDER "/log-%06d.aof", number);
        disk_put(&fake->disk, path, slice_of(bytes, size));
        free(bytes);
        intact += count_intact_frames(&fake->fs, path);
        input = slice_after(input, size);
    }
    FUZZ_REQUIRE(recover(&fake->fs) <= intact);
}

static int note_command(void *context, const struct aof_command *command, struct error *err)
{
    (void)err;
    FUZZ_REQUIRE(command->argc > 0 && command->db >= 0);
    buf_printf(context, "%d at %" PRIu64 ": ", command->db, command->offset);
    request_encode(context, (size_t)command->argc, command->argv);
    return 0;
}

static void read_aof(struct slice file, size_t step, struct buf *out)
{
    struct stepped_source source;
    struct aof_tail tail;
    struct error err;
    int status =
        aof_read(stepped_source_init(&source, file, step), 0, note_command, out, &tail, &err);
    if (fuzz_checked(status, &err) < 0) {
        buf_printf(out, "damage at %" PRIu64, err.offset);
    } else {
        FUZZ_REQUIRE(tail.size == 0 || tail.offset + tail.size == file.size);
        buf_printf(out, "a tail of %" PRIu64, tail.size);
    }
    stepped_source_release(&source);
}

static void run_aof(struct slice file, size_t step)
{
    struct buf whole = {0};
    struct buf split = {0};
    read_aof(file, file.size, &whole);
    read_aof(file, step, &split);
    fuzz_require_same(buf_slice(&whole), buf_slice(&split), "an AOF reads the same in any runs");
    buf_release(&whole);
    buf_release(&split);
}

static void run_manifest(struct fake_fs *fake, struct slice text)
{
    struct import_plan plan = {0};
    struct error err;
    disk_put(&fake->disk, FOLDER "/manifest", text);
    fuzz_checked(import_plan_manifest(&fake->fs, FOLDER, "manifest", &plan, &err), &err);
    for (size_t i = 0; i < plan.count; i++) /* It cannot name a file outside its folder. */
        FUZZ_REQUIRE(strrchr(plan.files[i], '/') == plan.files[i] + strlen(FOLDER));
    import_plan_release(&plan);
}

static void run(struct slice input)
{
    unsigned mode = fuzz_take_mode(&input);
    struct fake_fs fake;
    fake_fs_init(&fake, (struct fake_disk){0}, mode);
    if ((mode & MODE_KIND) == MODE_AOF)
        run_aof(input, 1 + (mode >> MODE_STEP_SHIFT));
    else if ((mode & MODE_KIND) == MODE_MANIFEST)
        run_manifest(&fake, input);
    else
        run_segments(&fake, input);
    fake_fs_release(&fake);
}

static void add_segment(struct buf *out, uint64_t number, enum frame_kind last)
{
    struct segment_header header = {
        .follows = number == 1 ? FOLLOWS_NOTHING : FOLLOWS_SEGMENT,
        .number = number,
        .salt = 2 * number + 0x5a17,
        .previous_salt = number == 1 ? 0 : 2 * (number - 1) + 0x5a17,
    };
    size_t start = out->size;
    segment_header_encode(&header, buf_reserve(out, SEGMENT_HEADER_SIZE));
    out->size += SEGMENT_HEADER_SIZE;
    const enum frame_kind kinds[] = {FRAME_OPENING, FRAME_CHANGES, last};
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        struct frame frame = {
            .kind = kinds[i],
            .offset = out->size - start,
            .synced = out->size - start,
            .commands = kinds[i] == FRAME_CHANGES ? SLICE(CHANGE_NOTE_EXPIRED COMMANDS) : SLICE(""),
        };
        size_t size = frame_encode(&frame, header.salt, i == 0, buf_reserve(out, FRAME_PREFIX_MAX));
        out->size += size;
        buf_append_slice(out, frame.commands);
    }
}

static void seeds(const struct fuzz_sink *sink)
{
    struct buf seed = {0};
    for (enum frame_kind last = FRAME_CHANGES; last <= FRAME_SHUTDOWN; last++) {
        seed.size = 0;
        add_segment(&seed, 1, last);
        fuzz_give_seed(sink, 0, buf_slice(&seed));
        add_segment(&seed, 2, FRAME_CLOSING);
        fuzz_give_seed(sink, 0, buf_slice(&seed));
        seed.data[SEGMENT_HEADER_SIZE + 4] = REPAIR_LEAVE;
        fuzz_give_seed(sink, 0, buf_slice(&seed));
    }
    buf_release(&seed);
    fuzz_give_seed(sink, MODE_AOF, SLICE("#TS:1700000000\r\n" COMMANDS "*1\r\n$4\r\nPI\0\0\0"));
    fuzz_give_seed(sink, MODE_MANIFEST,
                   SLICE("# Parts\nfile a.1.base.rdb seq 1 type b\nfile \"a b\" seq 1 type i\n"));
}

static void words(const struct fuzz_sink *sink)
{
    fuzz_give_words(sink,
                    "! #TS: file type seq \"\\r\\n\" \"*1\\r\\n$5\\r\\nMULTI\\r\\n\" EXEC DECR "
                    "\"+evicted\\r\\n\" SELECT SWAPDB HSET LPOP SPOP SORT COPY MOVE DUMP "
                    "\"\\xff\\xff\\xff\\xff\\xff\\xff\" 2147483647");
}

const struct fuzz_target fuzz_log = {"log", 1536, run, seeds, words, NULL};
