"""A kvd primary and its kvd replicas: syncs, roles, restarts, limits and waiting."""
import os
import shutil
import signal

import pytest

from harness import Error, encode, free_port, wait_until
from replicas import address_of, assert_copies, fill, sync_counts, wait_in_step, wait_until_durable

MIB = 1 << 20


@pytest.fixture
def start_primary(start_kvd):
    return lambda **settings: start_kvd(**{"repl_diskless_sync_delay": 0, **settings})


@pytest.fixture
def start_replica(start_primary):
    def start(primary, **settings):
        replica = start_primary(replicaof=address_of(primary), **settings)
        wait_in_step(primary, replica)
        return replica
    return start


@pytest.fixture
def primary(start_primary):
    return start_primary()


@pytest.fixture
def replica(start_replica, primary):
    return start_replica(primary)


def test_a_lone_server_keeps_no_backlog(client):
    client("SET", "key", 1)
    info = client.info()
    assert (info["role"], info["connected_slaves"]) == ("master", 0)
    assert (info["repl_backlog_active"], info["mem_total_replication_buffers"]) == (0, 0)
    assert client("ROLE") == [b"master", 0, []]


@pytest.mark.both_backends
def test_a_full_sync_replaces_the_data_and_the_stream_follows(start_primary, primary):
    fill(primary, 1500, 8000)  # More than the replica keeps in memory.
    replica = start_primary()
    replica.call("SET", "stale", 1)
    watcher = replica.client()
    watcher("WATCH", "key:1")
    assert replica.call("REPLICAOF", *address_of(primary)) == "OK"
    assert replica.call("REPLICAOF", *address_of(primary)).startswith("OK Already connected")
    writer = primary.client()
    writer("SELECT", 3)
    while replica.info()["master_link_status"] == "down":
        writer("INCR", "during")
    assert_copies(primary, replica)
    assert "as zstd frames" in primary.log()
    assert watcher.pipeline([["MULTI"], ["EXEC"]]) == ["OK", None]
    assert "incoming.tmp" not in os.listdir(replica.dir)

    assert writer("WAIT", 1, 0) == 1
    offset = primary.info()["master_repl_offset"]
    assert replica.call("ROLE") == [b"slave", b"127.0.0.1", primary.port, b"connected", offset]
    assert [entry[:2] for entry in primary.call("ROLE")[2]] == [
        [b"127.0.0.1", b"%d" % replica.port]]


def test_replicas_that_arrive_together_share_a_child(start_primary):
    primary = start_primary(repl_diskless_sync_delay=1000)
    fill(primary, 100, 100)
    replicas = [start_primary(replicaof=address_of(primary)) for _ in range(2)]
    wait_until(lambda: primary.info()["connected_slaves"] == 2)
    assert primary.info()["slave0"]["state"] == "wait_bgsave"
    primary.call("CONFIG", "SET", "repl-diskless-sync-delay", 0)
    assert_copies(primary, *replicas)
    assert primary.info()["total_forks"] == 1


@pytest.mark.once
def test_a_stalled_sync_holds_up_no_checkpoint_and_is_dropped(primary):
    fill(primary, 300, 100_000)
    stalled = primary.client()
    stalled.send("SYNC")
    wait_until(lambda: primary.info()["mem_total_replication_buffers"] > 4 * MIB)
    assert primary.info()["mem_total_replication_buffers"] < 8 * MIB
    primary.call("BGSAVE")
    wait_until(lambda: primary.info()["rdb_saves"] == 1)
    assert primary.info()["slave0"]["state"] == "send_bulk"
    primary.call("CONFIG", "SET", "repl-timeout", 1)
    primary.wait_for_log("silent for longer than repl-timeout")
    wait_until(lambda: primary.info()["mem_total_replication_buffers"] < MIB)


def test_a_shutdown_that_another_overtakes_still_gets_a_reply(primary, replica):
    first = primary.client(timeout=5)
    replica.signal(signal.SIGSTOP)
    try:
        first("SET", "key", 1)
        first.send("SHUTDOWN")
        primary.wait_for_log("asked for a shutdown")
        primary.client().send("SHUTDOWN", "NOW")
        assert first.read() == "ERR A shutdown is in progress already."
        primary.wait()
    finally:
        replica.signal(signal.SIGCONT)


@pytest.mark.parametrize("paused", [True, False])
def test_an_aborted_shutdown_ends_its_own_pause_and_no_other(primary, replica, paused):
    operator, writer = primary.client(), primary.client()
    replica.signal(signal.SIGSTOP)
    try:
        operator("SET", "key", "old")
        if paused:
            operator("CLIENT", "PAUSE", 60_000, "WRITE")
        primary.signal(signal.SIGTERM)
        primary.wait_for_log("shutting down")
        operator("PING")
        writer.send("SET", "key", "new")
        assert operator("GET", "key") == b"old"
        operator("SHUTDOWN", "ABORT")
        if paused:
            assert operator("GET", "key") == operator("GET", "key") == b"old"
            operator("CLIENT", "UNPAUSE")
        assert writer.read() == "OK"
    finally:
        replica.signal(signal.SIGCONT)


def test_a_replica_refuses_writes_unless_told_otherwise(replica):
    client = replica.client()
    assert client.attempt("SET", "key", 1) == (
        "READONLY You can't write against a read only replica.")
    client("CONFIG", "SET", "replica-read-only", "no")
    assert client("SET", "key", 1) == "OK"
    assert str(client.attempt("WAIT", 0, 0)).startswith("ERR WAIT cannot be used with replica")


def test_a_replica_without_a_link_may_refuse_stale_reads(start_kvd):
    client = start_kvd(replicaof=["127.0.0.1", free_port()]).client()
    assert client("GET", "key") is None
    assert str(client.attempt("PSYNC", "?", -1)).startswith("NOMASTERLINK")
    client("CONFIG", "SET", "replica-serve-stale-data", "no")
    assert str(client.attempt("GET", "key")).startswith("MASTERDOWN")
    assert "refused" in wait_until(lambda: client.info().get("master_link_error"))
    assert client.info()["master_link_down_since_seconds"] == -1


def test_a_replica_neither_expires_nor_evicts_until_it_is_promoted(primary, start_replica):
    replica = start_replica(primary, maxmemory="2mb", maxmemory_policy="allkeys-lru")
    fill(primary, 500, 10_000)
    writer = primary.client()
    writer.pipeline([["SELECT", 1], ["MULTI"], ["SET", "brief", 1, "PX", 50],
                     ["CLIENT", "PAUSE", 60_000, "WRITE"], ["EXEC"]])
    wait_in_step(primary, replica)
    reader = replica.client()
    reader("SELECT", 1)
    wait_until(lambda: reader("GET", "brief") is None)
    info = reader.info()
    assert (info["db0"]["keys"], info["db1"]["keys"]) == (500, 1)
    assert (info["expired_keys"], info["evicted_keys"]) == (0, 0)

    reader("REPLICAOF", "NO", "ONE")
    wait_until(lambda: "db1" not in reader.info() and reader.info()["evicted_keys"] > 250)


def test_expiry_and_messages_reach_the_replica(primary, replica):
    subscriber = replica.client()
    subscriber("SUBSCRIBE", "news")
    primary.call("SET", "brief", 1, "PX", 20)
    primary.call("PUBLISH", "news", "hello")
    assert subscriber.read() == [b"message", b"news", b"hello"]
    wait_until(lambda: replica.call("DBSIZE") == 0)


def test_a_cut_link_resumes_from_the_backlog_or_else_in_full(start_primary, start_replica):
    primary = start_primary(repl_backlog_size="16kb")
    replica = start_replica(primary)
    client = primary.client()
    client("SELECT", 2)
    client("INCR", "count")
    assert replica.call("CLIENT", "KILL", "TYPE", "master") == 1
    client("INCR", "count")
    wait_until(lambda: sync_counts(primary) == (1, 1))
    assert_copies(primary, replica)
    client.pipeline([["MULTI"], ["CLIENT", "KILL", "TYPE", "replica"],
                     ["SET", "large", bytes(20_000)], ["EXEC"]])
    assert_copies(primary, replica)
    assert sync_counts(primary) == (2, 1)


@pytest.mark.both_backends
def test_a_killed_replica_resumes_from_its_log(primary, replica):
    wait_until_durable(replica)
    client = primary.client()
    client("SELECT", 5)
    for _ in range(3):
        client.pipeline([["INCR", "count"], ["PUBLISH", "not", "logged"]] * 50)
        replica.kill()
        client("INCR", "count")
        replica.start()
        assert_copies(primary, replica)
    assert sync_counts(primary) == (1, 3)


def test_a_cleanly_restarted_primary_keeps_its_replicas(primary, replica):
    for _ in range(2):
        fill(primary, 300, 10_000)
        primary.restart()
        primary.call("SET", "after", 1)
        assert_copies(primary, replica)
        assert sync_counts(primary) == (0, 1)


def test_a_replica_that_is_ahead_of_a_restored_folder_syncs_in_full(primary, replica, scratch):
    primary.stop()
    shutil.copytree(primary.dir, scratch / "backup")
    primary.start().call("SET", "lost", 1)
    wait_in_step(primary, replica)
    primary.stop()
    replica.signal(signal.SIGSTOP)
    shutil.rmtree(primary.dir)
    shutil.copytree(scratch / "backup", primary.dir)
    primary.start().call("SET", "anew", 1)
    fill(primary, 10, 10)  # The offset passes the replica's again.
    replica.signal(signal.SIGCONT)
    assert_copies(primary, replica)
    assert sync_counts(primary) == (1, 0)


def test_without_a_log_the_snapshot_lets_a_primary_keep_its_replicas(start_primary, start_replica):
    primary = start_primary(appendonly=False, save=[3600, 1])
    replica = start_replica(primary)
    fill(primary, 10, 10)
    primary.restart()
    assert_copies(primary, replica)
    assert sync_counts(primary) == (0, 1)


def test_a_replica_that_is_ahead_of_a_crashed_primary_syncs_in_full(primary, replica):
    client = primary.client()
    client("SET", "kept", 1)
    segment, = primary.dir.glob("log-*.aof")
    size = segment.stat().st_size
    client("SET", "lost", 1)
    wait_in_step(primary, replica)
    before = primary.info()["master_replid"]
    primary.kill()
    replica.signal(signal.SIGSTOP)
    os.truncate(segment, size)  # As a power cut may.
    primary.start()
    fill(primary, 10, 10)  # The offset passes the replica's again.
    replica.signal(signal.SIGCONT)
    assert_copies(primary, replica)
    assert replica.call("EXISTS", "kept", "lost") == 1
    assert primary.info()["master_replid2"] == before != primary.info()["master_replid"]
    assert sync_counts(primary) == (1, 0)


@pytest.mark.once
def test_writes_after_the_backlog_was_freed_are_not_missed(primary, replica):
    wait_until_durable(replica)
    replica.stop()
    primary.call("CONFIG", "SET", "repl-backlog-ttl", 1)
    wait_until(lambda: primary.info()["repl_backlog_active"] == 0)
    primary.call("SET", "moves no offset", 1)
    assert primary.info()["mem_total_replication_buffers"] == 0
    primary.restart()
    assert_copies(primary, replica.start())
    assert sync_counts(primary) == (1, 0)


def test_a_promoted_replica_takes_over_the_others_without_a_full_sync(primary, start_replica):
    heir, sibling = start_replica(primary), start_replica(primary)
    grandchild = start_replica(heir)
    fill(primary, 10, 10)
    wait_in_step(primary, heir, sibling, grandchild)
    old = primary.info()
    primary.kill()
    heir.call("REPLICAOF", "NO", "ONE")
    heir.call("SET", "new", 1)
    info = heir.info()
    assert info["master_replid2"] == old["master_replid"] != info["master_replid"]
    assert info["second_repl_offset"] == old["master_repl_offset"] + 1

    sibling.call("REPLICAOF", *address_of(heir))
    primary.start()  # As a primary, under yet another id.
    primary.call("PUBLISH", "moves", "the offset")
    primary.call("REPLICAOF", *address_of(heir))
    assert_copies(heir, sibling, grandchild, primary)
    assert sync_counts(heir) == (1, 3)


def test_an_old_primary_loses_what_it_wrote_after_the_promotion(primary, replica):
    replica.call("REPLICAOF", "NO", "ONE")
    primary.call("SET", "split", "old")
    replica.call("SET", "brain", "new")
    primary.call("REPLICAOF", *address_of(replica))
    assert_copies(replica, primary)
    assert primary.call("KEYS", "*") == [b"brain"]


def test_blocked_clients_are_dismissed_when_a_primary_becomes_a_replica(primary):
    blocked = [primary.client(), primary.client()]
    blocked[0].send("BLPOP", "list", 0)
    blocked[1].send("WAIT", 1, 0)
    wait_until(lambda: primary.info()["blocked_clients"] == 2)
    primary.call("REPLICAOF", "127.0.0.1", free_port())
    for client in blocked:
        assert client.read_until_closed().startswith(b"-UNBLOCKED ")


def test_a_role_change_inside_a_transaction_leaves_the_stream_whole(primary, replica):
    primary.client().pipeline([
        ["MULTI"], ["INCR", "n"], ["REPLICAOF", "127.0.0.1", free_port()], ["INCR", "n"],
        ["REPLICAOF", "NO", "ONE"], ["INCR", "n"], ["EXEC"]])
    assert_copies(primary, replica)
    assert replica.call("GET", "n") == b"3"


def test_a_paused_replica_holds_the_stream_back(primary, replica):
    replica.call("CLIENT", "PAUSE", 60_000, "WRITE")
    client = primary.client()
    client("SET", "key", 1)
    assert client("WAIT", 1, 100) == 0
    assert replica.call("GET", "key") is None
    replica.call("CLIENT", "UNPAUSE")
    assert client("WAIT", 1, 0) == 1
    assert replica.call("GET", "key") == b"1"


def test_a_frozen_replica_costs_no_evictions_and_is_cut_off(start_primary, start_replica):
    settings = {"maxmemory": "4mb", "maxmemory_policy": "allkeys-lru", "appendonly": False,
                "client_output_buffer_limit": ["replica", "24mb", 0, 0]}
    alone, primary = start_primary(**settings), start_primary(**settings)
    replica = start_replica(primary)
    replica.signal(signal.SIGSTOP)
    for server in alone, primary:
        fill(server, 2000, 10_000)
    info = primary.info()
    assert info["connected_slaves"] == 1
    assert info["mem_not_counted_for_evict"] >= info["mem_clients_slaves"] > 6 * MIB
    assert 0 < info["evicted_keys"] <= alone.info()["evicted_keys"] + 5

    fill(primary, 2000, 10_000)
    info = primary.info()
    assert (info["connected_slaves"], info["client_output_buffer_limit_disconnections"]) == (0, 1)
    assert info["mem_total_replication_buffers"] < 3 * MIB
    replica.signal(signal.SIGCONT)
    assert_copies(primary, replica)


def test_a_value_larger_than_the_buffer_limit_costs_no_sync(start_primary, start_replica):
    limit = {"client_output_buffer_limit": ["replica", "1mb", 0, 0]}
    primary = start_primary(**limit)
    middle = start_replica(primary, **limit)
    last = start_replica(middle)
    primary.call("SET", "large", os.urandom(12 * MIB))
    assert_copies(primary, middle, last)
    assert sync_counts(primary) == sync_counts(middle) == (1, 0)


def test_wait_counts_the_replicas_that_have_the_write(primary, start_replica):
    client = primary.client()
    client("SET", "early", 1)
    assert client("WAIT", 0, 0) == client("WAIT", 1, 10) == 0
    quick, frozen = start_replica(primary), start_replica(primary)
    assert client("WAIT", 2, 0) == 2
    frozen.signal(signal.SIGSTOP)
    client("SET", "key", 1)
    assert client("WAIT", 1, 0) == client("WAIT", 2, 50) == 1
    assert client.pipeline([["MULTI"], ["WAIT", 2, 0], ["EXEC"]])[-1] == [1]
    assert client.attempt("WAIT", 1, -1) == "ERR timeout is negative"
    primary.kill()
    assert quick.restart(kill=True).call("GET", "key") == b"1"


@pytest.mark.parametrize("streamed", [True, False])
def test_wait_counts_no_replica_whose_full_sync_is_only_in_memory(primary, start_primary, streamed):
    fill(primary, 100, 100_000)
    client, replica = primary.client(), start_primary()
    client("SET", "key", 1)  # At offset 0, which a replica that has nothing must not claim.
    replica.call("REPLICAOF", *address_of(primary))
    if streamed:
        primary.wait_for_log("Sending the data")
        client("SET", "key", 2)
    assert client("WAIT", 1, 0) == 1
    replica.kill()
    primary.kill()
    assert replica.start().call("GET", "key") == (b"2" if streamed else b"1")


def test_waitaof_counts_only_disks(start_primary, start_replica):
    primary = start_primary(appendfsync="no")
    logged = start_replica(primary, appendfsync="no")
    unlogged = start_replica(primary, appendonly=False)
    client = primary.client()
    client("SET", "key", 1)
    assert client("WAITAOF", 1, 1, 0) == [1, 1]
    assert primary.info()["aof_unsynced_bytes"] == logged.info()["aof_unsynced_bytes"] == 0
    assert client("WAIT", 2, 0) == 2
    assert client("WAITAOF", 0, 2, 50) == [1, 1]
    unlogged.call("CONFIG", "SET", "appendonly", "yes")
    assert client("WAITAOF", 0, 2, 0) == [1, 2]
    client("CONFIG", "SET", "appendonly", "no")
    assert "appendonly is disabled" in str(client.attempt("WAITAOF", 1, 0, 0))


@pytest.mark.once
def test_writes_need_enough_replicas_that_keep_up(start_primary, start_replica):
    primary = start_primary(min_replicas_to_write=1, min_replicas_max_lag=1)
    client = primary.client()
    refusal = "NOREPLICAS Not enough good replicas to write."
    assert client.attempt("SET", "key", 1) == refusal
    replica = start_replica(primary)
    wait_until(lambda: client.attempt("SET", "key", 1) == "OK")
    replica.signal(signal.SIGSTOP)
    wait_until(lambda: client.attempt("SET", "key", 1) == refusal)
    assert client("GET", "key") == b"1"
    client("CONFIG", "SET", "min-replicas-to-write", 0)
    assert client("SET", "key", 2) == "OK"


def test_a_replica_logs_in_with_masterauth(start_primary):
    primary = start_primary(requirepass="secret")
    primary.call("SET", "key", 1)
    replica = start_primary(replicaof=address_of(primary))
    replica.wait_for_log("wants a password; set 'masterauth'")
    replica.call("CONFIG", "SET", "masterauth", "wrong")
    replica.wait_for_log("'masterauth' was refused.*WRONGPASS")
    replica.call("CONFIG", "SET", "masterauth", "secret")
    assert_copies(primary, replica)
    assert "secret" not in replica.log()


def test_a_replica_logs_in_to_redis_as_masteruser(start_redis, start_replica):
    primary = start_redis(requirepass="other")
    primary.call("ACL", "SETUSER", "copier", "on", ">secret", "+psync", "+replconf")
    primary.call("SET", "key", 1)
    assert_copies(primary, start_replica(primary, masteruser="copier", masterauth="secret"))


def test_a_replica_announces_the_address_that_it_is_given(primary, start_replica):
    start_replica(primary, replica_announce_ip="replica.example", replica_announce_port=7000)
    assert primary.call("WAIT", 1, 0) == 1
    listed = primary.info()["slave0"]
    assert (listed["ip"], listed["port"], listed["state"]) == ("replica.example", 7000, "online")


def test_the_stream_to_a_bare_sync_starts_with_its_database(primary, replica):
    writer = primary.client()
    writer("SELECT", 4)
    writer("SET", "before", 1)
    link = primary.client()
    link.send("SYNC")
    assert link.read_bytes(int(link.read_line().lstrip(b"\n$"))).startswith(b"REDIS0010")
    writer("SET", "after", 2)
    expected = encode("SELECT", 4) + encode("SET", "after", 2)
    assert link.read_bytes(len(expected)) == expected


@pytest.mark.parametrize("request_words, error", [
    (["REPLICAOF", "host", "port"], "ERR Invalid master port"),
    (["REPLICAOF", "a\r\nrole:master", 1], "ERR Invalid host name or address"),
    (["REPLCONF", "ip-address", "a,port=1"], "ERR Invalid host name or address"),
    (["REPLCONF", "listening-port"], "ERR syntax error"),
    (["REPLCONF", "nonsense", 1], "ERR Unrecognized REPLCONF option: nonsense"),
    (["PSYNC", "?", "x"], "ERR value is not an integer or out of range"),
])
def test_bad_requests_change_nothing(client, request_words, error):
    assert client.attempt(*request_words) == Error(error)
    assert client("ROLE") == [b"master", 0, []]
