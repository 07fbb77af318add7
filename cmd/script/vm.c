#include "cmd/script/vm.h"

#include "cmd/script/convert.h"
#include "cmd/script/sandbox.h"

#include <lauxlib.h>
#include <luajit.h>

/* What stays on the stack between scripts. */
enum { SLOT_ON_ERROR = 1, SLOT_EXECUTE, SLOT_GLOBALS, SLOT_KEYS, SLOT_ARGV, SLOTS = SLOT_ARGV };

static const char chunk_name[] = "@user_script";
static const char out_of_memory[] = "ERR Script used more memory than 'script-max-memory' allows";

static struct vm *vm_of(lua_State *lua)
{
    return CONTAINER_OF(bounds_of(lua), struct vm, bounds);
}

static int script_line(lua_State *lua)
{
    enum { LEVELS_MAX = 32 };
    lua_Debug frame;
    for (int level = 0; level < LEVELS_MAX && lua_getstack(lua, level, &frame); level++) {
        if (lua_getinfo(lua, "Sl", &frame) && strcmp(frame.source, chunk_name) == 0)
            return frame.currentline;
    }
    return 0;
}

/* Turns whatever was raised into the text of an error reply. It runs no code of the script's. */
static int on_error(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    vm->error_line = script_line(lua);
    const char *text = convert_error_text(lua, &vm->is_error_counted);
    if (text != NULL)
        lua_pushstring(lua, text);
    else if (lua_isstring(lua, 1))
        lua_pushfstring(lua, "ERR %s", lua_tostring(lua, 1));
    else if (lua_isboolean(lua, 1))
        lua_pushstring(lua, lua_toboolean(lua, 1) ? "ERR true" : "ERR false");
    else
        lua_pushfstring(lua, "ERR %s",
                        lua_istable(lua, 1) ? "unknown error" : luaL_typename(lua, 1));
    return 1;
}

static void push_words(lua_State *lua, const struct slice *words, int count)
{
    lua_createtable(lua, count, 0);
    for (int i = 0; i < count; i++) {
        lua_pushlstring(lua, words[i].data, words[i].size);
        lua_rawseti(lua, -2, i + 1);
    }
}

/* Gets the slots from SLOT_GLOBALS on as its arguments. */
static int execute(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    push_words(lua, vm->words + vm->key_count, vm->word_count - vm->key_count);
    lua_rawset(lua, 1);
    push_words(lua, vm->words, vm->key_count);
    lua_rawset(lua, 1);
    lua_rawgeti(lua, LUA_REGISTRYINDEX, vm->script->function);
    lua_call(lua, 0, 1);
    /* A coroutine that was resumed by a tail call has nobody to raise its error again. */
    if (vm->run->is_killed || vm->bounds.is_exhausted)
        return lua_error(lua);

    struct reply *reply = vm->run->call->reply;
    struct conversion to = {reply, vm->run->session.reply.protocol,
                            reply->buf.size + vm->bounds.limit};
    convert_error_text(lua, &vm->is_error_counted);
    if (!convert_write_value(lua, &to))
        return luaL_error(lua, "The script's reply is larger than 'script-max-memory'");
    return 0;
}

static int furnish(lua_State *lua)
{
    lua_pushcfunction(lua, on_error);
    lua_pushcfunction(lua, execute);
    sandbox_open(lua);
    lua_pushliteral(lua, "KEYS");
    lua_pushliteral(lua, "ARGV");
    return SLOTS;
}

static void vm_open(struct vm *vm)
{
    vm->lua = luaL_newstate();
    if (vm->lua == NULL)
        mem_exhausted(0);
    vm->generation++;
    /* Compiled code would not run the hook that keeps a script within bounds. */
    luaJIT_setmode(vm->lua, 0, LUAJIT_MODE_ENGINE | LUAJIT_MODE_OFF);
    bounds_attach(&vm->bounds, vm->lua, vm->run);
    lua_pushcfunction(vm->lua, furnish);
    if (lua_pcall(vm->lua, 0, SLOTS, 0) != 0)
        mem_exhausted(vm->bounds.used);
}

void vm_close(struct vm *vm)
{
    if (vm->lua == NULL)
        return;
    bounds_detach(&vm->bounds);
    lua_close(vm->lua);
    vm->lua = NULL;
}

static bool is_compiled(const struct vm *vm, const struct script *script)
{
    return vm->lua != NULL && script->generation == vm->generation;
}

static int compile(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    struct slice code = buf_slice(&vm->code);
    if (luaL_loadbufferx(lua, code.data, code.size, chunk_name, "t") != 0)
        return lua_error(lua);
    vm->script->function = luaL_ref(lua, LUA_REGISTRYINDEX);
    vm->script->generation = vm->generation;
    return 0;
}

bool vm_compile(struct vm *vm, struct script *script, struct call *call)
{
    if (LIKELY(is_compiled(vm, script)))
        return true;
    if (vm->lua == NULL)
        vm_open(vm);
    bounds_start(&vm->bounds, (size_t)call->config->script_max_memory);
    vm->script = script;
    source_prepare(script_text(script), &vm->code);
    int status = lua_cpcall(vm->lua, compile, NULL);
    buf_release(&vm->code);
    if (vm->bounds.is_exhausted) {
        reply_error(call->reply, out_of_memory);
        vm_close(vm);
        return false;
    }
    if (status != 0) {
        reply_errorf(call->reply, "ERR Error compiling script (new function): %s",
                     convert_to_slice(vm->lua, -1).data);
        lua_pop(vm->lua, 1);
    }
    bounds_tidy(&vm->bounds);
    return status == 0;
}

void vm_forget(struct vm *vm, const struct script *script)
{
    if (is_compiled(vm, script))
        luaL_unref(vm->lua, LUA_REGISTRYINDEX, script->function);
}

static void reply_failure(struct vm *vm, struct reply *reply)
{
    const char *text = "ERR unknown error";
    const char *prefix = "";
    if (vm->run->is_killed) {
        text = "ERR Script killed by user with SCRIPT KILL...";
    } else if (vm->bounds.is_exhausted) {
        text = out_of_memory;
    } else if (lua_type(vm->lua, -1) == LUA_TSTRING) {
        text = lua_tostring(vm->lua, -1);
        prefix = vm->error_line < 0 ? "ERR " : ""; /* No room was left to run on_error(). */
    }
    if (vm->error_line > 0)
        reply_errorf(reply, "%s script: %s, on %s:%d.", text, vm->script->sha, chunk_name,
                     vm->error_line);
    else
        reply_errorf(reply, "%s%s script: %s.", prefix, text, vm->script->sha);
}

static void clean_up(struct vm *vm)
{
    for (int name = SLOT_KEYS; name <= SLOT_ARGV; name++) {
        lua_pushvalue(vm->lua, name);
        lua_pushboolean(vm->lua, false);
        lua_rawset(vm->lua, SLOT_GLOBALS);
    }
    bounds_tidy(&vm->bounds);
}

void vm_execute(struct vm *vm, struct script *script, const struct slice *words, int key_count,
                int word_count)
{
    struct call *call = vm->run->call;
    vm->script = script;
    vm->words = words;
    vm->key_count = key_count;
    vm->word_count = word_count;
    vm->error_line = -1;
    vm->is_error_counted = false;
    bounds_start(&vm->bounds, (size_t)call->config->script_max_memory);

    size_t start = reply_mark(call->reply);
    for (int slot = SLOT_EXECUTE; slot <= SLOTS; slot++)
        lua_pushvalue(vm->lua, slot);
    if (UNLIKELY(lua_pcall(vm->lua, SLOTS - SLOT_EXECUTE, 0, SLOT_ON_ERROR) != 0)) {
        call->reply->buf.size = start;
        reply_failure(vm, call->reply);
        lua_settop(vm->lua, SLOTS);
    }
    if (UNLIKELY(vm->is_error_counted))
        script_run_pass_on_error(vm->run);
    if (UNLIKELY(vm->run->is_killed || vm->bounds.is_exhausted || vm->bounds.is_bloated))
        vm_close(vm);
    else
        clean_up(vm);
}
