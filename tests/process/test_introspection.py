"""COMMAND, INFO, SLOWLOG, MONITOR, LATENCY and MEMORY STATS."""
import re

from harness import wait_until


def flatten(rows):
    return {row[0]: row for top in rows for row in [top, *top[9]]}


def test_arity_keys_and_main_flags_agree_with_redis(client, redis_server):
    ours, theirs = flatten(client("COMMAND")), flatten(redis_server.call("COMMAND"))
    newer_syntax = {b"zrank", b"zrevrank", b"command|getkeys"}
    newer_flags = {b"wait"}  # Later Redis calls it blocking.
    compared = {"write", "readonly", "denyoom", "admin", "blocking", "pubsub", "no_auth"}
    shared = ours.keys() & theirs.keys() - newer_syntax - newer_flags
    assert len(shared) > 200

    def essentials(row):
        return row[1], sorted(compared & set(row[2])), row[3:6]
    assert {n: essentials(ours[n]) for n in shared} == {n: essentials(theirs[n]) for n in shared}


def test_command_subcommands_agree_with_each_other(kvd):
    client = kvd.client(resp=3)
    docs = client("COMMAND", "DOCS")
    assert client("COMMAND", "COUNT") == len(docs) == len(client("COMMAND"))
    assert set(client("COMMAND", "LIST")) == set(flatten(client("COMMAND")))
    assert all(doc[b"summary"].endswith(b".") for doc in docs.values())
    assert client("COMMAND", "LIST", "FILTERBY", "PATTERN", "GETS?T") == [b"getset"]
    assert b"hget" in client("COMMAND", "LIST", "FILTERBY", "ACLCAT", "hash")
    assert client("COMMAND", "INFO", "nosuch", "CONFIG|GET")[0] is None
    assert "GET" in " ".join(client("SLOWLOG", "HELP"))


def test_getkeys_agrees_with_redis(client, redis_server):
    commands = [["COMMAND", "GETKEYS", *line.split()] for line in [
        "MSET a 1 b 2", "ZUNIONSTORE d 2 a b WEIGHTS 1 2", "SORT a STORE b", "BLPOP a b 0",
        "LMPOP 5 a LEFT", "OBJECT FREQ a", "PING x", "GET a b", "NOSUCH a", "PUBLISH a b"]]
    assert client.pipeline(commands) == redis_server.client().pipeline(commands)


def test_statistics_count_calls_refusals_and_failures_until_reset(client):
    client.pipeline([("CONFIG", "RESETSTAT"), ("SET", "a", "x"), ("GET", "a"), ("GET", "b"),
                     ("GET",), ("MULTI",), ("INCR", "a"), ("LLEN", "a"), ("EXEC",)])
    info = client.info("all")
    assert [info["cmdstat_get"][name] for name in ("calls", "rejected_calls")] == [2, 1]
    assert info["cmdstat_incr"]["failed_calls"] == 1
    assert (info["errorstat_ERR"], info["errorstat_WRONGTYPE"]) == ({"count": 2}, {"count": 1})
    assert (info["keyspace_hits"], info["keyspace_misses"]) == (2, 1)
    assert "cmdstat_get" not in client.info()
    client("CONFIG", "RESETSTAT")
    info = client.info("all")
    assert "cmdstat_get" not in info and "errorstat_ERR" not in info and not info["keyspace_hits"]


def test_the_slow_log_keeps_the_latest_commands_cut_short(client):
    client("CLIENT", "SETNAME", "app")
    client("CONFIG", "SET", "slowlog-log-slower-than", 0, "slowlog-max-len", 2)
    client.pipeline([("PING",), ("SET", "a", "x" * 130), ("RPUSH", "list", *range(40))])
    newest, older = client("SLOWLOG", "GET")
    assert newest[0] == older[0] + 1 and newest[5] == b"app"
    assert newest[3][-1] == b"... (11 more arguments)"
    assert older[3][2] == b"x" * 128 + b"... (2 more bytes)"
    client("CONFIG", "SET", "slowlog-log-slower-than", -1)
    assert client.pipeline([("SLOWLOG", "RESET"), ("SLOWLOG", "LEN")]) == ["OK", 0]


def test_monitor_shows_what_redis_shows(kvd, redis_server):
    transcripts = []
    for server in kvd, redis_server:
        monitor = server.client()
        monitor("MONITOR")
        server.client().pipeline([("SELECT", 2), ("set", "a b", b"\x00\n\"\xff"), ("NOSUCH",),
                                  ("CONFIG", "GET", "port"), ("MULTI",), ("GET", "a"), ("EXEC",)])
        transcripts.append([re.sub(r"^\d+\.\d{6} (\[\d) 127.0.0.1:\d+", r"\1", monitor.read())
                            for _ in range(5)])
    assert transcripts[0] == transcripts[1]


def test_latency_records_slow_events_until_reset(client):
    client("CONFIG", "SET", "latency-monitor-threshold", 1)
    client("MSET", "a", "ab" * 1500, "b", "ba" * 1500)
    wait_until(lambda: client("LCS", "a", "b", "LEN") and client("LATENCY", "HISTORY", "command"))
    latest = {row[0]: row for row in client("LATENCY", "LATEST")}[b"command"]
    assert latest[1:3] == client("LATENCY", "HISTORY", "command")[-1] and latest[3] >= 1
    assert client.pipeline([("LATENCY", "RESET", "command", "nosuch"),
                            ("LATENCY", "HISTORY", "command")]) == [1, []]


def test_latency_records_the_eviction_that_a_write_waits_for(start_kvd):
    client = start_kvd(maxmemory="8mb", maxmemory_policy="volatile-lru", appendonly="no").client()
    client("EVAL", "for i = 1, 200000 do redis.call('SETEX', i, 1000, i) end", 0)
    client("CONFIG", "SET", "latency-monitor-threshold", 2)
    client.pipeline([("SETRANGE", "large", 6 << 20, "x"), ("SET", "next", 1)])
    assert client("LATENCY", "HISTORY", "eviction-cycle")


def test_monitor_shows_a_blocking_command_once(kvd, client):
    monitor, blocked = kvd.client(), kvd.client()
    monitor("MONITOR")
    blocked.send("BLPOP", "queue", 0)
    assert "BLPOP" in monitor.read()
    client.pipeline([("RPUSH", "queue", "job"), ("PING",)])
    assert [monitor.read().split('"')[1] for _ in range(2)] == ["RPUSH", "PING"]


def test_memory_stats_and_usage_add_up(kvd):
    client = kvd.client(resp=3)
    client.pipeline([("SET", f"key:{i:012}", "v" * 32) for i in range(50_000)])
    stats = client("MEMORY", "STATS")
    assert stats[b"keys.count"] == 50_000
    assert stats[b"dataset.bytes"] + stats[b"overhead.total"] == stats[b"total.allocated"]
    assert abs(stats[b"keys.bytes-per-key"] - client("MEMORY", "USAGE", "key:" + "0" * 12)) <= 2
