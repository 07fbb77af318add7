/* cmd/script/convert.h: replies as Lua values, and Lua values as replies, by Redis's rules.
 * Any of these may raise a Lua error when the script must stop. None runs a metamethod. */
#pragma once

#include "io/resp/reply.h"

#include <lua.h>

/* The string or number at `index`. A number is turned into a string in place. */
static inline struct slice convert_to_slice(lua_State *lua, int index)
{
    size_t size = 0;
    const char *data = lua_tolstring(lua, index, &size);
    return slice_of(data != NULL ? data : "", size);
}

/* Pushes the table {field = text}. */
void convert_push_tagged(lua_State *lua, const char *field, struct slice text);
/* Pushes the first reply in `resp`, which the server wrote, and takes it off. */
void convert_push_reply(lua_State *lua, struct slice *resp);
/* The text of the error table at the top of the stack, or NULL if it is something else.
 * `is_counted` says whether a command made it, so that the statistics have it already. */
const char *convert_error_text(lua_State *lua, bool *is_counted);

struct conversion {
    struct reply *reply;
    int script_protocol; /* What redis.setresp() chose, which decides what booleans become. */
    size_t end;          /* A reply that passes this size is given up. */
};

/* Writes the value at the top of the stack and pops it. False if the reply was given up. */
bool convert_write_value(lua_State *lua, const struct conversion *to);
