#include "cmd/script/json.h"

#include "cmd/script/bounds.h"

#include <lauxlib.h>

/* Debian's package has no header. */
int luaopen_cjson(lua_State *lua);

enum {
    DEPTH_MAX = 1000,
    /* The encoder reserves six bytes for each byte of a string, and counts them in an int. */
    TEXT_MAX = 128 << 20,
    /* The encoder keeps its buffer. */
    KEPT_TEXT_MAX = 4 << 20,
    SCALAR_SIZE = 8,
    TABLE_SIZE = 64,
};

struct estimate {
    double size;
    double limit;
    double sparse_ratio;
    double sparse_safe;
};

int json_new(lua_State *lua)
{
    return luaopen_cjson(lua);
}

/* The place named is the script's, beyond the sandbox's own function. */
static void refuse(lua_State *lua, const char *format, int number)
{
    luaL_where(lua, 2);
    lua_pushfstring(lua, format, number);
    lua_concat(lua, 2);
    lua_error(lua);
}

static void add_value(lua_State *lua, int index, struct estimate *estimate, int depth);

static void add_table(lua_State *lua, int index, struct estimate *estimate, int depth)
{
    if (depth > DEPTH_MAX || !lua_checkstack(lua, 3))
        refuse(lua, "Cannot serialise, excessive nesting (%d)", depth);
    double count = 0;
    double last_index = 0;
    int key = lua_gettop(lua) + 1;
    for (lua_pushnil(lua); lua_next(lua, index); lua_pop(lua, 1)) {
        count++;
        if (lua_type(lua, key) == LUA_TNUMBER)
            last_index = MAX(last_index, lua_tonumber(lua, key));
        else
            add_value(lua, key, estimate, depth);
        add_value(lua, key + 1, estimate, depth);
    }
    bool fills_gaps = estimate->sparse_ratio == 0 || last_index <= estimate->sparse_safe ||
                      last_index <= count * estimate->sparse_ratio;
    if (fills_gaps && last_index > count)
        estimate->size += (last_index - count) * (double)strlen("null,");
}

static void add_value(lua_State *lua, int index, struct estimate *estimate, int depth)
{
    int type = lua_type(lua, index);
    if (type == LUA_TTABLE)
        add_table(lua, index, estimate, depth + 1);
    estimate->size += SCALAR_SIZE + (type == LUA_TSTRING ? (double)lua_objlen(lua, index) : 0);
    if (estimate->size > estimate->limit)
        refuse(lua, "Cannot serialise, the text would take more than %d bytes",
               (int)estimate->limit);
}

int json_check(lua_State *lua)
{
    struct bounds *bounds = bounds_of(lua);
    struct estimate estimate = {.limit = (double)MIN(bounds->limit, TEXT_MAX),
                                .sparse_ratio = lua_tonumber(lua, 3),
                                .sparse_safe = lua_tonumber(lua, 4)};
    add_value(lua, 1, &estimate, 0);
    bounds->is_bloated |= estimate.size > KEPT_TEXT_MAX;
    return 0;
}

int json_call(lua_State *lua)
{
    if (bounds_call_unrefused(lua, lua_gettop(lua) - 1) == 0)
        return 1;
    luaL_where(lua, 1);
    lua_insert(lua, -2);
    lua_concat(lua, 2);
    return lua_error(lua);
}

/* Of the tables that the text stands for. All of its values take a few times that at most. */
static size_t least_decoded_size(const char *text, size_t size)
{
    size_t total = 0;
    bool in_string = false;
    for (size_t i = 0; i < size; i++) {
        if (text[i] == '"')
            in_string = !in_string;
        else if (in_string)
            i += text[i] == '\\';
        else if (text[i] == '[' || text[i] == '{')
            total += TABLE_SIZE;
        else if (text[i] == ',')
            total += SCALAR_SIZE;
    }
    return total;
}

int json_decode(lua_State *lua)
{
    size_t size = 0;
    const char *text = lua_tolstring(lua, 2, &size);
    if (text == NULL) /* The decoder does not know its own name when C calls it. */
        return luaL_error(lua, "bad argument #1 to 'decode' (string expected, got %s)",
                          luaL_typename(lua, 2));
    size_t limit = bounds_of(lua)->limit;
    if (size > limit / TABLE_SIZE && least_decoded_size(text, size) > limit)
        bounds_exhaust(lua);
    return json_call(lua);
}
