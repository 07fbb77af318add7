/* cmd/script/sandbox.h: the world that scripts live in. It has only what is listed in sandbox.c,
 * reaches neither files nor bytecode, and no script can change it for the next. */
#pragma once

#include <lua.h>

/* Gives a new interpreter its read-only globals, and pushes the table behind them, in which the
 * caller sets a new KEYS and ARGV for each script. */
void sandbox_open(lua_State *lua);
