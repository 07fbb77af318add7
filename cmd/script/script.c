#include "cmd/script/script.h"

#include "cmd/engine/engine.h"
#include "cmd/script/vm.h"

/* The scripts' texts get this share of script-max-memory, so that their code leaves room to run. */
enum { CACHE_SHARE = 8 };

enum { EVAL_BY_SHA = 1, EVAL_READ_ONLY = 2 };

struct scripting {
    struct script_cache cache;
    struct script_run run;
    struct vm vm;
    uint64_t evicted;
};

static size_t cache_bytes_max(const struct call *call)
{
    return (size_t)call->config->script_max_memory / CACHE_SHARE;
}

static void trim_cache(struct call *call, const struct script *kept)
{
    struct scripting *scripting = call->context;
    struct script *script;
    while ((script = script_cache_surplus(&scripting->cache, cache_bytes_max(call), kept))) {
        vm_forget(&scripting->vm, script);
        script_cache_remove(&scripting->cache, script);
        scripting->evicted++;
    }
}

/* Returns NULL, having replied, for a text that is no valid script. */
static struct script *find_or_add(struct call *call, struct slice text)
{
    struct scripting *scripting = call->context;
    struct script *script = script_cache_find_text(&scripting->cache, text);
    if (LIKELY(script != NULL))
        return script;
    if (text.size > cache_bytes_max(call)) {
        reply_errorf(call->reply,
                     "ERR Script is longer than %zu bytes, 1/%d of 'script-max-memory'",
                     cache_bytes_max(call), CACHE_SHARE);
        return NULL;
    }
    unsigned flags;
    struct error err;
    if (source_read_flags(text, &flags, &err) < 0) {
        reply_errorf(call->reply, "ERR %s", err.message);
        return NULL;
    }
    script = script_cache_add(&scripting->cache, text, flags);
    if (!vm_compile(&scripting->vm, script, call)) {
        script_cache_remove(&scripting->cache, script);
        return NULL;
    }
    trim_cache(call, script);
    return script;
}

static bool parse_key_count(struct call *call, int *key_count)
{
    int64_t count;
    if (!call_parse_int(call, call->argv[2], NULL, &count))
        return false;
    if (count < 0 || count > call->argc - 3) {
        reply_error(call->reply, count < 0
                                     ? "ERR Number of keys can't be negative"
                                     : "ERR Number of keys can't be greater than number of args");
        return false;
    }
    *key_count = (int)count;
    return true;
}

static void cmd_eval(struct call *call)
{
    struct scripting *scripting = call->context;
    bool is_by_sha = call->command->variant & EVAL_BY_SHA;
    bool is_read_only = call->command->variant & EVAL_READ_ONLY;
    bool cannot_exist = is_by_sha && call->argv[1].size != SHA_CHARS;
    int key_count = 0;
    if (!cannot_exist && !parse_key_count(call, &key_count))
        return;
    struct script *script = is_by_sha ? script_cache_find_sha(&scripting->cache, call->argv[1])
                                      : find_or_add(call, call->argv[1]);
    if (script == NULL) {
        if (is_by_sha)
            reply_error(call->reply, "NOSCRIPT No matching script. Please use EVAL.");
        return;
    }
    script_cache_touch(&scripting->cache, script, false);
    if (vm_compile(&scripting->vm, script, call) &&
        script_run_begin(&scripting->run, call, script->sha, script->flags, is_read_only)) {
        vm_execute(&scripting->vm, script, call->argv + 3, key_count, call->argc - 3);
        script_run_end(&scripting->run);
    }
}

static void cmd_load(struct call *call)
{
    struct scripting *scripting = call->context;
    struct script *script = find_or_add(call, call->argv[2]);
    if (script == NULL)
        return;
    script_cache_touch(&scripting->cache, script, true);
    reply_bulk_string(call->reply, script->sha);
}

static void cmd_exists(struct call *call)
{
    const struct scripting *scripting = call->context;
    reply_array(call->reply, (size_t)call->argc - 2);
    for (int i = 2; i < call->argc; i++)
        reply_integer(call->reply, script_cache_find_sha(&scripting->cache, call->argv[i]) != NULL);
}

static void flush(struct scripting *scripting)
{
    vm_close(&scripting->vm);
    script_cache_clear(&scripting->cache);
}

static void cmd_flush(struct call *call)
{
    if (call->argc > 3 || (call->argc == 3 && !slice_is(call->argv[2], "sync") &&
                           !slice_is(call->argv[2], "async"))) {
        reply_error(call->reply, "ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        return;
    }
    flush(call->context);
    reply_ok(call->reply);
}

static void cmd_kill(struct call *call)
{
    struct scripting *scripting = call->context;
    script_run_kill(&scripting->run, call->reply);
}

enum {
    /* Whether a script may run on a stale replica is up to its own flags. */
    EVALUATES = CMD_NO_SCRIPT | CMD_OK_STALE | CMD_RUNS_OTHERS,
    MANAGES = CMD_NO_SCRIPT | CMD_OK_STALE,
};

static const struct command rows[] = {
    {"eval", cmd_eval, -3, EVALUATES | CMD_MAY_WRITE, .key_count_at = 2,
     .syntax = "script numkeys [key ...] [arg ...]",
     .summary = "Runs a Lua script as one atomic step."},
    {"evalsha", cmd_eval, -3, EVALUATES | CMD_MAY_WRITE, .key_count_at = 2, .variant = EVAL_BY_SHA,
     .syntax = "sha1 numkeys [key ...] [arg ...]",
     .summary = "Runs the cached script that has this SHA-1 digest."},
    {"eval_ro", cmd_eval, -3, EVALUATES | CMD_READ, .key_count_at = 2, .variant = EVAL_READ_ONLY,
     .syntax = "script numkeys [key ...] [arg ...]",
     .summary = "Like EVAL, but the script may not write."},
    {"evalsha_ro", cmd_eval, -3, EVALUATES | CMD_READ, .key_count_at = 2,
     .variant = EVAL_BY_SHA | EVAL_READ_ONLY, .syntax = "sha1 numkeys [key ...] [arg ...]",
     .summary = "Like EVALSHA, but the script may not write."},
    {"script|load", cmd_load, 3, MANAGES, .syntax = "script",
     .summary = "Compiles and caches a script, and gives the digest that EVALSHA takes."},
    {"script|exists", cmd_exists, -3, MANAGES, .syntax = "sha1 [sha1 ...]",
     .summary = "Says for each digest whether its script is cached."},
    {"script|flush", cmd_flush, -2, MANAGES, .syntax = "[ASYNC|SYNC]",
     .summary = "Forgets every script and frees the interpreter."},
    {"script|kill", cmd_kill, 2, MANAGES | CMD_OK_BUSY, .syntax = "",
     .summary = "Stops the running script, unless it has written."},
};

static const struct command_group script_commands = COMMAND_GROUP("scripting", rows);

static void write_memory_info(void *context, struct buf *out)
{
    const struct scripting *scripting = context;
    size_t interpreter = scripting->vm.bounds.used;
    size_t cache = scripting->cache.memory.bytes;
    info_bytes(out, "used_memory_lua", interpreter);
    info_number(out, "used_memory_vm_eval", (int64_t)interpreter);
    info_bytes(out, "used_memory_vm_total", interpreter);
    info_number(out, "used_memory_scripts_eval", (int64_t)cache);
    info_bytes(out, "used_memory_scripts", cache);
    info_number(out, "number_of_cached_scripts", (int64_t)scripting->cache.by_text.count);
}

static void write_stats_info(void *context, struct buf *out)
{
    info_number(out, "evicted_scripts", (int64_t)((const struct scripting *)context)->evicted);
}

static void reset_stats(void *context)
{
    ((struct scripting *)context)->evicted = 0;
}

struct scripting *scripting_create(struct engine *engine)
{
    struct scripting *scripting = mem_zalloc(NULL, sizeof *scripting);
    script_cache_init(&scripting->cache);
    script_run_init(&scripting->run, engine);
    scripting->vm.run = &scripting->run;
    engine_add_commands(engine, &script_commands, scripting);
    info_add(&engine->info, (struct info_source){"memory", write_memory_info, NULL, scripting});
    info_add(&engine->info,
             (struct info_source){"stats", write_stats_info, reset_stats, scripting});
    return scripting;
}

void scripting_destroy(struct scripting *scripting)
{
    flush(scripting);
    script_run_release(&scripting->run);
    mem_free(NULL, scripting, 0);
}
