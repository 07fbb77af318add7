"""No script leaves its sandbox, outgrows its bounds or cannot be stopped."""
import pytest
from harness import Error, encode, sanitized, wait_until

BUSY = "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
MEGABYTE = 1 << 20


def failure(client, script, *args):
    reply = client.attempt("EVAL", script, 0, *args)
    assert isinstance(reply, Error), (script, reply)
    return str(reply)


def test_only_the_listed_globals_exist(client):
    names = client("EVAL", "local t = {} for k in pairs(_G) do t[#t + 1] = k end return t", 0)
    assert sorted(name.decode() for name in names) == sorted("""
        ARGV KEYS _G _VERSION assert bit cjson collectgarbage coroutine error gcinfo getmetatable
        ipairs load loadstring math next pairs pcall rawequal rawget rawset redis select
        setmetatable string table tonumber tostring type unpack xpcall""".split())
    for name in "ffi jit os io package debug require getfenv setfenv newproxy dofile".split():
        for script in (f"return {name}", f"return loadstring('return {name}')()",
                       f"return coroutine.wrap(loadstring('return {name}'))()"):
            assert "nonexistent global variable" in failure(client, script)


def test_bytecode_is_not_loaded(client):
    bytecode = b"\x1bLJ\x02\x0a\x0b\x00\x00\x00\x00\x00\x00\x01K\x00\x01\x00\x00"
    assert "wrong mode" in failure(client, bytecode)
    assert "wrong mode" in failure(client, "assert(loadstring(ARGV[1], 'x', 'b'))", bytecode)
    reader = "assert(load(function() return table.remove(ARGV) end, 'x', 'b'))"
    assert "wrong mode" in failure(client, reader, bytecode)
    assert client("EVAL", "return string.dump == nil and ('').dump == nil", 0) == 1


def test_a_script_leaves_nothing_for_the_next(client):
    for script in [
        "_G.x = 1", "rawset(string, 'x', 1)", "setmetatable(_G, nil)", "setmetatable(math, {})",
        "getmetatable('').__index.x = 1", "getmetatable(redis).x = 1", "loadstring('x = 1')()",
        "local _, t = pairs(redis) t.x = 1", "rawget(_G, 'cjson').x = 1", "table.insert(_G, 1)",
    ]:
        assert "readonly" in failure(client, script) or "protected" in failure(client, script)
    precise = "return cjson.encode(1 / 3)"
    assert client("EVAL", "cjson.encode_number_precision(2) " + precise, 0) == b"0.33"
    assert client("EVAL", precise, 0) == b"0.33333333333333"
    client("EVAL", "redis.setresp(3) collectgarbage('stop')", 0)
    assert client("EVAL", "return false", 0) is None


def test_any_error_value_gives_an_error_reply(client):
    for value in ("{}", "{err={}}", "error", "setmetatable({}, {__tostring=error})"):
        assert failure(client, f"error({value})").startswith("ERR ")


def test_memory_is_bounded_even_if_the_error_is_caught(start_kvd):
    client = start_kvd(script_max_memory="8mb").client()
    kept = client("SCRIPT", "LOAD", "return 'kept'")
    client("SET", "big", b"x" * (12 * MEGABYTE))
    shared = "local t = {} for i = 1, 60 do t = {t, t} end "
    for script in [
        "local t = {} while true do t[#t + 1] = {} end",
        "local s = 'x' while true do pcall(function() s = s .. s end) end",
        "return coroutine.resume(coroutine.create(function() return ('x'):rep(1e9) end))",
        "return redis.call('get', 'big')",
        shared + "return t",
    ]:
        assert "'script-max-memory'" in failure(client, script)
        assert client.info("memory")["used_memory_lua"] < 8 * MEGABYTE
    assert "'script-max-memory'" in failure(client, "return 1", b"x" * (9 * MEGABYTE))
    assert "'script-max-memory'" in failure(client, " " * (2 * MEGABYTE))
    for script in (shared + "cjson.encode(t)",
                   "cjson.encode_sparse_array(false, 0) cjson.encode({[2e9] = 1})"):
        assert "more than 8388608 bytes" in failure(client, script)
    assert client("EVALSHA", kept, 0) == b"kept"


@pytest.mark.parametrize("tables", [100_000, 300_000])
def test_json_that_does_not_fit_leaves_no_memory_behind(tables, start_kvd):
    client = start_kvd(script_max_memory="8mb").client()
    text = b'["' + b"x" * MEGABYTE + b'",' + b"{}," * tables + b"1]"
    resident = []
    for _ in range(24):
        assert "'script-max-memory'" in failure(client, "return #cjson.decode(ARGV[1])", text)
        resident.append(client.info("memory")["used_memory_rss"])
    if not sanitized():  # A sanitizer holds freed memory back, and finds leaks itself.
        assert resident[-1] - resident[3] < 16 * MEGABYTE


def test_a_failed_decoding_names_its_line_and_function(kvd):
    assert "user_script:2: bad argument #1 to 'decode' (string expected, got boolean)" in failure(
        kvd.client(), "\nreturn cjson.decode(redis.call('get', 'absent'))")


def test_garbage_does_not_count_against_the_bound(start_kvd):
    client = start_kvd(script_max_memory="8mb").client()
    script = """
        local live = {}
        for i = 1, 5000 do live[i] = i .. ('x'):rep(1000) end
        for i = 1, 50000 do local garbage = i .. ('y'):rep(1000) end
        return #live"""
    assert client("EVAL", script, 0) == 5000
    big = b"x" * (6 * MEGABYTE)
    assert failure(client, "error(#ARGV[1], 0)", big + b"y").startswith(f"ERR {len(big) + 1} ")
    assert client("EVAL", "return #ARGV[1]", 0, big) == len(big)


def test_endless_recursion_is_an_error(client):
    for script in [
        "local function f() return 1 + f() end f()",
        "local function f() string.gsub('x', '.', f) end f()",
        "local t = {} t[1], t[2] = table.sort, t table.sort(t, table.sort)",
        "local function f() error(select(2, coroutine.resume(coroutine.create(f))), 0) end f()",
        "local function f() load(f) end f()",
    ]:
        assert "stack overflow" in failure(client, script), script
    client.send("EVAL", "local t = {} t[1] = t return t", 0)
    assert client.read_bytes(4000) == b"*1\r\n" * 1000
    assert client.read() == "ERR reached lua stack limit"


def test_the_cache_drops_evaluated_scripts_before_loaded_ones(start_kvd):
    client = start_kvd(script_max_memory="8mb").client()
    loaded = client("SCRIPT", "LOAD", "return 'loaded'")
    padding = "--" + "x" * 1000
    count = 2000
    replies = client.pipeline(("EVAL", f"return {i} {padding}", 0) for i in range(count))
    assert replies == list(range(count))
    info = client.info("memory", "stats")
    assert info["used_memory_scripts"] <= MEGABYTE
    assert info["evicted_scripts"] + info["number_of_cached_scripts"] == count + 1
    assert client("EVALSHA", loaded, 0) == b"loaded"

    client("CONFIG", "SET", "script-max-memory", "256mb")
    client.pipeline(("SCRIPT", "LOAD", f"return {i}") for i in range(10_001))
    assert client.info("memory")["number_of_cached_scripts"] == 10_000
    client("SCRIPT", "FLUSH")
    info = client.info("memory")
    assert (info["used_memory_lua"], info["used_memory_scripts"]) == (0, 0)


def start_endless(server, script):
    """Returns the script's client and one that has been told BUSY."""
    runner, other = server.client(), server.client()
    runner.send_bytes(encode("EVAL", script, 0) + encode("ECHO", "next"))
    wait_until(lambda: other.attempt("PING") == BUSY)
    return runner, other


@pytest.mark.both_backends
def test_an_endless_script_is_killed_however_it_resists(start_kvd):
    server = start_kvd(busy_reply_threshold=10, slowlog_log_slower_than=10_000)
    spin = "local function spin() while true do end end "
    for script in [
        "while true do redis.call('get', 'a') end",
        spin + "while true do pcall(spin) end",
        spin + "return pcall(spin)",
        spin + "while true do xpcall(spin, spin) end",
        spin + "xpcall(error, spin)",
        spin + "while true do coroutine.resume(coroutine.create(spin)) end",
        spin + "return coroutine.resume(coroutine.create(spin))",
        spin + "table.sort({1, 2}, spin)",
        "tostring(setmetatable({}, {__tostring = tostring}))",
        "string.format('%s', setmetatable({}, {__tostring = tostring}))",
        spin + "ipairs(setmetatable({}, {__ipairs = ipairs})) spin()",
        spin + "pairs(setmetatable({}, {__pairs = pairs})) spin()",
        "local t = {} for i = 1, 60 do t = {t, t} end return t",
    ]:
        runner, other = start_endless(server, script)
        assert other.pipeline([("GET", "x" * 4000)] * 300) == [BUSY] * 300
        assert other("SCRIPT", "KILL") == "OK"
        assert str(runner.read()).startswith("ERR Script killed by user with SCRIPT KILL... script")
        assert runner.read() == b"next"
        assert [b"EVAL", script.encode(), b"0"] in [row[3] for row in other("SLOWLOG", "GET", 999)]
        assert other("EVAL", "return 1", 0) == 1


def test_a_script_outlives_its_client(start_kvd):
    runner, other = start_endless(start_kvd(busy_reply_threshold=10), "while true do end")
    runner.close()
    assert other.attempt("PING") == BUSY
    assert other("SCRIPT", "KILL") == "OK"
    wait_until(lambda: other.attempt("PING") == "PONG")


def test_a_script_that_has_written_is_not_killed_and_never_half_logged(start_kvd, scratch):
    server = start_kvd(busy_reply_threshold=10, pidfile=scratch / "kvd.pid")
    server.call("SET", "before", 1)
    _, other = start_endless(server, "redis.call('set', 'half', 1) while true do end")
    assert str(other.attempt("SCRIPT", "KILL")).startswith("UNKILLABLE ")
    other.send("SHUTDOWN", "NOSAVE")
    assert server.wait() == 0
    assert not (scratch / "kvd.pid").exists()
    assert server.start().call("KEYS", "*") == [b"before"]
