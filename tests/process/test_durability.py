"""What survives a kill or a restart, and the commands and settings that decide it."""
import concurrent.futures
import itertools
import random
import re
import shutil
import time

import pytest

from harness import ROOT, Error, run, wait_until
from harness.checkpoints import checkpoint, folder_contents, wait_for_checkpoint

FAR_MS = 4_000_000_000_000


def names(server):
    return sorted(path.name for path in server.dir.iterdir())


class Writer:
    """Adds one to its counter and sets a key with a deadline, in one transaction after another."""

    def __init__(self, name):
        self.name = name
        self.acknowledged = 0

    def run(self, client):
        try:
            for count in itertools.count(self.acknowledged + 1):
                replies = client.pipeline([
                    ["MULTI"], ["INCR", self.name],
                    ["SET", f"{self.name}:{count}", count, "PXAT", FAR_MS + count], ["EXEC"]])
                assert replies[-1] == [count, "OK"]
                self.acknowledged = count
        except ConnectionError:
            pass

    def check(self, client):
        count = int(client("GET", self.name) or 0)
        assert self.acknowledged <= count <= self.acknowledged + 1
        self.acknowledged = count
        numbers = range(1, count + 2)
        deadlines = client.pipeline(("PEXPIRETIME", f"{self.name}:{n}") for n in numbers)
        assert deadlines == [FAR_MS + n for n in numbers[:-1]] + [-2]


def request_checkpoints(client):
    try:
        while True:
            client.attempt("BGSAVE")
            time.sleep(0.005)
    except ConnectionError:
        pass


def kill_repeatedly(server, rounds):
    chance = random.Random(1)
    writers = [Writer(f"writer-{number}") for number in range(4)]
    for number in range(rounds):
        before = sum(writer.acknowledged for writer in writers)
        with concurrent.futures.ThreadPoolExecutor(len(writers) + 1) as pool:
            jobs = [pool.submit(writer.run, server.client()) for writer in writers]
            jobs.append(pool.submit(request_checkpoints, server.client()))
            try:
                wait_until(lambda: sum(writer.acknowledged for writer in writers) > before)
                if number % 3 == 2:  # However slow the machine is, some checkpoints finish.
                    server.wait_for_log("Checkpoint done")
                time.sleep(chance.uniform(0, 0.05))
            finally:
                server.kill()
        for job in jobs:
            job.result()
        with server.start().client() as client:
            for writer in writers:
                writer.check(client)


@pytest.mark.both_backends
@pytest.mark.parametrize("mode", ["always", "everysec", "no"])
def test_acknowledged_writes_survive_kills_amid_checkpoints(start_kvd, mode):
    kill_repeatedly(start_kvd(appendfsync=mode, hz=100), 10)


@pytest.mark.soak
@pytest.mark.both_backends
@pytest.mark.parametrize("mode", ["always", "everysec", "no"])
def test_acknowledged_writes_survive_a_hundred_kills(start_kvd, mode):
    kill_repeatedly(start_kvd(appendfsync=mode, hz=100), 100)


@pytest.mark.parametrize("with_snapshot", [False, True])
def test_expired_and_evicted_keys_stay_gone(start_kvd, with_snapshot):
    server = start_kvd(maxmemory="4mb", maxmemory_policy="allkeys-random")
    client = server.client()
    client.pipeline(("SET", f"brief:{number}", 1, "PX", 50) for number in range(100))
    client.pipeline(("SET", f"early:{number}", "v" * 900) for number in range(2000))
    if with_snapshot:
        checkpoint(client)
    wait_until(lambda: client.info("keyspace")["db0"]["expires"] == 0)
    client.pipeline(("SET", f"late:{number}", "v" * 900) for number in range(6000))
    client("CONFIG", "SET", "maxmemory", 0)
    assert client.info("stats")["evicted_keys"] > 1000
    kept = sorted(client("KEYS", "*"))
    client = server.restart(kill=True, maxmemory=0).client()
    assert sorted(client("KEYS", "*")) == kept
    assert client.info("stats")["expired_keys"] == 0


def test_nothing_expires_during_the_replay(kvd, client):
    client.pipeline([("SET", "extended", 1, "PX", 100), ("SET", "overdue", 1, "PX", 100),
                     ("SAVE",), ("INCR", "extended"), ("INCR", "overdue"), ("PERSIST", "extended")])
    kvd.kill()
    time.sleep(0.1)
    assert kvd.start().call("MGET", "extended", "overdue") == [b"2", None]


@pytest.mark.parametrize("limit", [4 << 20, 3 << 20])
def test_a_full_cache_restarts_under_the_same_or_a_smaller_limit(start_kvd, limit):
    server = start_kvd(maxmemory=4 << 20, maxmemory_policy="allkeys-lru")
    server.client().pipeline(("SET", number, "v" * 900) for number in range(8000))
    client = server.restart(kill=True, maxmemory=limit).client()
    wait_until(lambda: (info := client.info("memory"))["used_memory"]
               - info["mem_not_counted_for_evict"] <= limit)
    assert client("DBSIZE") > 1000 and client("SET", "key", 1) == "OK"


def fill_with_every_type(client):
    client.pipeline([
        ("SET", "string", b"\x00\xff"), ("SET", "timed", 12345, "PXAT", FAR_MS),
        ("RPUSH", "list", *range(300)), ("SADD", "set", "a", "b"), ("SADD", "numbers", 1, 2),
        ("ZADD", "zset", 1.5, "a", "-inf", "b"), ("HSET", "hash", "field", "value"),
        ("SELECT", 3), ("SET", "elsewhere", 1), ("SELECT", 0)])


def contents(client):
    readers = {"string": ["GET"], "list": ["LRANGE", 0, -1], "set": ["SORT", "ALPHA"],
               "zset": ["ZRANGE", 0, -1, "WITHSCORES"], "hash": ["HGETALL"]}
    found = {}
    for db in (3, 0):
        client("SELECT", db)
        for key in client("KEYS", "*"):
            name, *rest = readers[client("TYPE", key)]
            found[db, key] = client(name, key, *rest), client("PEXPIRETIME", key)
    return found


def test_zstd_turns_a_snapshot_into_a_file_that_redis_loads(kvd, client, make_redis):
    fill_with_every_type(client)
    chance = random.Random(1)
    client.pipeline(("SET", number, chance.randbytes(10_000)) for number in range(300))
    checkpoint(client)
    redis = make_redis()
    redis.dir.mkdir()
    assert run("zstd", "-d", kvd.dir / "dump.rdb.zst", "-o", redis.dir / "dump.rdb").returncode == 0
    assert len(expected := contents(client)) == 308
    assert contents(redis.start().client()) == expected


def test_a_folder_of_format_version_1_opens(make_kvd, redis_server):
    """The fixture is a snapshot of fill_with_every_type(), and a log of the commands below."""
    server = make_kvd()
    shutil.copytree(ROOT / "tests" / "fixtures" / "folder-1", server.dir,
                    copy_function=shutil.copyfile)
    server.dir.chmod(0o700)
    reference = redis_server.client()
    fill_with_every_type(reference)
    reference.pipeline([("APPEND", "string", "!"), ("LPOP", "list"), ("DEL", "numbers")])
    assert contents(server.start().client()) == contents(reference)


def test_a_checkpoint_replaces_the_log_and_info_follows(kvd, client):
    assert names(kvd) == ["log-000001.aof"] and kvd.dir.stat().st_mode & 0o077 == 0
    client("MSET", "a", 1, "b", 2)
    info = client.info("persistence")
    assert info["rdb_changes_since_last_save"] > 0 and info["rdb_snapshot_age_sec"] == -1
    info = checkpoint(client)
    assert names(kvd) == ["dump.rdb.zst", "log-000002.aof"]
    assert info["rdb_changes_since_last_save"] == 0 and info["rdb_saves"] == 1
    assert info["aof_base_size"] == (kvd.dir / "dump.rdb.zst").stat().st_size
    assert info["rdb_last_cow_size"] > 0 and info["rdb_last_save_time"] == client("LASTSAVE")
    stats = client.info("stats")
    assert stats["total_forks"] == 1 and stats["latest_fork_usec"] > 0
    wait_until(lambda: client.info("persistence")["aof_unsynced_bytes"] == 0)


def test_requests_for_checkpoints_queue_up(client):
    client.pipeline([["MULTI"], ["BGREWRITEAOF"], ["BGSAVE"], ["BGSAVE", "SCHEDULE"],
                     ["BGSAVE", "NOW"]])
    assert client("EXEC") == [
        "Background append only file rewriting started", "ERR Background save already in progress",
        "Background saving scheduled", "ERR syntax error"]
    assert wait_for_checkpoint(client)["rdb_last_bgsave_status"] == "ok"


def test_the_growing_log_starts_a_checkpoint(start_kvd):
    server = start_kvd(auto_aof_rewrite_min_size="100kb")
    server.client().pipeline(("SET", "key", "v" * 1000) for _ in range(200))
    wait_until(lambda: "log-000001.aof" not in names(server))
    assert server.restart(kill=True).call("STRLEN", "key") == 1000


def test_appendonly_can_be_switched_at_run_time(start_kvd):
    server = start_kvd(appendonly=False, save="")
    client = server.client()
    client("SET", "before", 1)
    client("CONFIG", "SET", "appendonly", "yes")
    client("SET", "during", 1)
    wait_until(lambda: client.info("persistence")["aof_durable"] == 1)
    client("SET", "after", 1)
    client = server.restart(kill=True, appendonly=True).client()
    assert client("DBSIZE") == 3
    client.pipeline([("SET", "logged", 1), ("CONFIG", "SET", "appendonly", "no")])
    client("SET", "saved", 1)
    checkpoint(client)
    assert names(server) == ["dump.rdb.zst"]
    assert server.restart(kill=True).call("DBSIZE") == 5


def test_appendonly_can_be_switched_between_starts(kvd):
    for count, appendonly in enumerate([False, True, False, False, True], 1):
        assert kvd.call("INCR", "count") == count
        kvd.restart(kill=kvd.settings.get("appendonly", True), appendonly=appendonly)
    assert kvd.call("GET", "count") == b"5"


def test_a_redis_file_that_comes_too_late_is_not_passed_over_in_silence(kvd, redis_server):
    redis_server.client().pipeline([("SET", "key", 1), ("SAVE",)])
    shutil.copy(redis_server.dir / "dump.rdb", kvd.dir)
    assert kvd.restart().call("DBSIZE") == 0
    assert re.search("Not importing .*dump.rdb", kvd.log())


def test_a_second_server_on_the_folder_is_refused(kvd, client, make_kvd):
    client("SET", "key", 1)
    assert f"{kvd.dir}: the folder is locked" in make_kvd(dir=kvd.dir).start_refused()
    assert kvd.restart(kill=True).call("GET", "key") == b"1"


def test_clients_hear_loading_until_the_data_is_whole(kvd, client):
    """Each BITOP on the big value makes the replay slower, and the log hardly longer."""
    client("SETRANGE", "big", 4_000_000, "x")
    for _ in range(20):
        client.pipeline([("BITOP", "NOT", "copy", "big")] * 5 + [("SET", "pad", "v" * 40_000)])
    client("SET", "last", 1)
    kvd.restart(kill=True, wait=False)

    def ask():
        try:
            with kvd.client() as early:
                return early.pipeline([("GET", "last"), ("INFO", "persistence")])
        except ConnectionError:  # Also from the killed server's socket, which closes late.
            return None
    reply, info = wait_until(ask)
    assert isinstance(reply, Error) and str(reply).startswith("LOADING")
    assert b"loading:1" in info and b"loading_total_bytes:" in info
    kvd.wait_ready()
    assert kvd.call("GET", "last") == b"1"


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)


@pytest.mark.parametrize("name, harm, cause", [
    ("log-000002.aof", lambda path: flip(path, 300), "offset 216: a frame's body fails"),
    ("log-000002.aof", lambda path: flip(path, 8), "offset 0: log format version 17 is newer"),
    ("dump.rdb.zst", lambda path: flip(path, 240), "offset "),
    ("dump.rdb.zst", lambda path: path.unlink(), "the file is missing"),
    ("log-000002.aof", lambda path: shutil.copyfile(
        ROOT / "tests" / "fixtures" / "folder-1" / path.name, path), "offset 0: the file belongs"),
], ids=["log", "version", "snapshot", "missing", "foreign"])
def test_a_damaged_folder_is_refused_and_left_as_it_is(kvd, client, name, harm, cause):
    client("SET", "saved", 1)
    client("SAVE")
    client("SET", "logged", "v" * 100)
    kvd.stop()
    harm(kvd.dir / name)
    before = folder_contents(kvd.dir)
    output = kvd.start_refused()
    assert f"{kvd.dir / name}: {cause}" in output and f"kvdump check {kvd.dir}" in output
    assert folder_contents(kvd.dir) == before


def test_a_torn_tail_is_cut_and_reported(kvd, client):
    client("SET", "key", 1)
    kvd.kill()
    with open(kvd.dir / "log-000001.aof", "ab") as log:
        log.write(b"junk" * 25)
    assert kvd.start().call("INCR", "key") == 2
    assert "torn tail of 100 bytes" in kvd.log()
    assert kvd.restart(kill=True).call("GET", "key") == b"2"
    assert "torn" not in kvd.log()
