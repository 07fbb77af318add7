"""Expiry, eviction, budgets and the memory accounts, as a client sees them."""
import time

import pytest

from harness import Error, encode, sanitized, wait_until

POLICIES = ["allkeys-lru", "allkeys-lfu", "allkeys-random", "volatile-lru", "volatile-lfu",
            "volatile-random", "volatile-ttl"]


def fill(client, prefix, count, size=100, *options):
    """Sets the keys, and checks that each was taken."""
    tail = encode("SET", "k", "v" * size, *options).split(b"$1\r\nk\r\n")
    for start in range(0, count, 50_000):
        keys = [b"%s:%d" % (prefix, i) for i in range(start, min(start + 50_000, count))]
        client.send_bytes(b"".join(b"%s$%d\r\n%s\r\n%s" % (tail[0], len(key), key, tail[1])
                                   for key in keys))
        assert client.read_bytes(5 * len(keys)) == b"+OK\r\n" * len(keys)


def counted(client):
    info = client.info("memory")
    return info["used_memory"] - info["mem_not_counted_for_evict"]


@pytest.mark.once
def test_due_keys_go_unread_among_a_million_that_last(start_kvd):
    client = start_kvd(appendonly=False, save="").client()
    fill(client, b"long", 1_000_000, 8, "EX", 3600)
    due_ms = int(time.time() * 1000) + 300
    client.pipeline([("PEXPIREAT", b"long:%d" % i, due_ms) for i in range(0, 1_000_000, 1000)])
    wait_until(lambda: client("DBSIZE") == 999_000)
    info = client.info()
    assert info["keyspace_hits"] + info["keyspace_misses"] == 0
    assert info["expired_time_cap_reached_count"] == 0  # It took no search to find them.
    assert 3_500_000 < info["db0"]["avg_ttl"] <= 3_600_000


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_keeps_all_databases_within_maxmemory(start_kvd, policy):
    client = start_kvd(maxmemory="1mb", maxmemory_policy=policy).client()
    for db in 0, 7:
        client("SELECT", db)
        fill(client, b"key", 10_000, 100, "EX", 3600 + db)
    info = client.info()
    assert 0.9 * (1 << 20) < counted(client) <= 1 << 20
    assert info["database_0"]["evicted_keys"] > 3000
    assert info["evicted_keys"] + sum(info.get(db, {"keys": 0})["keys"]
                                      for db in ("db0", "db7")) == 20_000


@pytest.mark.parametrize("policy", ["noeviction", "volatile-lru"])
def test_with_nothing_to_evict_only_growing_writes_are_refused(start_kvd, policy):
    client = start_kvd(maxmemory_policy=policy).client()
    fill(client, b"key", 5000)
    client.pipeline([("MULTI",), ("SET", "a", 1), ("DISCARD",)])
    client("CONFIG", "SET", "maxmemory", 100_000)
    assert client.attempt("SET", "a", 1) == (
        "OOM command not allowed when used memory > 'maxmemory'.")
    assert str(client.pipeline([("MULTI",), ("SET", "a", 1), ("EXEC",)])[-1])[:9] == "EXECABORT"
    assert client("GET", "key:1") == b"v" * 100
    assert client("DEL", *(f"key:{i}" for i in range(4900))) == 4900
    assert client("SET", "a", 1) == "OK"


def test_a_lowered_limit_is_reached_without_any_write(start_kvd):
    client = start_kvd(maxmemory_policy="allkeys-lru").client()
    fill(client, b"key", 100_000)
    limit = counted(client) // 2
    replies = client.pipeline([("CONFIG", "SET", "maxmemory", limit), ("SET", "a", 1), ("DBSIZE",)])
    assert replies[2] > 99_000
    wait_until(lambda: counted(client) <= limit)


def test_sessions_survive_a_neighbour_that_floods_the_server(start_kvd):
    server = start_kvd(maxmemory="8mb", maxmemory_policy="allkeys-lru", db_maxmemory="1 4mb",
                       db_maxmemory_policy="1 noeviction")
    sessions, neighbour = server.client(), server.client()
    sessions("SELECT", 1)
    neighbour("SELECT", 2)
    fill(sessions, b"early", 5000, 240, "EX", 3600)
    fill(neighbour, b"junk", 30_000, 1000)
    fill(sessions, b"late", 5000, 240, "EX", 3600)
    info = server.info()
    assert info["db1"]["keys"] == 10_000
    assert (info["database_1"]["maxmemory"], info["database_1"]["evicted_keys"]) == (4 << 20, 0)
    assert info["database_2"]["used_memory"] <= 4 << 20 and info["database_2"]["evicted_keys"] > 0
    assert server.restart(kill=True).info()["db1"]["keys"] == 10_000


def test_a_full_budget_refuses_only_its_own_writes(client):
    client("CONFIG", "SET", "maxmemory", "8mb", "db-maxmemory", "1 1mb")
    client.pipeline([("SELECT", 1), ("SETRANGE", "big", 2 << 20, "x")])
    with pytest.raises(Error, match="OOM.*db-maxmemory"):
        client("SET", "a", 1)
    assert client.pipeline([("MULTI",), ("SELECT", 0), ("SET", "a", 1), ("EXEC",)])[-1] == [
        "OK", "OK"]
    assert "OOM" in str(client.pipeline([("MULTI",), ("SELECT", 1), ("INCR", "n"), ("EXEC",)])[-1])
    with pytest.raises(Error, match="maxmemory"):
        client("CONFIG", "SET", "db-maxmemory", "1 5mb 2 5mb")


@pytest.mark.parametrize("setting, removal", [
    ("lazyfree-lazy-user-del", "DEL big"), ("lazyfree-lazy-server-del", "SET big small"),
    ("lazyfree-lazy-expire", "PEXPIRE big 5"), ("lazyfree-lazy-user-flush", "FLUSHALL"),
    ("lazyfree-lazy-eviction", "CONFIG SET maxmemory 100000"),
])
def test_each_lazyfree_setting_hands_large_values_to_the_worker(start_kvd, setting, removal):
    client = start_kvd(maxmemory_policy="allkeys-lru").client()
    for value in "no", "yes":
        client("CONFIG", "SET", setting, value, "maxmemory", 0)
        client.pipeline([("DEL", "big"), ("SADD", "big", *range(20_000)), removal.split()])
        wait_until(lambda: counted(client) < 50_000
                   and client.info()["lazyfree_pending_objects"] == 0)
        assert (client.info()["lazyfreed_objects"] > 0) == (value == "yes")


def test_memory_returns_to_the_system_after_a_flush(start_kvd):
    client = start_kvd(appendonly=False, save="").client()
    empty = client.info()["used_memory_rss"]
    fill(client, b"key", 100_000, 500)
    assert client.info()["used_memory_rss"] > empty + 50_000_000
    client("FLUSHALL", "ASYNC")
    assert counted(client) == 0
    if not sanitized():
        wait_until(lambda: client.info()["used_memory_rss"] < empty + 12_000_000)
