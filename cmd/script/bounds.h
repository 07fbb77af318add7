/* cmd/script/bounds.h: keeps an interpreter within its memory, its C stack and its time.
 * A script that is killed or runs out of memory gets an error at every further instruction, so it
 * cannot catch its way out. */
#pragma once

#include "cmd/script/run.h"

#include <lua.h>

struct bounds {
    lua_State *lua;
    struct script_run *run;
    size_t used; /* Bytes. */
    size_t limit;
    bool is_exhausted; /* An allocation was refused. */
    bool is_bloated;   /* A library holds memory that only closing the interpreter frees. */

    /* Private. */
    size_t live; /* After the last full collection. */
    size_t idle; /* After the last one between scripts. */
    uintptr_t stack_start;
    lua_Alloc allocate;
    void *allocator;
};

void bounds_attach(struct bounds *bounds, lua_State *lua, struct script_run *run);
/* Before lua_close(). */
void bounds_detach(struct bounds *bounds);
struct bounds *bounds_of(lua_State *lua);
/* Before each use of the interpreter. */
void bounds_start(struct bounds *bounds, size_t memory_limit);
/* Raises an error if the script must stop. */
void bounds_check(lua_State *lua);
/* lua_pcall() with one result, for a C function that would leak if an allocation failed. The limit
 * is checked after it, so the caller must know that it needs a bounded amount. */
int bounds_call_unrefused(lua_State *lua, int argument_count);
/* Ends the running script for lack of memory. */
void bounds_exhaust(lua_State *lua);
/* After each use: collects garbage if there is much of it, so that the next script has room, and
 * lifts the memory limit, as nothing would catch a refusal now. */
void bounds_tidy(struct bounds *bounds);
