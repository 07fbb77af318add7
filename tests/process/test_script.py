"""Scripts answer as they do in Redis: values, errors, flags and the SCRIPT commands."""
import hashlib

import pytest
from harness import free_port, wait_until

VALUES = r"""
return {1.9, -1.9, true, false, 'a\0b', {}, {{2}}, nil, 3}
return {KEYS, ARGV, #KEYS}
KEYS[1] = 5 return KEYS
return
return function() end
return cjson.null
return {err='foo'}
return {err=''}
return {err=1}
return {ok=1}
return {1, {err='a b'}, {ok='c\r\nd'}}
return {double=1.5}
return {big_number='123'}
return {verbatim_string={format='md', string='hi'}}
return {verbatim_string={format='long', string=''}}
return {verbatim_string={format='txt'}}
return {map={a={1}}}
return {set={a=1}}
return setmetatable({}, {__index=function() error('x') end})
return redis.error_reply('foo')
return redis.error_reply('-foo bar')
return redis.error_reply('')
return redis.error_reply('a b\r\nc\r\n')
return redis.error_reply(1)
return redis.status_reply('a\r\nb')
return redis.status_reply()
return {redis.sha1hex(''), redis.sha1hex(1), redis.sha1hex({})}
return {redis.replicate_commands(), redis.acl_check_cmd('get', 'a'), redis.LOG_WARNING}
return {redis.call('ping'), redis.call('get', 'none'), redis.call('strlen', 'text')}
return {redis.call('echo', 0.1), redis.call('echo', 1e15), redis.call('echo', 1e17)}
return {redis.call('echo', -0), redis.call('echo', -7), redis.call('echo', 2^63)}
return {redis.call('lpop', 'none', 2), redis.call('mget', 'none', 'text')}
local t = {} for i = 1, 5000 do t[i] = i end return redis.call('rpush', 'list', unpack(t))
return #redis.call('lrange', 'list', 0, -1)
redis.call('hset', 'hash', 'a', 1) return redis.call('hgetall', 'hash')
redis.call('select', 3) return redis.call('exists', 'text')
return redis.call('exists', 'text')
redis.setresp(3) return {true, false}
redis.setresp(3) return redis.call('get', 'none') == nil
redis.setresp(3) return redis.call('hgetall', 'hash').map.a
redis.setresp(3) redis.call('sadd', 'set', 'a') return redis.call('smembers', 'set')
redis.setresp(3) redis.call('zadd', 'z', 1.5, 'a') return redis.call('zscore', 'z', 'a')
redis.setresp(3) return redis.call('info', 'nothing').verbatim_string.format
return cjson.encode({1, {a=2}, {}, 0.1, 2^53, 'a/"b', cjson.null, false})
return cjson.decode('{"a": [1, "\\u00e9", null, true]}').a
return {bit.tohex(255, -4), bit.band(12, 10), bit.bxor(1, 3), bit.lshift(1, 31)}
return tostring(2^53) .. tostring(1e100) .. 10 / 2 .. _VERSION .. string.format('%d', 3)
return {math.mod(7, 4), table.getn({1, 2}), ('ab'):upper(), string.gfind('ab', '.')()}
local t = {3, 1} table.insert(t, 2) table.insert(t, 1, 9) table.sort(t) return t
return loadstring('return KEYS[1]')()
local parts = {' 7', 'return'} return load(function() return table.remove(parts) end)()
return coroutine.wrap(function(a) coroutine.yield(redis.call('echo', a)) end)('hi')
for name in pairs(bit) do if name == 'band' then return rawget(_G, 'none') == nil end end
return {pcall(function() return 1, 2 end)}
return {xpcall(function() return 1, 2 end, error)}
return redis.call('echo', ")" .. ')\')' .. [==[)]]]==] --[[ ) ]]):upper(), 2
return "return redis.call(" .. [[ return error(]] -- return error(
""".strip().split("\n")

FAILURES = r"""
return x
x = 1
redis = 1
redis.x = 1
string.len = 1
rawset(_G, 'a', 1)
table.insert(redis, 1)
getmetatable(_G).__index = 1
getmetatable('').__index = 1
return (
return redis.call('ping'
error('boom')
return error('boom')
error('boom', 0)
error({err='MY x'})
error()
error(true)
local a = nil; return a.b
return redis.call('incr', 'text')
return redis.pcall('incr', 'text')
return redis.call('lpush', 'text', 1)
return {pcall(redis.call, 'incr', 'text')}
return {xpcall(function() redis.call('incr', 'text') end, function(e) return e.err end)}
return redis.call()
return redis.pcall()
return redis.call('nope')
return redis.call('get')
return redis.call('object')
return redis.call('object', 'nope')
return redis.call('get', {})
return redis.call('multi')
return redis.call('config', 'get', 'dir')
return redis.call('eval', 'return 1', 0)
redis.sha1hex()
redis.log()
redis.log('a', 'b')
redis.log(9, 'b')
redis.setresp(4)
redis.set_repl(9)
redis.acl_check_cmd('nope')
return cjson.decode('{')
return cjson.encode(error)
local t = {} t[1] = t return cjson.encode(t)
""".strip().split("\n") + [
    "local function f()\n  return redis.call('incr', 'text') + 1\nend\nreturn f()",
    "if KEYS[1] then\n  return redis.call('incr', 'text')\nend\nreturn redis.call('ping')",
    "#!lua\nerror('x')",
    "#!lua",
    "#!js\nreturn 1",
    "#!lua x=1\nreturn 1",
    "#!lua flags=zz\nreturn 1",
    "#!lua flags=no-writes,\nreturn 1",
    "#!lua flags=\nreturn 1",
    '#!lua "a\nreturn 1',
    "#!lua flags=no-writes,no-cluster,allow-cross-slot-keys\nreturn redis.call('set', 'a', 1)",
]

UNDER_RESTRICTIONS = [
    "return 1",
    "return redis.call('set', 'a', 1)",
    "return redis.call('get', 'none')",
    "redis.call('del', 'a') return redis.call('set', 'a', 1)",
    "#!lua\nreturn 1",
    "#!lua flags=no-writes\nreturn 1",
    "#!lua flags=allow-oom\nreturn redis.call('set', 'a', 1)",
    "#!lua flags=allow-stale,no-writes\nreturn redis.call('get', 'none')",
    "#!lua flags=allow-stale,no-writes\nreturn #redis.call('time')",
]


def sha(script):
    return hashlib.sha1(script.encode()).hexdigest()


def assert_same_replies(kvd, redis_server, commands, resp=2):
    ours, theirs = (server.client(resp=resp).pipeline(commands, raw=True)
                    for server in (kvd, redis_server))
    assert [row for row in zip(commands, ours, theirs) if row[1] != row[2]] == []


@pytest.mark.parametrize("resp", [2, 3])
def test_values_and_errors_match_redis(kvd, redis_server, resp):
    scripts = [("EVAL", script, 1, "key", "arg", "") for script in VALUES + FAILURES]
    assert_same_replies(kvd, redis_server, [("SET", "text", "x"), *scripts], resp)


def test_commands_match_redis(kvd, redis_server):
    script = "return redis.call('set', 'a', ARGV[1])"
    assert_same_replies(kvd, redis_server, [
        ("EVALSHA", sha(script), 0, 1),
        ("SCRIPT", "LOAD", script),
        ("EVALSHA", sha(script).upper(), 0, 1),
        ("EVALSHA_RO", sha(script), 0, 1),
        ("EVAL_RO", "return redis.call('get', 'a')", 0),
        ("EVAL_RO", "return redis.call('publish', 'a', 1)", 0),
        ("EVAL_RO", "#!lua\nreturn 1", 0),
        ("SCRIPT", "LOAD", "x x"),
        ("SCRIPT", "EXISTS", sha(script), sha("x x"), sha("return redis.call('get', 'a')"), "a"),
        *[("EVAL", "return 1", count, "a") for count in (-1, "x", 2)],
        ("EVALSHA", "a", -1),
        ("EVALSHA", "a" * 40, -1),
        ("EVAL", "", 0),
        ("MULTI",), ("EVALSHA", sha(script), 0, 2), ("EVAL", "error()", 0), ("GET", "a"), ("EXEC",),
        ("COMMAND", "GETKEYS", "EVAL", "", 2, "a", "b", "c"),
        ("SCRIPT", "KILL"),
        ("SCRIPT", "FLUSH", "x"),
        ("SCRIPT", "FLUSH", "ASYNC"),
        ("EVALSHA", sha(script), 0, 1),
        ("EVAL", script, 0, 1),
    ])


@pytest.mark.parametrize("restriction", ["memory", "replicas", "read-only", "stale"])
def test_flags_decide_as_in_redis_when_the_server_is_restricted(kvd, redis_server, restriction):
    follow = ("REPLICAOF", "127.0.0.1", free_port())
    restrict = {
        "memory": [("CONFIG", "SET", "maxmemory", 1)],
        "replicas": [("CONFIG", "SET", "min-replicas-to-write", 1)],
        "read-only": [follow],
        "stale": [follow, ("CONFIG", "SET", "replica-serve-stale-data", "no")],
    }[restriction]
    scripts = [("EVAL", script, 0) for script in UNDER_RESTRICTIONS]
    assert_same_replies(kvd, redis_server, [("SET", "filler", 1), *restrict, *scripts])


def test_time_stands_still_for_expiry(client):
    script = """
        redis.call('set', 'brief', 1, 'px', 1)
        for i = 1, 3e6 do end
        return redis.call('get', 'brief')"""
    assert client("EVAL", script, 0) == b"1"
    wait_until(lambda: client("GET", "brief") is None)


def test_effects_come_back_after_a_kill_without_running_the_script(kvd, client):
    script = """
        redis.call('set', 'dice', math.random(1e9) .. redis.call('time')[2])
        redis.call('select', 2)
        redis.call('set', 'other', 1, 'ex', 1000)
        error('late')"""
    assert "late" in str(client.attempt("EVAL", script, 0))
    dice = client("GET", "dice")
    kvd.restart(kill=True)
    again = kvd.client()
    assert again.pipeline([("GET", "dice"), ("SELECT", 2), ("GET", "other")]) == [dice, "OK", b"1"]
    assert 0 < again("TTL", "other") <= 1000
    assert again.info("memory")["used_memory_lua"] == 0


def test_a_blocked_client_sees_only_the_end_of_a_script(kvd, client):
    waiter = kvd.client()
    waiter.send("BLPOP", "queue", 0)
    wait_until(lambda: client.info("clients")["blocked_clients"] == 1)
    client("EVAL", "redis.call('rpush', 'queue', 'a') redis.call('lpush', 'queue', 'b')", 0)
    assert waiter.read() == [b"queue", b"b"]


def test_an_error_that_a_script_passes_on_is_counted_once(client):
    client("SET", "text", "x")
    for function in ("call", "pcall"):
        client.attempt("EVAL", f"return redis.{function}('lpush', 'text', 1)", 0)
    info = client.info("errorstats", "commandstats")
    assert info["errorstat_WRONGTYPE"] == {"count": 2}
    assert info["cmdstat_eval"]["failed_calls"] == 2


def test_a_big_number_cannot_break_the_protocol(kvd):
    client = kvd.client(resp=3)
    client.send("EVAL", r"return {big_number='1\r\n+2'}", 0)
    assert client.read_line() == b"(1  +2"


def test_log_writes_one_line(kvd, client):
    client("EVAL", r"redis.log(redis.LOG_WARNING, 'a\nb', 1, {}, 'c')", 0)
    assert "# a\\x0ab 1 c\n" in kvd.log()
