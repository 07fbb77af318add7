/* cmd/script/redis_lib.h: the `redis` table that scripts see. */
#pragma once

#include <lua.h>

/* Pushes the table. The interpreter must have its bounds attached. */
void redis_lib_push(lua_State *lua);
