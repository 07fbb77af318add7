#include "cmd/script/sandbox.h"

#include "cmd/script/json.h"
#include "cmd/script/redis_lib.h"
#include "core/base/macros.h"

#include <lauxlib.h>
#include <lualib.h>

/* LuaJIT has no read-only tables, so scripts get empty stand-ins that read through to the real
 * ones. Functions that ignore metatables are taught about them. */
static const char freezing_part[] =
    "local redis, new_json, check_json, call_json, decode_json = ...\n"
    "local READ_ONLY = 'Attempt to modify a readonly table'\n"
    "local behind, sealed = {}, {}\n"
    "local function refuse() error(READ_ONLY, 2) end\n"
    "local function freeze(real, stand_in)\n"
    "  stand_in = stand_in or {}\n"
    "  behind[stand_in] = real\n"
    "  return setmetatable(stand_in, {__index = real, __newindex = refuse, __metatable = sealed})\n"
    "end\n"
    "freeze({}, sealed)\n"
    "local function guarded(write)\n"
    "  return function(t, ...)\n"
    "    if behind[t] then error(READ_ONLY, 0) end\n"
    "    return write(t, ...)\n"
    "  end\n"
    "end\n"
    "local function pick(from, names)\n"
    "  local picked = {}\n"
    "  for name in names:gmatch('%S+') do picked[name] = from[name] end\n"
    "  return picked\n"
    "end\n"
    "\n"
    "local type, next, pairs, rawget, pcall = type, next, pairs, rawget, pcall\n"
    "local G = pick(_G, [[assert error gcinfo getmetatable next rawequal select\n"
    "                     setmetatable tonumber type unpack _VERSION]])\n"
    "G.rawset = guarded(rawset)\n"
    "function G.rawget(t, key) return rawget(behind[t] or t, key) end\n"
    "function G.pairs(t)\n"
    "  local real = behind[t]\n"
    "  if not real then return pairs(t) end\n"
    "  return function(_, key) return next(real, key) end, t, nil\n"
    "end\n";

/* Hooks are off while an error raised by a hook is handled, so xpcall() runs its handler after
 * the stack has unwound, where it can be killed. Coroutines and readers run as Lua code, which is
 * where the depth of the C stack is checked. A built-in function that ends by calling a metamethod
 * could be that metamethod, and would loop without ever reaching a hook. */
static const char control_part[] =
    "local tostring, ipairs = tostring, ipairs\n"
    "function G.tostring(...) return tostring(...) end\n"
    "function G.ipairs(...) return ipairs(...) end\n"
    "\n"
    "local function plain_error(ok, ...)\n"
    "  local text = not ok and type(...) == 'table' and rawget(..., 'err')\n"
    "  if type(text) == 'string' then return false, text end\n"
    "  return ok, ...\n"
    "end\n"
    "function G.pcall(...) return plain_error(pcall(...)) end\n"
    "local function handled(handler, ok, ...)\n"
    "  if ok then return true, ... end\n"
    "  return false, (select(2, pcall(handler, (...))))\n"
    "end\n"
    "function G.xpcall(body, handler) return handled(handler, pcall(body)) end\n"
    "\n"
    "local function in_lua(make)\n"
    "  return function(body)\n"
    "    return make(type(body) == 'function' and function(...) return body(...) end or body)\n"
    "  end\n"
    "end\n"
    "local coroutines = pick(coroutine, 'resume running status yield')\n"
    "coroutines.create, coroutines.wrap = in_lua(coroutine.create), in_lua(coroutine.wrap)\n"
    "\n"
    "function G.loadstring(text, name) return load(text .. '', name, 't') end\n"
    "function G.load(reader, name)\n"
    "  local pieces = {}\n"
    "  for piece in reader do\n"
    "    if piece == '' then break end\n"
    "    pieces[#pieces + 1] = piece\n"
    "  end\n"
    "  return load(table.concat(pieces), name or '=(load)', 't')\n"
    "end\n"
    "\n"
    "local collector_options = {collect = true, count = true, step = true}\n"
    "function G.collectgarbage(option, amount)\n"
    "  if option and not collector_options[option] then return 0 end\n"
    "  return collectgarbage(option, amount)\n"
    "end\n";

/* A script that changes cjson's settings gets a module of its own. Each run has a new KEYS
 * table, which tells when that script is over. */
static const char json_part[] =
    "local shared, own, owner = new_json(), nil, nil\n"
    "local function codec() return owner == G.KEYS and own or shared end\n"
    "local cjson = pick(shared, 'null _NAME _VERSION')\n"
    "function cjson.decode(...) return decode_json(codec().decode, ...) end\n"
    "function cjson.encode(...)\n"
    "  local module = codec()\n"
    "  check_json((...), module.encode_sparse_array())\n"
    "  return call_json(module.encode, ...)\n"
    "end\n"
    "for name in ([[decode_invalid_numbers decode_max_depth encode_invalid_numbers\n"
    "               encode_keep_buffer encode_max_depth encode_number_precision\n"
    "               encode_sparse_array]]):gmatch('%S+') do\n"
    "  cjson[name] = function(...)\n"
    "    if owner ~= G.KEYS then own, owner = new_json(), G.KEYS end\n"
    "    return own[name](...)\n"
    "  end\n"
    "end\n";

/* The libraries as Lua 5.1 has them, but for string.dump(). */
static const char assembly_part[] =
    "local tables = pick(table, 'concat foreach foreachi getn maxn remove sort')\n"
    "tables.insert = guarded(table.insert)\n"
    "math.mod, string.gfind, string.dump = math.fmod, string.gmatch, nil\n"
    "getmetatable('').__metatable = freeze({__index = freeze(string)})\n"
    "for name, library in pairs({bit = bit, cjson = cjson, coroutine = coroutines, math = math,\n"
    "                            redis = redis, string = string, table = tables}) do\n"
    "  G[name] = freeze(library)\n"
    "end\n"
    "G._G = freeze(G)\n"
    "setmetatable(G, {__index = function(_, name)\n"
    "  local message = [[Script attempted to access nonexistent global variable '%s']]\n"
    "  error(message:format(tostring(name)), 2)\n"
    "end})\n"
    "return G, G._G\n";

void sandbox_open(lua_State *lua)
{
    static const lua_CFunction libraries[] = {luaopen_base, luaopen_table, luaopen_string,
                                              luaopen_math, luaopen_bit};
    for (size_t i = 0; i < ARRAY_SIZE(libraries); i++) {
        lua_pushcfunction(lua, libraries[i]);
        lua_call(lua, 0, 0);
    }
    const char *code =
        lua_pushfstring(lua, "%s%s%s%s", freezing_part, control_part, json_part, assembly_part);
    if (luaL_loadbuffer(lua, code, lua_objlen(lua, -1), "=sandbox") != 0)
        lua_error(lua);
    lua_remove(lua, -2);
    redis_lib_push(lua);
    lua_pushcfunction(lua, json_new);
    lua_pushcfunction(lua, json_check);
    lua_pushcfunction(lua, json_call);
    lua_pushcfunction(lua, json_decode);
    lua_call(lua, 5, 2);
    lua_replace(lua, LUA_GLOBALSINDEX);
}
