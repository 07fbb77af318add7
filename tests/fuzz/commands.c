/* Commands on a real engine. Each gets one well-formed reply; a second engine that replays the
 * change stream, and packs most values differently, has the same contents; and the accounts return
 * to zero.
 * After the mode, an input is inline commands, among which these steer the run:
 *
 *   @client N   @protocol N   @time MS   @expire   @compact   @pack ELEMENTS SIZE
 *   @maxmemory KIB POLICY     @lazy     @grow TYPE ELEMENTS */
#include "cmd/engine/dispatch.h"
#include "cmd/engine/replay.h"
#include "cmd/engine/waiting.h"
#include "cmd/script/script.h"
#include "core/base/number.h"
#include "core/store/compaction.h"
#include "core/store/eviction.h"
#include "core/store/expiry.h"
#include "tests/fuzz/command_text.h"
#include "tests/fuzz/engines.h"
#include "tests/fuzz/repair.h"
#include "tests/fuzz/replies.h"
#include "tests/support/contents.h"

#include <stdlib.h>

enum { MODE_REPLICA_STREAM = 1, MODE_RESP3 = 2, MODE_USUAL_PACKING = 4 };
enum { CLIENT_COUNT = 3, COMPARE_EVERY = 8, STORE_BYTES_MAX = 512 * 1024 };

/* Arbitrary Lua may never end, and LuaJIT is not ours. EVAL's script picks one of these. */
static const char *const scripts[] = {
    "return redis.pcall(unpack(ARGV))",
    "redis.setresp(3) return {redis.call(unpack(ARGV)), redis.call(unpack(ARGV))}",
    "return cjson.decode(ARGV[1])",
    "redis.setresp(3) return {cjson.encode(redis.pcall(unpack(ARGV))), cjson.decode(ARGV[1])}",
    "return {{[ARGV[1]] = tonumber(ARGV[2]) or ARGV[2]}, {map = {[ARGV[1]] = KEYS}}}",
    "if ARGV[2] then error({err = ARGV[2]}) end error(ARGV[1])",
    "return {redis.error_reply(ARGV[1]), redis.status_reply(ARGV[1]), redis.sha1hex(ARGV[1])}",
    "return {{verbatim_string = {format = ARGV[1], string = ARGV[2]}}, {set = ARGV}}",
};

struct client {
    struct session session;
    size_t replies_due;
};

struct trial {
    struct engine *engine;
    struct store_settings *settings;
    struct client clients[CLIENT_COUNT];
    struct client *client;
    struct replay *replay;
    struct buf replicated;
    bool replays_replica_stream;
};

static struct fuzz_engine primary;
static struct fuzz_engine follower;
static struct scripting *scripting;

/* The leak checker cannot see what the interpreter's own heap points to. */
static void close_interpreter(void)
{
    scripting_destroy(scripting);
}

static struct engine *start_primary(void)
{
    struct engine *engine = fuzz_engine_start(&primary);
    if (scripting == NULL) {
        scripting = scripting_create(engine);
        atexit(close_interpreter);
    }
    return engine;
}

static void replicate(void *context, struct slice bytes)
{
    buf_append_slice(context, bytes);
}

static void follow(struct trial *trial)
{
    struct engine *engine = trial->engine;
    struct buf frame = {.account = &engine->log_memory};
    changes_take(&engine->changes, &frame);
    struct slice stream = buf_slice(trial->replays_replica_stream ? &trial->replicated : &frame);
    /* Sorted sets must be packed alike: as in Redis, packing turns a score of -0 into 0. */
    follower.config.store.zset_max_listpack_entries = trial->settings->zset_max_listpack_entries;
    follower.config.store.zset_max_listpack_value = trial->settings->zset_max_listpack_value;
    struct error err;
    if (replay_commands(trial->replay, stream, &err) < 0)
        fuzz_fail("the change stream can be replayed: %s", err.message);
    trial->replicated.size = 0;
    buf_release(&frame);
    unacked_advance(&engine->unacked, engine->changes.log_position);
}

static void take_replies(struct client *client)
{
    struct session *session = &client->session;
    session_release_holds(session, session->engine->changes.log_position);
    struct slice replies = session_sendable(session);
    if (replies.size > 0) {
        client->replies_due -= fuzz_count_replies(replies, session->reply.protocol);
        session_mark_sent(session, replies.size);
    }
    FUZZ_REQUIRE(client->replies_due == (session->waiter != NULL));
}

static void compare_contents(void)
{
    FUZZ_REQUIRE(contents_digest(primary.engine->store) == contents_digest(follower.engine->store));
}

static void parse_line(struct slice line, struct request_args *args)
{
    struct request_result result;
    request_parse(line, &request_trusted_limits, &(struct request_progress){0}, args, &result);
}

static void run_command(struct client *client, int argc, struct slice *argv)
{
    struct session *session = &client->session;
    if (session->waiter != NULL) {
        waiting_interrupt(session, NULL);
        take_replies(client);
    }
    if (argc > 1 && (slice_is(argv[0], "eval") || slice_is(argv[0], "eval_ro")))
        argv[1] = slice_from_string(
            scripts[argv[1].size > 0 ? (unsigned char)argv[1].data[0] % ARRAY_SIZE(scripts) : 0]);
    for (int i = 0; i < argc; i++) {
        char *copy = fuzz_copy(argv[i]);
        if (i == 3 && slice_is(argv[0], "restore"))
            repair_rdb_checksum(copy, argv[i].size);
        argv[i].data = copy;
    }
    client->replies_due++;
    FUZZ_REQUIRE(dispatch(session, dispatch_find(session, argc, argv), argc, argv));
    for (int i = 0; i < argc; i++)
        free((void *)argv[i].data);
}

static int64_t number_below(const struct request_args *args, size_t index, uint64_t bound)
{
    int64_t number = 0;
    if (index >= args->count || !number_parse_int(args->items[index], &number))
        return 0;
    return (int64_t)((uint64_t)number % bound);
}

static void take_steps(struct store *store, bool (*step)(struct store *store))
{
    store->expiry_mode = EXPIRY_DELETE;
    while (step(store))
        continue;
}

/* An input is too short to spell out a collection whose table or tree has several nodes. */
static void grow(struct client *client, int64_t type, int64_t elements)
{
    static const char *const forms[][2] = {
        {"RPUSH l", " %d"}, {"SADD e", " %d"}, {"HSET h", " %d v"}, {"ZADD z", " 2 %d"}};
    struct buf line = {0};
    buf_append_string(&line, forms[type][0]);
    for (int i = 0; i <= elements; i++)
        buf_printf(&line, forms[type][1], i);
    buf_append_byte(&line, '\n');
    struct request_args args = {0};
    parse_line(buf_slice(&line), &args);
    run_command(client, (int)args.count, args.items);
    request_args_release(&args);
    buf_release(&line);
}

static void steer(struct trial *trial, const struct request_args *args)
{
    struct engine *engine = trial->engine;
    struct store_settings *settings = trial->settings;
    struct slice name = args->items[0];
    if (slice_is(name, "@client")) {
        trial->client = &trial->clients[number_below(args, 1, CLIENT_COUNT)];
    } else if (slice_is(name, "@protocol")) {
        trial->client->session.reply.protocol = 2 + (int)number_below(args, 1, 2);
    } else if (slice_is(name, "@time")) {
        int64_t step_ms = number_below(args, 1, UINT64_C(1) << 36);
        engine->store->now_ms += step_ms;
        engine->steady_ms += step_ms;
        waiting_time_out(engine, engine->steady_ms);
    } else if (slice_is(name, "@expire")) {
        take_steps(engine->store, expiry_step);
    } else if (slice_is(name, "@compact")) {
        take_steps(engine->store, compaction_step);
    } else if (slice_is(name, "@pack")) {
        fuzz_set_packing(settings, number_below(args, 1, 600), number_below(args, 2, 600));
    } else if (slice_is(name, "@maxmemory")) {
        settings->maxmemory = number_below(args, 1, 256) * 1024;
        settings->maxmemory_policy = (int)number_below(args, 2, POLICY_NOEVICTION + 1);
        engine_settings_changed(engine);
        take_steps(engine->store, eviction_step);
    } else if (slice_is(name, "@grow")) {
        grow(trial->client, number_below(args, 1, 4), number_below(args, 2, 400));
    } else if (slice_is(name, "@lazy")) {
        settings->lazyfree_lazy_eviction = settings->lazyfree_lazy_expire = true;
        settings->lazyfree_lazy_server_del = settings->lazyfree_lazy_user_del = true;
    }
}

static void run_line(struct trial *trial, struct request_args *args)
{
    if (args->items[0].size > 0 && args->items[0].data[0] == '@')
        steer(trial, args);
    else
        run_command(trial->client, (int)args->count, args->items);
    follow(trial);
    for (size_t i = 0; i < CLIENT_COUNT; i++)
        take_replies(&trial->clients[i]);
}

static void start(struct trial *trial, unsigned mode)
{
    struct engine *engine = start_primary();
    *trial = (struct trial){
        .engine = engine,
        .settings = &primary.config.store,
        .client = trial->clients,
        .replay = replay_create(fuzz_engine_start(&follower)),
        .replays_replica_stream = (mode & MODE_REPLICA_STREAM) != 0,
    };
    fuzz_set_packing(mode & MODE_USUAL_PACKING ? &follower.config.store : trial->settings, 3, 8);
    engine->changes.logging = true;
    engine->changes.replicate = replicate;
    engine->changes.replicate_context = &trial->replicated;
    engine->changes.position.db = -1;
    for (size_t i = 0; i < CLIENT_COUNT; i++) {
        session_init(&trial->clients[i].session, engine, 0, &engine->client_memory);
        trial->clients[i].session.reply.protocol = mode & MODE_RESP3 ? 3 : 2;
    }
}

static void finish(struct trial *trial)
{
    for (size_t i = 0; i < CLIENT_COUNT; i++) {
        engine_detach(&trial->clients[i].session);
        session_release(&trial->clients[i].session);
        FUZZ_REQUIRE(trial->clients[i].session.memory.bytes == 0);
    }
    replay_destroy(trial->replay);
    buf_release(&trial->replicated);
    fuzz_store_empty(primary.engine->store);
    fuzz_store_empty(follower.engine->store);
}

static void run(struct slice input)
{
    struct trial trial;
    start(&trial, fuzz_take_mode(&input));
    struct request_args args = {0};
    struct slice line;
    /* A few commands can multiply the data, which is their job but would end the run. */
    for (int count = 1;
         trial.engine->store->memory.bytes < STORE_BYTES_MAX && command_text_next(&input, &line);
         count++) {
        parse_line(line, &args);
        if (args.count > 0)
            run_line(&trial, &args);
        request_args_clear(&args);
        if (count % COMPARE_EVERY == 0)
            compare_contents();
    }
    compare_contents();
    request_args_release(&args);
    finish(&trial);
}

static void seeds(const struct fuzz_sink *sink)
{
    command_text_seeds(&start_primary()->commands, sink);
}

static void words(const struct fuzz_sink *sink)
{
    command_text_words(&start_primary()->commands, sink);
}

static void mutate(struct slice input, struct random *random, struct buf *out)
{
    buf_append_byte(out, (int)fuzz_take_mode(&input));
    command_text_mutate(&start_primary()->commands, input, random, out);
}

const struct fuzz_target fuzz_commands = {"commands", 1024, run, seeds, words, mutate};
