"""The configurations in docs/replication.md, with Redis, Sentinel, redis-cli and nutcracker."""
import contextlib
import itertools
import shutil

import pytest
import redis

from harness import Client, free_port, run, wait_until
from replicas import (address_of, assert_copies, documented, fill, replication_info, sync_counts,
                      wait_for_link, wait_in_step)
from workload import Workload, assert_same_contents, contents, templates

PASSWORD = "change-me"


@pytest.fixture
def start_documented(make_kvd, scratch):
    """Starts kvd from the named examples. `changes` has None for the server's own port."""
    numbers = itertools.count()

    def start(names, changes):
        config = scratch / f"kvd-{next(numbers)}.conf"
        server = make_kvd(config=config, repl_diskless_sync_delay=0)
        changes = {old: new or server.port for old, new in changes.items()}
        config.write_text("".join(documented(name, changes) for name in names))
        server.password = PASSWORD
        return server.start()
    return start


def test_replicas_connect_with_tls(start_documented, certificates):
    files = {"/etc/kvd/server.crt": certificates.cert, "/etc/kvd/server.key": certificates.key,
             "/etc/kvd/ca.crt": certificates.ca}
    ports = free_port(), free_port()
    primary = start_documented(["primary.conf", "tls.conf"], {6379: None, 6390: ports[0], **files})
    fill(primary, 300, 10_000)
    replica = start_documented(["replica.conf", "tls.conf"],
                               {6380: None, 6379: ports[0], 6390: ports[1], **files})
    wait_for_link(replica)
    fill(primary, 300, 10_000)
    assert_copies(primary, replica)
    assert primary.info()["slave0"]["port"] == ports[1]


@pytest.mark.once
def test_a_live_move_from_redis_and_back_needs_one_full_sync(start_documented, start_redis):
    old = start_redis(requirepass=PASSWORD, masterauth=PASSWORD, hz=100)
    workload = Workload(5, table=templates.REDIS_7_0)
    workload.run(old.client(), 500)
    new = start_documented(["from-redis.conf"], {6380: None, 6379: old.port})
    wait_for_link(new)
    workload.run(old.client(), 500)
    wait_until(lambda: old.info()["slave0"]["state"] == "online")
    expected = contents(old)
    old.call("FAILOVER", "TO", *address_of(new))
    wait_until(lambda: replication_info(old).get("master_link_status") == "up")
    assert new.info()["role"] == "master"
    assert_same_contents(expected, contents(new))

    client = new.client()
    workload.run(client, 500)
    assert client("WAIT", 1, 0) == 1
    client("CLIENT", "PAUSE", 60000, "WRITE")
    wait_in_step(new, old)
    old.call("REPLICAOF", "NO", "ONE")
    client("REPLICAOF", *address_of(old))
    client("CLIENT", "UNPAUSE")
    workload.run(old.client(), 50)
    assert_copies(old, new)
    assert (sync_counts(old), sync_counts(new)) == ((1, 1), (0, 1))


def test_redis_cli_takes_a_backup_that_redis_loads(kvd, make_redis):
    Workload(6, table=templates.REDIS_7_0).run(kvd.client(), 1000)
    restored = make_redis()
    restored.dir.mkdir()
    result = run("redis-cli", "-p", kvd.port, "--rdb", restored.dir / "dump.rdb")
    assert result.returncode == 0, result.stderr
    assert_same_contents(contents(kvd), contents(restored.start()))
    wait_until(lambda: kvd.info()["connected_slaves"] == 0)
    assert kvd.info()["repl_backlog_active"] == 0


def ask(port, *command):
    with contextlib.suppress(ConnectionError), Client(port) as client:
        return client(*command)


def knows_everyone(sentinel_port):
    words = ask(sentinel_port, "SENTINEL", "MASTER", "cache") or []
    fields = dict(zip(words[::2], words[1::2]))
    return fields.get(b"num-slaves") == fields.get(b"num-other-sentinels") == b"2"


def retried(action):
    def attempt():
        with contextlib.suppress(redis.ConnectionError, redis.TimeoutError):
            return [action()]
    return wait_until(attempt, 90)[0]


@pytest.fixture
def start_sentinel(spawn, scratch):
    def start(port, primary):
        config = scratch / f"sentinel-{port}.conf"
        config.write_text(
            documented("sentinel.conf", {26379: port, 6379: primary.port, 5000: 1000, 60000: 4000}))
        spawn("redis-sentinel", config, "--bind", "127.0.0.1")
    return start


@pytest.mark.once
def test_sentinel_kills_a_runaway_script(start_documented, start_sentinel):
    primary = start_documented(["primary.conf"], {6379: None})
    primary.call("CONFIG", "SET", "busy-reply-threshold", 10)
    start_sentinel(free_port(), primary)
    assert "killed" in str(primary.client().attempt("EVAL", "while true do end", 0))


@pytest.mark.once
def test_sentinels_replace_a_killed_primary_and_sessions_go_on(start_documented, start_sentinel):
    primary = start_documented(["primary.conf"], {6379: None})
    replicas = [start_documented(["replica.conf"], {6380: None, 6379: primary.port})
                for _ in range(2)]
    wait_in_step(primary, *replicas)
    ports = {example: free_port() for example in (26379, 26380, 26381)}
    for port in ports.values():
        start_sentinel(port, primary)
    wait_until(lambda: all(map(knows_everyone, ports.values())), 60)

    example = {}
    exec(documented("client.py", ports), example)
    cache = example["cache"]
    sessions = {f"session:{i}": b"user %d" % i for i in range(200)}
    for key, value in sessions.items():
        cache.set(key, value, ex=3600)
    assert cache.wait(2, 0) == 2
    primary.kill()

    retried(lambda: cache.set("session:new", "after"))
    assert [cache.getex(key, ex=7200) for key in sessions] == list(sessions.values())
    heir, = (server for server in replicas if server.info()["role"] == "master")
    sibling, = (server for server in replicas if server is not heir)
    assert "replicaof" not in heir.config.read_text()

    primary.start()
    for port in ports.values():  # Sentinel would wait 8 s before it corrects the old primary.
        ask(port, "SENTINEL", "DEBUG", "PUBLISH-PERIOD", 100, "INFO-PERIOD", 200)
    assert_copies(heir, sibling, primary)
    assert f"replicaof 127.0.0.1 {heir.port}" in primary.config.read_text()
    assert heir.call("DBSIZE") == len(sessions) + 1


@pytest.mark.once
def test_three_shards_serve_one_client_through_nutcracker(start_kvd, spawn, scratch):
    shards = [start_kvd(requirepass=PASSWORD) for _ in range(3)]
    port = free_port()
    config = scratch / "nutcracker.yml"
    config.write_text(documented(
        "nutcracker.yml", {22121: port, **{7001 + i: s.port for i, s in enumerate(shards)}}))
    spawn(shutil.which("nutcracker") or "/usr/sbin/nutcracker", f"--conf-file={config}",
          f"--output={scratch}/nutcracker.log", "--stats-addr=127.0.0.1",
          f"--stats-port={free_port()}")
    cache = redis.Redis("127.0.0.1", port, password=PASSWORD)
    retried(cache.ping)

    values = {f"{i}:session": b"%d" % i for i in range(600)}
    cache.mset(values)
    assert cache.mget(list(values)) == list(values.values())
    sizes = [shard.call("DBSIZE") for shard in shards]
    assert sum(sizes) == len(values) and min(sizes) > 50
    cache.sadd("{user}:a", 1, 2)
    cache.sadd("{user}:b", 2, 3)
    assert cache.sinter("{user}:a", "{user}:b") == {b"2"}
    assert cache.eval("return redis.call('SCARD', KEYS[2])", 2, "{user}:a", "{user}:b") == 2

    shards[0].restart(kill=True)
    assert retried(lambda: cache.mget(list(values))) == list(values.values())
    assert cache.delete(*values) == len(values)
