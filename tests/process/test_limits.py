"""Input past a limit is refused by name, in little memory, and users' bytes stay on one line.

Each of these inputs would take gigabytes or years if it were obeyed, so the cap and the client's
time-out are enough to show that it was not.
"""
import re
import struct

import pytest

from harness import Error, encode, sanitized
from workload.payloads import seal_payload

pytestmark = pytest.mark.once

MEMORY_CAP = 256 << 20
BULK_MAX = 512 << 20
INLINE_MAX = 64 << 10
ARGUMENTS_MAX = 2**30 - 1
NESTING_MAX = 1000
FORGED = "x\r\n+FORGED\r\n\nFORGED\r"


@pytest.fixture
def start_capped(start_kvd):
    """A sanitizer's own mappings would not fit under the cap."""
    wrapper = [] if sanitized() else ["prlimit", f"--data={MEMORY_CAP}"]
    return lambda **settings: start_kvd(wrapper=wrapper, **settings)


@pytest.fixture
def kvd(start_capped):
    return start_capped()


def assert_refused(client, command, cause):
    reply = client.attempt(*command)
    assert isinstance(reply, Error) and cause in str(reply), (str(command)[:100], reply)


def assert_protocol_error(client, request, cause):
    client.send_bytes(request)
    assert client.read_until_closed() == b"-ERR Protocol error: %s\r\n" % cause


def test_a_request_just_past_a_limit_is_refused(kvd):
    for request, cause in [
        (b"*1\r\n$%d\r\n" % (BULK_MAX + 1), b"invalid bulk length"),
        (b"*%d\r\n" % (ARGUMENTS_MAX + 1), b"invalid multibulk length"),
        (b"ECHO ".ljust(INLINE_MAX + 1, b"x"), b"too big inline request"),
        (b"*".ljust(INLINE_MAX + 1, b"1"), b"too big mbulk count string"),
        (b"*1\r\n" + b"$".ljust(INLINE_MAX + 1, b"1"), b"too big bulk count string"),
        (b"*1\r\n*1\r\n$4\r\nPING\r\n", b"expected '$', got '*'"),
    ]:
        assert_protocol_error(kvd.client(), request, cause)


def test_a_request_at_the_limits_is_awaited_without_reserving_its_size(kvd):
    clients = [kvd.client() for _ in range(8)]
    for client in clients:
        client.send_bytes(b"*%d\r\n$%d\r\n" % (ARGUMENTS_MAX, BULK_MAX) + b"x" * 100_000)
    other = kvd.client()
    other.send_bytes(b"ECHO ".ljust(INLINE_MAX, b"x") + b"\n")
    assert other.read() == b"x" * (INLINE_MAX - 5)
    assert not any(client.has_input(timeout=0.01) for client in clients)


def test_the_limits_are_low_until_a_client_has_authenticated(start_capped):
    server = start_capped(requirepass="secret")
    assert_protocol_error(server.client(password=None), b"*11\r\n",
                          b"unauthenticated multibulk length")
    assert_protocol_error(server.client(password=None), b"*1\r\n$16385\r\n",
                          b"unauthenticated bulk length")
    assert_refused(server.client(password=None), ["GET", "x" * 16384], "NOAUTH")


def test_offsets_and_counts_that_would_exhaust_memory_are_refused(client):
    client.pipeline([("SADD", "set", "a"), ("HSET", "hash", "a", 1), ("ZADD", "zset", 1, "a"),
                     ("SET", "text", "x" * 20_000)])
    for command, cause in [
        (f"SETRANGE new {BULK_MAX} x", "proto-max-bulk-len"),
        (f"SETRANGE new {2**63 - 1} x", "proto-max-bulk-len"),
        (f"SETBIT new {8 * BULK_MAX} 1", "out of range"),
        (f"BITFIELD new SET u8 {8 * BULK_MAX} 1", "out of range"),
        (f"BITFIELD new SET i64 #{2**62} 1", "out of range"),
        ("LCS text text", "proto-max-bulk-len"),
        *[(f"{pick} -{count} {option}", "out of range")
          for count in (10**9, 2**62 - 1, 2**63 - 1, 2**63)
          for pick, option in [("SRANDMEMBER set", ""), ("HRANDFIELD hash", "WITHVALUES"),
                               ("ZRANDMEMBER zset", "WITHSCORES")]],
        (f"ZUNION {2**31 - 1} zset", "syntax error"),
        (f"SINTERCARD {2**31 - 1} set", "Number of keys"),
        (f"LMPOP {2**31 - 1} list LEFT", "syntax error"),
        (f"HTTL hash FIELDS {2**31 - 1} a", "numfields"),
        (f"EVAL return {2**31 - 1}", "Number of keys"),
    ]:
        assert_refused(client, command.split(), cause)
    assert client("DBSIZE") == 4


def test_a_huge_count_costs_no_more_than_the_data(client):
    count = 2**62 - 1
    client.pipeline([("SADD", "set", 1), ("HSET", "hash", 1, 1), ("ZADD", "zset", 1, 1),
                     ("RPUSH", "list", 1)])
    for command in ["SRANDMEMBER set", "HRANDFIELD hash", "ZRANDMEMBER zset", "SORT list LIMIT 0",
                    "LRANGE list 0", "SPOP set", "LPOP list"]:
        assert client(*command.split(), count) == [b"1"], command
    assert client("SCAN", 0, "MATCH", "hash", "COUNT", count) == [b"0", [b"hash"]]


def test_lengths_that_a_payload_announces_reserve_nothing(client):
    client("SET", "key", "kept")
    for size in (2**31 - 1, 2**32 - 1, 2**40, 2**64 - 1):
        length = b"\x81" + struct.pack(">Q", size)
        values = [bytes([code]) + length + b"\x01a" for code in (0, 1, 2, 3, 4, 5, 11, 14, 16, 18)]
        values += [b"\x00\xc3\x02" + length + b"\x00a", b"\x00\xc3" + length + b"\x01\x00a"]
        for value in values:
            assert_refused(client, ["RESTORE", "key", 0, seal_payload(value), "REPLACE"],
                           "Bad data format")
    assert client("GET", "key") == b"kept"


def test_a_scripts_reply_is_cut_off_at_the_nesting_limit(client):
    client.send("EVAL", "local t = {} t[1] = t return t", 0)
    assert [client.read_line() for _ in range(NESTING_MAX)] == [b"*1"] * NESTING_MAX
    assert client.read() == "ERR reached lua stack limit"
    assert_refused(client, ["EVAL", "return cjson.decode(ARGV[1])", 0, "[" * 1_000_000],
                   "too many nested")


def test_a_script_cannot_fan_a_small_table_out_into_a_huge_reply(start_capped):
    client = start_capped(script_max_memory="4mb").client()
    fan_out = "local t = {1} for i = 1, 60 do t = {t, t} end return "
    assert_refused(client, ["EVAL", fan_out + "t", 0], "script-max-memory")
    assert_refused(client, ["EVAL", fan_out + "cjson.encode(t)", 0], "more than 4194304 bytes")


def test_patterns_with_many_stars_do_not_take_exponential_time(kvd, client):
    name = "a" * 1000
    client.pipeline([("SET", name, 1), ("SADD", "set", name)])
    subscriber = kvd.client()
    for pattern in ("a*" * 500 + "b", "*?" * 10 + "#", "*[a-z]" * 500 + "#", "*" * 50_000 + "#"):
        assert client("KEYS", pattern) == []
        assert client("SCAN", 0, "MATCH", pattern, "COUNT", 1000) == [b"0", []]
        assert client("SSCAN", "set", 0, "MATCH", pattern, "COUNT", 1000) == [b"0", []]
        assert client("CONFIG", "GET", pattern) == []
        subscriber("PSUBSCRIBE", pattern)
        assert client("PUBLISH", name, "message") == 0
    assert client("KEYS", "a*" * 500) == [name.encode()]


def test_no_argument_of_any_command_can_forge_a_reply_or_a_log_line(start_capped):
    server = start_capped(loglevel="debug")
    client = server.client()
    names = {name.decode() for name in client("COMMAND", "LIST")}
    # These end the conversation, or answer more or less often than once.
    names -= {"quit", "monitor", "sync", "psync", "replconf", "shutdown"}
    commands = [[*name.split("|"), *[FORGED] * count] for count in range(1, 7)
                for name in sorted(names) if not name.endswith("subscribe")]
    commands += [
        [FORGED, FORGED], ["HELLO", 2, FORGED], ["CONFIG", "SET", "maxmemory-policy", FORGED],
        ["CLIENT", "KILL", "TYPE", FORGED], ["CLIENT", "SETINFO", "lib-name", FORGED],
        ["EXPIRE", "key", 1, FORGED], ["SCRIPT", "LOAD", f"#!lua flags={FORGED}"],
        *[["EVAL", script, 0, FORGED] for script in [
            "error(ARGV[1])", "error({err = ARGV[1]})", "return {err = ARGV[1]}",
            "return {ok = ARGV[1]}", "return _G[ARGV[1]]", "return redis.call(ARGV[1])",
            "redis.log(redis.LOG_WARNING, ARGV[1])"]],
    ]
    for command in commands:
        client.send_bytes(encode(*command) + encode("ECHO", "next"))
        reply = client.read_raw()
        assert client.read() == b"next", command
        if reply[:1] in b"+-":
            assert not re.search(b"[\r\n]", reply[:-2]), command
    assert_protocol_error(server.client(), b"*1\r\n\n\r\n", b"expected '$', got ' '")

    log = server.log()
    assert "FORGED" in log and "Protocol error" in log
    assert all(re.match(r"\d+:[A-Z] \d\d ", line) for line in log.splitlines())
