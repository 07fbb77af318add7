#include "cmd/script/bounds.h"

#include <lauxlib.h>

enum {
    INSTRUCTIONS_PER_CHECK = 256,
    /* LuaJIT has no bound of its own on recursion through coroutines or string.gsub. */
    C_STACK_MAX = 1 << 20,
    /* For raising and reporting the error, after an allocation was refused. */
    GRACE_BYTES = 1 << 20,
    IDLE_GARBAGE_MAX = 8 << 20,
};

static void on_instructions(lua_State *lua, lua_Debug *where)
{
    (void)where;
    bounds_check(lua);
}

static void check_every(lua_State *lua, int instructions)
{
    lua_sethook(lua, on_instructions, LUA_MASKCOUNT, instructions);
}

/* LuaJIT's own allocator stays underneath: it alone gives addresses that fit LuaJIT's values. */
static void *allocate(void *context, void *block, size_t old_size, size_t size)
{
    struct bounds *bounds = context;
    size_t used = bounds->used - old_size + size;
    if (UNLIKELY(used > bounds->limit) && size > old_size &&
        (!bounds->is_exhausted || used - bounds->limit > GRACE_BYTES)) {
        bounds->is_exhausted = true;
        check_every(bounds->lua, 1);
        return NULL;
    }
    block = bounds->allocate(bounds->allocator, block, old_size, size);
    if (block != NULL || size == 0)
        bounds->used = used;
    return block;
}

void bounds_attach(struct bounds *bounds, lua_State *lua, struct script_run *run)
{
    *bounds = (struct bounds){.lua = lua, .run = run, .limit = SIZE_MAX};
    bounds->used =
        (size_t)lua_gc(lua, LUA_GCCOUNT, 0) * 1024 + (size_t)lua_gc(lua, LUA_GCCOUNTB, 0);
    bounds->allocate = lua_getallocf(lua, &bounds->allocator);
    lua_setallocf(lua, allocate, bounds);
    check_every(lua, INSTRUCTIONS_PER_CHECK);
}

void bounds_detach(struct bounds *bounds)
{
    lua_sethook(bounds->lua, NULL, 0, 0);
    lua_setallocf(bounds->lua, bounds->allocate, bounds->allocator);
    *bounds = (struct bounds){0};
}

struct bounds *bounds_of(lua_State *lua)
{
    void *bounds;
    lua_getallocf(lua, &bounds);
    return bounds;
}

void bounds_start(struct bounds *bounds, size_t memory_limit)
{
    bounds->limit = memory_limit;
    bounds->stack_start = (uintptr_t)__builtin_frame_address(0);
}

static void collect(lua_State *lua, struct bounds *bounds)
{
    lua_gc(lua, LUA_GCCOLLECT, 0);
    bounds->live = bounds->used;
}

void bounds_check(lua_State *lua)
{
    struct bounds *bounds = bounds_of(lua);
    if (bounds->run->call == NULL)
        return;
    script_run_check_time(bounds->run);
    if (UNLIKELY(bounds->run->is_killed || bounds->is_exhausted)) {
        check_every(lua, 1);
        lua_pushnil(lua);
        lua_error(lua);
    }
    if (UNLIKELY((uintptr_t)__builtin_frame_address(0) + C_STACK_MAX < bounds->stack_start))
        luaL_error(lua, "C stack overflow");
    /* LuaJIT does not collect when an allocation fails, so garbage must go before one can. */
    if (UNLIKELY(bounds->used > bounds->live / 2 + bounds->limit / 2))
        collect(lua, bounds);
}

int bounds_call_unrefused(lua_State *lua, int argument_count)
{
    struct bounds *bounds = bounds_of(lua);
    size_t limit = bounds->limit;
    bounds->limit = SIZE_MAX;
    int status = lua_pcall(lua, argument_count, 1, 0);
    if (bounds->used > limit)
        collect(lua, bounds);
    bounds->limit = limit;
    if (bounds->used > limit)
        bounds_exhaust(lua);
    return status;
}

void bounds_exhaust(lua_State *lua)
{
    bounds_of(lua)->is_exhausted = true;
    bounds_check(lua);
}

void bounds_tidy(struct bounds *bounds)
{
    size_t garbage_max = MIN(bounds->limit / 8, IDLE_GARBAGE_MAX);
    bounds->limit = SIZE_MAX;
    if (UNLIKELY(bounds->used > bounds->idle + garbage_max)) {
        collect(bounds->lua, bounds);
        bounds->idle = bounds->live;
    }
    bounds->live = MIN(bounds->live, bounds->used);
}
