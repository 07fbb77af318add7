#include "cmd/script/redis_lib.h"

#include "cmd/admin/version.h"
#include "cmd/engine/dispatch.h"
#include "cmd/script/bounds.h"
#include "cmd/script/convert.h"
#include "cmd/script/source.h"
#include "core/base/number.h"
#include "io/logger.h"

#include <lauxlib.h>
#include <math.h>
#include <stdlib.h>

enum { FEW_ARGUMENTS = 16, REPL_AOF = 1, REPL_REPLICA = 2, REPL_ALL = 3, LOG_LINE_MAX = 1000 };

static const char no_arguments[] =
    "ERR Please specify at least one argument for this redis lib call";

static int push_error(lua_State *lua, const char *text)
{
    convert_push_tagged(lua, "err", slice_from_string(text));
    return 1;
}

static int raise_error(lua_State *lua, const char *text)
{
    push_error(lua, text);
    return lua_error(lua);
}

/* Lua's own 14 digits would corrupt large integers such as times in microseconds. */
static void spell_number(lua_State *lua, int index)
{
    char text[NUMBER_DOUBLE_CHARS];
    lua_Number number = lua_tonumber(lua, index);
    bool is_integer = number != 0 && fabs(number) < 1e17 && number == (lua_Number)(int64_t)number;
    lua_pushlstring(lua, text,
                    is_integer ? number_format_int(text, (int64_t)number)
                               : number_format_double(text, number));
    lua_replace(lua, index);
}

/* Pushes the reply, and says whether it is a success. */
static bool run_command(lua_State *lua)
{
    int argc = lua_gettop(lua);
    if (argc == 0)
        return !push_error(lua, no_arguments);
    bounds_check(lua);
    struct slice few[FEW_ARGUMENTS];
    struct slice *argv =
        argc <= FEW_ARGUMENTS ? few : lua_newuserdata(lua, (size_t)argc * sizeof *argv);
    for (int i = 1; i <= argc; i++) {
        int type = lua_type(lua, i);
        if (type == LUA_TNUMBER)
            spell_number(lua, i);
        else if (type != LUA_TSTRING)
            return !push_error(lua,
                               "ERR Lua redis lib command arguments must be strings or integers");
        argv[i - 1] = convert_to_slice(lua, i);
    }
    struct slice reply = script_run_command(bounds_of(lua)->run, argc, argv);
    bool is_success = reply.data[0] != '-';
    convert_push_reply(lua, &reply);
    return is_success;
}

static int redis_call(lua_State *lua)
{
    return run_command(lua) ? 1 : lua_error(lua);
}

static int redis_pcall(lua_State *lua)
{
    run_command(lua);
    return 1;
}

static bool has_one_string(lua_State *lua)
{
    if (lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING)
        return true;
    push_error(lua, "ERR wrong number or type of arguments");
    return false;
}

/* The first word is the error's code; a single word is a message that lacks one. */
static int redis_error_reply(lua_State *lua)
{
    if (!has_one_string(lua))
        return 1;
    const char *text = lua_tostring(lua, 1);
    text += text[0] == '-';
    size_t size = strlen(text);
    while (size > 0 && (text[size - 1] == '\r' || text[size - 1] == '\n'))
        size--;
    lua_pushstring(lua, strchr(text, ' ') == NULL ? "ERR " : "");
    lua_pushlstring(lua, text, size);
    lua_concat(lua, 2);
    return push_error(lua, lua_tostring(lua, -1));
}

static int redis_status_reply(lua_State *lua)
{
    if (has_one_string(lua))
        convert_push_tagged(lua, "ok", convert_to_slice(lua, 1));
    return 1;
}

static int redis_sha1hex(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return raise_error(lua, "ERR wrong number of arguments");
    char sha[SHA_CHARS + 1];
    source_sha(convert_to_slice(lua, 1), sha);
    lua_pushlstring(lua, sha, SHA_CHARS);
    return 1;
}

static int redis_log(lua_State *lua)
{
    int argc = lua_gettop(lua);
    if (argc < 2)
        return raise_error(lua, "ERR redis.log() requires two arguments or more.");
    if (!lua_isnumber(lua, 1))
        return raise_error(lua, "ERR First argument must be a number (log level).");
    lua_Integer level = lua_tointeger(lua, 1);
    if (level < LEVEL_DEBUG || level > LEVEL_WARNING)
        return raise_error(lua, "ERR Invalid debug level.");
    char line[LOG_LINE_MAX];
    size_t size = 0;
    for (int i = 2; i <= argc && size < sizeof line; i++) {
        if (!lua_isstring(lua, i))
            continue;
        if (size > 0)
            line[size++] = ' ';
        struct slice word = convert_to_slice(lua, i);
        size_t taken = MIN(word.size, sizeof line - size);
        memcpy(line + size, word.data, taken);
        size += taken;
    }
    logger_write((enum log_level)level, "%.*s", (int)size, size > 0 ? line : "");
    return 0;
}

static int redis_setresp(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return raise_error(lua, "ERR redis.setresp() requires one argument.");
    lua_Integer protocol = lua_tointeger(lua, 1);
    if (protocol != 2 && protocol != 3)
        return raise_error(lua, "ERR RESP version must be 2 or 3.");
    bounds_of(lua)->run->session.reply.protocol = (int)protocol;
    return 0;
}

/* It has no effect: a write that was kept out of the log could be acknowledged and then lost. */
static int redis_set_repl(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return raise_error(lua, "ERR redis.set_repl() requires one argument.");
    if (lua_tointeger(lua, 1) & ~(lua_Integer)REPL_ALL)
        return raise_error(lua, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, "
                                "REPL_ALL or REPL_NONE.");
    return 0;
}

/* Scripts are always logged by their effects. */
static int redis_replicate_commands(lua_State *lua)
{
    lua_pushboolean(lua, true);
    return 1;
}

/* The one user may run every command that exists. */
static int redis_acl_check_cmd(lua_State *lua)
{
    if (lua_gettop(lua) == 0)
        return raise_error(lua, no_arguments);
    int argc = MIN(lua_gettop(lua), 2);
    struct slice argv[] = {convert_to_slice(lua, 1), convert_to_slice(lua, argc)};
    if (dispatch_find(&bounds_of(lua)->run->session, argc, argv) == NULL)
        return raise_error(lua, "ERR Invalid command passed to redis.acl_check_cmd()");
    lua_pushboolean(lua, true);
    return 1;
}

/* As text, and as a number with a byte for each part. */
static void set_version(lua_State *lua)
{
    lua_pushstring(lua, REDIS_VERSION);
    lua_setfield(lua, -2, "REDIS_VERSION");
    lua_Integer number = 0;
    for (char *at = REDIS_VERSION; *at != '\0'; at += *at == '.')
        number = number * 256 + strtol(at, &at, 10);
    lua_pushinteger(lua, number);
    lua_setfield(lua, -2, "REDIS_VERSION_NUM");
}

void redis_lib_push(lua_State *lua)
{
    static const luaL_Reg functions[] = {
        {"call", redis_call},
        {"pcall", redis_pcall},
        {"error_reply", redis_error_reply},
        {"status_reply", redis_status_reply},
        {"sha1hex", redis_sha1hex},
        {"log", redis_log},
        {"setresp", redis_setresp},
        {"set_repl", redis_set_repl},
        {"replicate_commands", redis_replicate_commands},
        {"acl_check_cmd", redis_acl_check_cmd},
        {NULL, NULL},
    };
    static const struct {
        const char *name;
        int value;
    } constants[] = {
        {"LOG_DEBUG", LEVEL_DEBUG},
        {"LOG_VERBOSE", LEVEL_VERBOSE},
        {"LOG_NOTICE", LEVEL_NOTICE},
        {"LOG_WARNING", LEVEL_WARNING},
        {"REPL_NONE", 0},
        {"REPL_AOF", REPL_AOF},
        {"REPL_SLAVE", REPL_REPLICA},
        {"REPL_REPLICA", REPL_REPLICA},
        {"REPL_ALL", REPL_ALL},
    };
    lua_newtable(lua);
    luaL_register(lua, NULL, functions);
    for (size_t i = 0; i < ARRAY_SIZE(constants); i++) {
        lua_pushinteger(lua, constants[i].value);
        lua_setfield(lua, -2, constants[i].name);
    }
    set_version(lua);
}
