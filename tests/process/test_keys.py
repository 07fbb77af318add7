"""Commands on keys of any type: what the comparison with Redis cannot show."""
import random
import time

import pytest

from harness import wait_until
from workload import make_payload


def write(client, command, keys):
    for start in range(0, len(keys), 1000):
        part = keys[start:start + 1000]
        client(command, *(part if command == "DEL" else [w for key in part for w in (key, 1)]))


@pytest.mark.parametrize("phases", [["MSET"], ["DEL"], ["MSET", "DEL", "MSET", "DEL"]])
def test_scan_returns_every_lasting_key_while_the_index_resizes(client, phases):
    lasting = [b"lasting:%d" % i for i in range(1000)]
    passing = [b"passing:%d" % i for i in range(40_000)]
    write(client, "MSET", lasting + (passing if phases[0] == "DEL" else []))
    changes = [(command, passing[start:start + 2000])
               for command in phases for start in range(0, len(passing), 2000)]

    seen, cursor = set(), None
    while cursor != b"0":
        cursor, keys = client("SCAN", cursor or 0, "COUNT", 5 if changes else 500)
        seen.update(keys)
        if changes:
            write(client, *changes.pop(0))
    assert not changes, "the scan ended before the index had changed"
    assert set(lasting) <= seen <= {*lasting, *passing}


def test_keys_names_each_key_once_after_growth_and_shrinking(client):
    keys = [b"%d" % i for i in range(30_000)]
    write(client, "MSET", keys)
    assert sorted(client("KEYS", "*")) == sorted(keys)
    write(client, "DEL", keys[100:])
    assert sorted(client("KEYS", "*")) == sorted(keys[:100])


def test_randomkey_reaches_every_key(client):
    keys = [b"%d" % i for i in range(50)]
    write(client, "MSET", keys)
    assert set(client.pipeline([["RANDOMKEY"]] * 5000)) == set(keys)


@pytest.mark.parametrize("live", [[], [b"live"]])
def test_listings_leave_out_overdue_keys_that_cannot_be_removed(client, live):
    # While writes are paused, overdue keys stay, as they do on a replica.
    client.pipeline([["MULTI"], *(["SET", i, 1, "PXAT", 1] for i in range(3000)),
                     *(["SET", key, 1] for key in live), ["CLIENT", "PAUSE", 60_000, "WRITE"],
                     ["EXEC"]])
    assert client("RANDOMKEY") == (live[0] if live else None)
    assert client("KEYS", "*") == live
    assert client("SCAN", 0, "COUNT", 10**6) == [b"0", live]
    assert client("DBSIZE") == 3000 + len(live)
    client("CLIENT", "UNPAUSE")


@pytest.mark.parametrize("setting, command", [
    ("lazyfree-lazy-user-del", "DEL big"), ("lazyfree-lazy-user-del", "DELEX big"),
    ("lazyfree-lazy-server-del", "SET big 1"), ("lazyfree-lazy-server-del", "RENAME small big"),
    ("lazyfree-lazy-server-del", "COPY small big REPLACE"),
    ("lazyfree-lazy-expire", "EXPIRE big 0"), ("lazyfree-lazy-user-flush", "FLUSHDB"),
])
def test_lazyfree_settings_move_freeing_to_another_thread(client, setting, command):
    def freed_lazily(choice):
        client("CONFIG", "SET", setting, choice)
        client.pipeline([["DEL", "big"], ["SADD", "big", *range(5000)], ["SET", "small", 1]])
        client(*command.split())
        wait_until(lambda: client.info()["lazyfree_pending_objects"] == 0)
        return client.info()["lazyfreed_objects"]

    assert freed_lazily("no") == 0
    assert freed_lazily("yes") > 0


def test_restore_sets_the_idle_time_and_only_a_use_resets_it(client):
    client("RESTORE", "key", 0, make_payload("string", b"1"), "IDLETIME", 5000)
    for command in ("TYPE", "TTL", "EXISTS"):
        client(command, "key")
    assert 5000 <= client("OBJECT", "IDLETIME", "key") < 5100
    assert client("TOUCH", "key", "missing") == 1
    assert client("OBJECT", "IDLETIME", "key") < 100


def test_restore_sets_the_frequency_under_an_lfu_policy(start_kvd):
    client = start_kvd(maxmemory_policy="allkeys-lfu", lfu_decay_time=0).client()
    client("RESTORE", "key", 0, make_payload("string", b"1"), "FREQ", 200)
    assert client("OBJECT", "FREQ", "key") == 200
    assert "idle time not tracked" in str(client.attempt("OBJECT", "IDLETIME", "key"))


def test_a_bad_payload_leaves_the_key_that_it_was_to_replace(client):
    client("SET", "key", "kept")
    for payload in (make_payload("set", [b"twice", b"twice"]), make_payload("list", []),
                    make_payload("string", b"1")[:-1] + b"?", b"junk"):
        assert str(client.attempt("RESTORE", "key", 0, payload, "REPLACE")).startswith("ERR ")
    assert client("GET", "key") == b"kept"


def test_memory_usage_follows_the_size_of_the_value(client):
    for size in (10, 1000, 100_000):
        client("SET", "key", random.Random(size).randbytes(size))
        assert size < client("MEMORY", "USAGE", "key") < size * 1.25 + 64


def test_a_key_keeps_expiring_after_it_changes_name_or_database(kvd, client):
    soon = time.time_ns() // 10**6 + 100
    client.pipeline([
        ["MULTI"], *(["SET", key, 1, "PXAT", soon] for key in "abc"), ["RENAME", "a", "renamed"],
        ["MOVE", "b", 1], ["COPY", "c", "copied", "DB", 2], ["SWAPDB", 2, 3], ["EXEC"]])
    wait_until(lambda: not kvd.info("keyspace"))
    assert kvd.info("stats")["expired_keys"] >= 3


@pytest.mark.parametrize("source, full", [(0, 1), (1, 0)])
def test_move_and_copy_are_refused_by_a_destination_that_is_full(start_kvd, source, full):
    server = start_kvd(maxmemory="8mb", db_maxmemory="1 4mb")
    client = server.client()
    client.pipeline([["SELECT", full], ["SET", "key", "kept"], ["SET", "filler", "x" * (5 << 20)],
                     ["SELECT", source], ["MSET", "key", "new", "other", "new"]])
    for command in (["MOVE", "other", full], ["COPY", "key", "key", "DB", full, "REPLACE"]):
        assert str(client.attempt(*command)).startswith("OOM ")
    assert client("EXISTS", "key", "other") == 2

    client("SELECT", full)
    assert client("MGET", "key", "other") == [b"kept", None]
    assert client("MOVE", "filler", source) == 1
