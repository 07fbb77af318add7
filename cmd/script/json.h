/* cmd/script/json.h: lua-cjson, and the check that keeps its encoder within bounds. The encoder
 * builds its text outside the interpreter's memory, and ends the process if that runs out. */
#pragma once

#include <lua.h>

/* Lua: new() returns a cjson module with the default settings. */
int json_new(lua_State *lua);
/* Lua: check(value, module.encode_sparse_array()) raises an error if the value is too large or too
 * deep to encode. */
int json_check(lua_State *lua);
/* Lua: call(function, ...) calls the encoder, which would leak if an allocation failed. */
int json_call(lua_State *lua);
/* Lua: decode(function, text) is the same for the decoder, unless the values could not fit. */
int json_decode(lua_State *lua);
