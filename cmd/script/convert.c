#include "cmd/script/convert.h"

#include "cmd/script/bounds.h"

#include <lauxlib.h>
#include <stdlib.h>

enum { DEPTH_MAX = 1000, SLOTS_PER_LEVEL = 6, FORMAT_SIZE = 3, SHORT_ARRAY_MAX = 4 };

static const char counted_field[] = "ignore_error_stats_update";

/* Replaces the value at the top with {field = value}. */
static void wrap(lua_State *lua, const char *field)
{
    lua_createtable(lua, 0, 1);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, field);
}

void convert_push_tagged(lua_State *lua, const char *field, struct slice text)
{
    lua_pushlstring(lua, text.data, text.size);
    wrap(lua, field);
}

static struct slice take(struct slice *resp, size_t size)
{
    struct slice taken = slice_of(resp->data, size);
    *resp = slice_after(*resp, size + 2);
    return taken;
}

static void push_verbatim(lua_State *lua, struct slice body)
{
    convert_push_tagged(lua, "format", slice_of(body.data, FORMAT_SIZE));
    body = slice_after(body, FORMAT_SIZE + 1);
    lua_pushlstring(lua, body.data, body.size);
    lua_setfield(lua, -2, "string");
    wrap(lua, "verbatim_string");
}

static void push_array(lua_State *lua, int count, struct slice *resp)
{
    luaL_checkstack(lua, SLOTS_PER_LEVEL, "reply");
    lua_createtable(lua, count, 0);
    for (int i = 1; i <= count; i++) {
        convert_push_reply(lua, resp);
        lua_rawseti(lua, -2, i);
    }
}

static void push_map_or_set(lua_State *lua, bool is_map, int count, struct slice *resp)
{
    luaL_checkstack(lua, SLOTS_PER_LEVEL, "reply");
    lua_createtable(lua, 0, count);
    for (int i = 0; i < count; i++) {
        convert_push_reply(lua, resp);
        if (is_map)
            convert_push_reply(lua, resp);
        else
            lua_pushboolean(lua, true);
        lua_rawset(lua, -3);
    }
    wrap(lua, is_map ? "map" : "set");
}

/* A reply whose first line is a count. */
static void push_counted(lua_State *lua, char type, long long count, struct slice *resp)
{
    if (count < 0) {
        lua_pushboolean(lua, false);
    } else if (type == '$') {
        lua_pushlstring(lua, take(resp, (size_t)count).data, (size_t)count);
    } else if (type == '=') {
        push_verbatim(lua, take(resp, (size_t)count));
    } else if (type == '%' || type == '~') {
        push_map_or_set(lua, type == '%', (int)count, resp);
    } else {
        push_array(lua, (int)count, resp);
    }
}

void convert_push_reply(lua_State *lua, struct slice *resp)
{
    const char *line_end = memchr(resp->data, '\r', resp->size);
    if (line_end == NULL) {
        lua_pushboolean(lua, false);
        return;
    }
    char type = resp->data[0];
    struct slice line = slice_after(take(resp, (size_t)(line_end - resp->data)), 1);
    switch (type) {
    case '+':
        convert_push_tagged(lua, "ok", line);
        break;
    case '-':
        convert_push_tagged(lua, "err", line);
        lua_pushboolean(lua, true);
        lua_setfield(lua, -2, counted_field);
        break;
    case ':':
        lua_pushnumber(lua, (lua_Number)strtoll(line.data, NULL, 10));
        break;
    case ',':
        lua_pushnumber(lua, strtod(line.data, NULL));
        wrap(lua, "double");
        break;
    case '#':
        lua_pushboolean(lua, line.data[0] == 't');
        break;
    case '_':
        lua_pushnil(lua);
        break;
    default:
        push_counted(lua, type, strtoll(line.data, NULL, 10), resp);
    }
}

/* Pushes a field of the table at the top, if it has this type. */
static bool push_field(lua_State *lua, const char *field, int type)
{
    lua_pushstring(lua, field);
    lua_rawget(lua, -2);
    if (lua_type(lua, -1) == type)
        return true;
    lua_pop(lua, 1);
    return false;
}

/* The table at the top keeps the string alive. */
static bool get_string(lua_State *lua, const char *field, struct slice *out)
{
    if (!push_field(lua, field, LUA_TSTRING))
        return false;
    *out = convert_to_slice(lua, -1);
    lua_pop(lua, 1);
    return true;
}

const char *convert_error_text(lua_State *lua, bool *is_counted)
{
    struct slice text;
    if (!lua_istable(lua, -1) || !get_string(lua, "err", &text))
        return NULL;
    *is_counted = push_field(lua, counted_field, LUA_TBOOLEAN);
    lua_pop(lua, *is_counted);
    return text.data;
}

static void write_big_number(struct reply *reply, struct slice digits)
{
    struct buf line = {0};
    buf_append_byte(&line, '(');
    for (size_t i = 0; i < digits.size; i++)
        buf_append_byte(&line,
                        digits.data[i] == '\r' || digits.data[i] == '\n' ? ' ' : digits.data[i]);
    if (reply->protocol == 3) {
        buf_append_string(&line, "\r\n");
        reply_raw(reply, buf_slice(&line));
    } else {
        reply_bulk(reply, slice_after(buf_slice(&line), 1));
    }
    buf_release(&line);
}

static bool write_verbatim(lua_State *lua, struct reply *reply)
{
    struct slice format;
    struct slice text;
    if (!push_field(lua, "verbatim_string", LUA_TTABLE))
        return false;
    bool is_whole = get_string(lua, "format", &format) && get_string(lua, "string", &text);
    lua_pop(lua, 1);
    if (!is_whole)
        return false;
    reply_verbatim(reply, text);
    if (reply->protocol == 3 && !reply->overflowed) {
        char *written = reply->buf.data + reply->buf.size - text.size - strlen("txt:\r\n");
        memset(written, ' ', FORMAT_SIZE);
        memcpy(written, format.data, MIN(format.size, FORMAT_SIZE));
    }
    return true;
}

/* Writes a table that stands for one value, such as {ok = "OK"}; false for any other. */
static bool write_tagged(lua_State *lua, struct reply *reply)
{
    struct slice text;
    if (get_string(lua, "err", &text)) {
        reply_error(reply, text.data);
    } else if (get_string(lua, "ok", &text)) {
        reply_status(reply, text.data);
    } else if (push_field(lua, "double", LUA_TNUMBER)) {
        reply_double(reply, lua_tonumber(lua, -1));
        lua_pop(lua, 1);
    } else if (get_string(lua, "big_number", &text)) {
        write_big_number(reply, text);
    } else {
        return write_verbatim(lua, reply);
    }
    return true;
}

static void write_value(lua_State *lua, const struct conversion *to, int depth);

/* Tables may share parts, so a small value can stand for a reply of any size. */
static bool has_room(const struct conversion *to)
{
    return to->reply->buf.size <= to->end && !to->reply->overflowed;
}

static void write_map_or_set(lua_State *lua, const struct conversion *to, bool is_map, int depth)
{
    size_t count = 0;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1))
        count++;
    (is_map ? reply_map : reply_set)(to->reply, count);
    int table = lua_gettop(lua);
    for (lua_pushnil(lua); has_room(to) && lua_next(lua, table); lua_settop(lua, table + 1)) {
        lua_pushvalue(lua, -2);
        write_value(lua, to, depth);
        if (is_map)
            write_value(lua, to, depth);
    }
    lua_settop(lua, table - 1);
}

/* An array ends at its first nil. */
static void write_array(lua_State *lua, const struct conversion *to, int depth)
{
    int count = 0;
    for (bool has_more = true; has_more; count += has_more) {
        lua_rawgeti(lua, -1, count + 1);
        has_more = !lua_isnil(lua, -1);
        lua_pop(lua, 1);
    }
    reply_array(to->reply, (size_t)count);
    for (int i = 1; i <= count && has_room(to); i++) {
        lua_rawgeti(lua, -1, i);
        write_value(lua, to, depth);
    }
}

/* For a short array, a look at its keys costs less than looking for each field that has a meaning.
 */
static bool is_short_array(lua_State *lua)
{
    lua_pushnil(lua);
    for (int count = 0; lua_next(lua, -2); count++) {
        if (count == SHORT_ARRAY_MAX || lua_type(lua, -2) != LUA_TNUMBER) {
            lua_pop(lua, 2);
            return false;
        }
        lua_pop(lua, 1);
    }
    return true;
}

static void write_table(lua_State *lua, const struct conversion *to, int depth)
{
    if (depth > 0)
        bounds_check(lua);
    if (depth == DEPTH_MAX || !lua_checkstack(lua, SLOTS_PER_LEVEL))
        reply_error(to->reply, "ERR reached lua stack limit");
    else if (is_short_array(lua))
        write_array(lua, to, depth + 1);
    else if (write_tagged(lua, to->reply))
        return;
    else if (push_field(lua, "map", LUA_TTABLE))
        write_map_or_set(lua, to, true, depth + 1);
    else if (push_field(lua, "set", LUA_TTABLE))
        write_map_or_set(lua, to, false, depth + 1);
    else
        write_array(lua, to, depth + 1);
}

/* Out of range, Redis gives what an x86 processor does. */
static int64_t truncated(lua_Number number)
{
    return number >= -0x1p63 && number < 0x1p63 ? (int64_t)number : INT64_MIN;
}

static void write_value(lua_State *lua, const struct conversion *to, int depth)
{
    int type = lua_type(lua, -1);
    if (type == LUA_TSTRING)
        reply_bulk(to->reply, convert_to_slice(lua, -1));
    else if (type == LUA_TNUMBER)
        reply_integer(to->reply, truncated(lua_tonumber(lua, -1)));
    else if (type == LUA_TTABLE)
        write_table(lua, to, depth);
    else if (type == LUA_TBOOLEAN && to->script_protocol == 3)
        reply_bool(to->reply, lua_toboolean(lua, -1));
    else if (type == LUA_TBOOLEAN && lua_toboolean(lua, -1))
        reply_integer(to->reply, 1);
    else
        reply_null(to->reply);
    lua_pop(lua, 1);
}

bool convert_write_value(lua_State *lua, const struct conversion *to)
{
    write_value(lua, to, 0);
    return to->reply->buf.size <= to->end;
}
