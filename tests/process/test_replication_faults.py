"""A replica whose primary sends what it cannot use, or whose disk fails."""
import contextlib
import os
import signal

import pytest

from harness import encode, wait_until
from harness.checkpoints import children
from harness.disks import FaultyDisk, SmallDisk
from replicas import (ScriptedPrimary, address_of, assert_copies, fill, sync_counts, wait_for_link,
                      wait_in_step, wait_until_durable)

ID = ScriptedPrimary.ID
SET_OLD = encode("SET", "old", 1)


def rdb_of(count):
    keys = (b"key:%d" % i for i in range(count))
    body = b"".join(b"\0%c%s\1v" % (len(key), key) for key in keys)
    return b"REDIS0010" + body + b"\xff" + bytes(8)


@pytest.fixture
def script():
    with contextlib.closing(ScriptedPrimary()) as primary:
        yield primary


@pytest.fixture
def replica(script, start_kvd):
    """It follows `script`, and has applied SET_OLD."""
    server = start_kvd(replicaof=address_of(script))
    assert script.accept() == [b"?", b"-1"]
    script.send_full_sync()
    script.send(SET_OLD)
    wait_until(lambda: server.info()["master_repl_offset"] == len(SET_OLD))
    wait_until_durable(server)
    return server


def position_after(*commands):
    return [ID, b"%d" % (sum(map(len, commands)) + 1)]


def wait_for_stop(replica):
    wait_until(lambda: replica.info()["master_link_stopped"])
    info = replica.info()
    assert (info["master_link_status"], info["slave_priority"]) == ("down", 0)
    assert "Replication has stopped" in replica.log()
    return replica.call("INFO", "replication").decode()


def test_a_position_is_never_inside_a_transaction(script, replica):
    transaction = encode("MULTI") + encode("SELECT", 1) + encode("INCR", "n")
    script.send(encode("PING") + transaction)
    wait_until(lambda: replica.info()["slave_read_repl_offset"] > len(SET_OLD + transaction))
    replica.call("SAVE")
    replica.restart(kill=True)
    assert script.accept() == position_after(SET_OLD, encode("PING"))
    script.send(b"+CONTINUE\r\n" + transaction + encode("EXEC") + encode("INCR", "n"))
    client = replica.client()
    client("SELECT", 1)
    wait_until(lambda: client("GET", "n") == b"2")


def test_a_replica_passes_the_bytes_on_unchanged(script, replica):
    below = replica.client()
    assert below("PSYNC", *position_after(SET_OLD)) == "CONTINUE"
    stream = (encode("ping") + encode("sEt", "key", 1, "PX", 10**9) + encode("DEL", "none")
              + encode("REPLCONF", "GETACK", "*") + encode("MULTI") + encode("EXEC"))
    replica.call("PUBLISH", "stays", "here")
    for byte in stream:
        script.send(bytes([byte]))
    assert below.read_bytes(len(stream)) == stream


def test_a_replica_that_is_ahead_of_its_relay_is_told_to_come_back(script, replica):
    below = replica.client()
    ahead = position_after(SET_OLD, encode("PING"))
    assert str(below.attempt("PSYNC", *ahead)).startswith("NOMASTERLINK")
    script.send(encode("PING"))
    wait_until(lambda: below.attempt("PSYNC", *ahead) == "CONTINUE")


def test_the_closing_mark_is_found_however_it_is_split(script, replica):
    script.accept_again()
    mark = b"m" * 40
    script.send(b"\n+FULLRESYNC %s 7\r\n\n$EOF:%s\r\n%s" % (ID, mark, rdb_of(5) + mark[:39]))
    wait_until(lambda: replica.info().get("master_sync_read_bytes") == len(rdb_of(5)))
    assert replica.call("GET", "old") == b"1"
    script.send(mark[39:])
    wait_until(lambda: script.link.read()[:3] == [b"REPLCONF", b"ACK", b"7"])
    assert replica.call("DBSIZE") == 5


@pytest.mark.parametrize("bad", [b"junk\r\n", b"*1\r\n$-5\r\n", b"*1\r\n$99999999999\r\n"])
def test_bytes_that_are_no_command_end_the_link_and_nothing_else(script, replica, bad):
    script.send(encode("INCR", "n") + bad)
    assert script.accept() == position_after(SET_OLD, encode("INCR", "n"))
    assert "protocol error" in replica.info()["master_link_error"]


@pytest.mark.parametrize("reply", [
    b"+FULLRESYNC short 0\r\n", b"+FULLRESYNC %s -1\r\n" % ID, b"+CONTINUE x\r\n", b"x" * 5000,
    b"-ERR no\rrole:master\r\n", b"+FULLRESYNC %s 0\r\n$EOF:short\r\n" % ID,
    b"+FULLRESYNC %s 0\r\n$999999999999999\r\nREDIS0010" % ID,
], ids=range(7))
def test_a_bad_handshake_or_a_broken_transfer_leaves_the_data(script, replica, reply):
    script.accept_again()
    script.send(reply)
    assert script.accept_again() == position_after(SET_OLD)
    assert (replica.call("GET", "old"), replica.info()["role"]) == (b"1", "slave")


def test_damaged_data_brings_the_old_data_back(script, replica):
    script.accept_again()
    script.send_full_sync(rdb_of(100)[:-20])
    replica.wait_for_log("trying again: the primary's data")
    assert replica.call("KEYS", "*") == [b"old"]
    assert replica.info()["master_repl_offset"] == len(SET_OLD)
    replica.call("REPLICAOF", "NO", "ONE")
    replica.call("SET", "new", 1)
    assert replica.restart(kill=True, replicaof=None).call("DBSIZE") == 2


@pytest.mark.parametrize("kill", [True, False])
def test_a_stop_during_the_load_leaves_one_whole_dataset(script, replica, kill):
    script.accept_again()
    client = replica.client()
    script.send_full_sync(rdb_of(300_000))
    wait_until(lambda: client.attempt("GET", "old") != b"1")
    replica.restart(kill=kill)
    assert (replica.call("DBSIZE"), script.accept()) in [
        (1, position_after(SET_OLD)), (300_000, position_after())]


@pytest.mark.parametrize("command", [
    ["CONFIG", "SET", "requirepass", "x"], ["SHUTDOWN"], ["REPLICAOF", "NO", "ONE"], ["SYNC"],
    ["SUBSCRIBE", "channel"], ["LPUSH", "old", "x"], ["SELECT", 99],
], ids=lambda command: command[0])
def test_a_command_that_cannot_be_applied_stops_replication(script, replica, command):
    script.send(encode(*command) + encode("SET", "later", 1))
    assert f'cannot apply "{command[0]}"' in wait_for_stop(replica)
    assert replica.call("KEYS", "*") == [b"old"]


def test_half_a_transaction_is_no_place_to_resume_from(script, replica):
    script.send(encode("MULTI") + encode("INCR", "n") + encode("LPUSH", "n", 1) + encode("EXEC"))
    assert "WRONGTYPE" in wait_for_stop(replica)
    replica.restart()
    assert script.accept() == [b"?", b"-1"]


def test_a_slow_script_from_the_primary_survives_what_arrives_meanwhile(script, replica):
    replica.call("CONFIG", "SET", "busy-reply-threshold", 1)
    slow = ("local function ms() local t = redis.call('TIME') return t[1] * 1e3 + t[2] / 1e3 end "
            "local from = ms() while ms() < from + 200 do end redis.call('SET', KEYS[1], ARGV[1])")
    script.send(encode("EVAL", slow, 1, "first", "value") + encode("SET", "second", bytes(3 << 20)))
    client = replica.client()
    wait_until(lambda: client.attempt("STRLEN", "second") == 3 << 20)
    assert client("GET", "first") == b"value"


@pytest.mark.once
def test_a_silent_primary_is_given_up(script, replica):
    replica.call("CONFIG", "SET", "repl-timeout", 1)
    assert script.accept() == position_after(SET_OLD)
    assert "repl-timeout" in replica.log()


def test_a_stream_in_redis_stops_replication_until_it_is_gone(redis_server, start_kvd):
    redis_server.call("SET", "old", 1)
    replica = start_kvd(replicaof=address_of(redis_server))
    wait_in_step(redis_server, replica)
    wait_until_durable(replica)
    redis_server.client().pipeline([
        ["MULTI"], ["SET", "new", 1], ["XADD", "events", "*", "field", 1], ["EXEC"]])
    assert 'cannot apply "XADD" "events"' in wait_for_stop(replica)
    assert replica.call("KEYS", "*") == [b"old"]

    assert replica.call("REPLICAOF", *address_of(redis_server)) == "OK"
    report = wait_for_stop(replica)
    assert '"events"' in report and "type stream" in report
    assert replica.call("KEYS", "*") == [b"old"]

    redis_server.call("DEL", "events")
    replica.call("REPLICAOF", *address_of(redis_server))
    assert_copies(redis_server, replica)
    assert "master_link_error" not in replica.info()


def test_a_child_that_dies_costs_only_its_sync(start_kvd):
    primary = start_kvd(repl_diskless_sync_delay=0)
    fill(primary, 200, 100_000)
    stalled = primary.client()
    stalled.send("SYNC")
    os.kill(int(wait_until(lambda: children(primary))[0]), signal.SIGKILL)
    primary.wait_for_log("the full sync failed: the child was killed")
    assert_copies(primary, start_kvd(replicaof=address_of(primary)))


@pytest.mark.once
@pytest.mark.parametrize("fault", ["stall", "EIO"])
def test_a_replica_with_a_bad_disk_acknowledges_nothing(start_kvd, spawn, scratch, fault):
    disk = FaultyDisk(spawn, scratch)
    primary = start_kvd(repl_diskless_sync_delay=0, appendonly=False)
    replica = start_kvd(replicaof=address_of(primary), **disk.settings())
    wait_for_link(replica)
    wait_until_durable(replica)
    client = primary.client()
    with disk.failing("write", fault):
        for _ in range(60):
            client("SET", "key", os.urandom(1 << 20))
        assert client("WAIT", 1, 300) == 0
        assert replica.info()["mem_not_counted_for_evict"] < 40 << 20
        assert replica.call("GET", "other") is None
    assert client("WAITAOF", 0, 1, 20_000) == [0, 1]
    assert_copies(primary, replica.restart(kill=True))
    assert sync_counts(primary)[0] == 1


@pytest.mark.once
def test_waitaof_is_answered_although_writes_overtake_the_sync(start_kvd, spawn, scratch):
    disk = FaultyDisk(spawn, scratch)
    primary = start_kvd(repl_diskless_sync_delay=0)
    replica = start_kvd(replicaof=address_of(primary), appendfsync="no", **disk.settings())
    wait_for_link(replica)
    wait_until_durable(replica)
    client = primary.client()
    client("SET", "earlier", 1)
    wait_in_step(primary, replica)
    client("SET", "awaited", 1)
    assert client("WAIT", 1, 0) == 1
    with disk.failing("fsync", "stall"):
        client.send("WAITAOF", 0, 1, 5000)
        wait_until(lambda: replica.info()["aof_pending_bio_fsync"])
        primary.call("SET", "later", 1)
        wait_in_step(primary, replica)
    assert client.read()[1] == 1


@pytest.mark.once
def test_data_that_does_not_fit_the_disk_leaves_the_old_data(start_kvd, spawn, scratch):
    primary = start_kvd(repl_diskless_sync_delay=0)
    fill(primary, 100, 100_000)
    replica = start_kvd(appendonly=False, **SmallDisk(spawn, scratch, 1 << 20).settings())
    replica.call("SET", "old", 1)
    replica.call("REPLICAOF", *address_of(primary))
    replica.wait_for_log("No space left on device")
    assert replica.call("KEYS", "*") == [b"old"]
