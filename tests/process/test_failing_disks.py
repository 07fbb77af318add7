"""A disk that is full, broken or slow, and a child that fails, under the real server."""
import os
import pathlib
import random
import resource
import shutil
import signal
import time

import pytest

from harness import Error, run, sanitized, wait_until
from harness.checkpoints import checkpoint, children, wait_for_checkpoint
from harness.disks import FaultyDisk, SmallDisk

pytestmark = pytest.mark.both_backends


@pytest.fixture
def small_disk(spawn, scratch):
    return SmallDisk(spawn, scratch, "4m")


@pytest.fixture
def faulty_disk(spawn, scratch):
    return FaultyDisk(spawn, scratch)


def write_until_refused(client):
    """Returns the keys that were acknowledged, and the error."""
    for count in range(2000):
        reply = client.attempt("SET", f"key:{count}", "v" * 1000)
        if isinstance(reply, Error):
            return [f"key:{number}" for number in range(count)], str(reply)
        time.sleep(0.002 if count > 500 else 0)  # `everysec` finds a bad sync only in a second.
    pytest.fail("every write was acknowledged")


def check_refusing(client, error, cause):
    assert error.startswith("MISCONF") and cause in error and "log-000001.aof" in error
    assert cause in str(client.attempt("DEL", "before"))
    assert client("GET", "before") == b"1"
    info = client.info("persistence")
    assert info["aof_last_write_status"] == "err" and cause in info["aof_last_write_error"]


def check_resumes_and_keeps(server, client, keys):
    wait_until(lambda: client.attempt("SET", "after", 2) == "OK")
    assert client.info("persistence")["aof_last_write_status"] == "ok"
    client = server.restart(kill=True).client()
    assert client("EXISTS", "before", "after", *keys) == len(keys) + 2


@pytest.mark.parametrize("mode", ["always", "everysec"])
def test_a_full_disk_refuses_writes_until_there_is_room(start_kvd, small_disk, mode):
    server = start_kvd(appendfsync=mode, **small_disk.settings())
    client = server.client()
    client("SET", "before", 1)
    with small_disk.full():
        keys, error = write_until_refused(client)
        check_refusing(client, error, "No space left on device")
    check_resumes_and_keeps(server, client, keys)


def test_a_server_that_starts_on_a_full_disk_serves_reads(start_kvd, small_disk):
    server = start_kvd(appendonly=False, **small_disk.settings())
    server.call("SET", "before", 1)
    server.stop()
    with small_disk.full():
        client = server.start(appendonly=True).client()
        assert client("GET", "before") == b"1"
        assert "No space left on device" in str(client.attempt("SET", "key", 1))
    check_resumes_and_keeps(server, client, [])


def test_a_file_size_limit_loses_no_acknowledged_write(start_kvd):
    server = start_kvd(logfile=os.devnull)
    client = server.client()
    client("SET", "before", 1)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
    keys, error = write_until_refused(client)
    check_refusing(client, error, "File too large")
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    check_resumes_and_keeps(server, client, keys)


@pytest.mark.parametrize("operation, mode", [("write", "everysec"), ("fsync", "always"),
                                             ("fsync", "everysec")])
def test_an_io_error_refuses_writes_until_the_disk_works(start_kvd, faulty_disk, operation, mode):
    server = start_kvd(appendfsync=mode, **faulty_disk.settings())
    client = server.client()
    client("SET", "before", 1)
    with faulty_disk.failing(operation, "EIO"):
        keys, error = write_until_refused(client)
        assert keys == [] or (operation, mode) == ("fsync", "everysec")
        check_refusing(client, error, "Input/output error")
    check_resumes_and_keeps(server, client, keys)


def test_a_snapshot_that_does_not_fit_leaves_the_old_one(start_kvd, small_disk):
    server = start_kvd(**small_disk.settings())
    client = server.client()
    client("SET", "big", random.Random(1).randbytes(500_000))
    client("SAVE")
    old = (small_disk.path / "dump.rdb.zst").read_bytes()
    wait_until(lambda: shutil.disk_usage(small_disk.path).used < 600_000)  # The log's room is back.
    with small_disk.full(leaving=200_000):
        info = checkpoint(client)
        assert info["rdb_last_bgsave_status"] == "err"
        assert "No space left on device" in info["rdb_last_bgsave_error"]
        assert 0 <= info["rdb_snapshot_age_sec"] < 60
        assert "No space left on device" in str(client.attempt("SAVE"))
        assert (small_disk.path / "dump.rdb.zst").read_bytes() == old
        assert not [name for name in small_disk.names() if name.endswith(".tmp")]
        assert client("SET", "logged", 1) == "OK"
    assert server.restart(kill=True).call("EXISTS", "big", "logged") == 2


def test_without_the_log_a_failed_snapshot_stops_writes_until_one_succeeds(start_kvd, small_disk):
    server = start_kvd(appendonly=False, **small_disk.settings())
    client = server.client()
    client("SET", "before", 1)
    with small_disk.full():
        checkpoint(client)
        assert str(client.attempt("SET", "key", 1)).startswith("MISCONF")
        assert client("GET", "before") == b"1"
        assert "SHUTDOWN" in str(client.attempt("SHUTDOWN"))
    wait_until(lambda: client.attempt("SET", "key", 1) == "OK")


@pytest.mark.parametrize("mode, operation, seconds", [
    ("everysec", "write", 0.3),
    ("always", "fsync", 0.3),
    pytest.param("everysec", "fsync", 5, marks=pytest.mark.once),
])
def test_a_stalled_log_evicts_nothing_and_delays_no_other_key(
        start_kvd, faulty_disk, mode, operation, seconds):
    server = start_kvd(appendfsync=mode, maxmemory="8mb", maxmemory_policy="allkeys-lru",
                       **faulty_disk.settings())
    reader, waiter = server.client(), server.client()
    writers = [server.client() for _ in range(16)]
    reader.pipeline(("SET", f"other:{number}", number) for number in range(1000))
    with faulty_disk.failing(operation, "stall"):
        until = time.monotonic() + seconds
        waiter.send("SET", "hot", "")
        while time.monotonic() < until:
            assert reader("GET", "other:7") == b"7"
            time.sleep(0.01)
        for count, writer in enumerate(writers, 1):  # From the tenth on, they are kept waiting.
            writer.send("SET", "hot", "v" * 1_000_000)
            wait_until(lambda: reader.info()["aof_buffer_length"] > min(count, 9) * 1_000_000)
        info = reader.info()
        assert info["evicted_keys"] == 0 and info["mem_not_counted_for_evict"] > 8 << 20
        assert info["aof_buffer_length"] < 10_000_000
        assert info["aof_unsynced_age_ms"] >= seconds * 500
        with server.client() as late_reader:
            late_reader.send("STRLEN", "hot")
            assert reader("GET", "other:7") == b"7"
            assert not any(client.has_input() for client in [late_reader, *writers])
    assert [client.read() for client in [waiter, *writers]] == ["OK"] * 17
    assert reader("DBSIZE") == 1001


def test_a_reply_that_the_log_frees_during_its_clients_script_leaves(start_kvd, faulty_disk):
    server = start_kvd(busy_reply_threshold=10, **faulty_disk.settings())
    writer, reader, operator = (server.client(timeout=5) for _ in range(3))
    with faulty_disk.failing("write", "stall"):
        writer.send("SET", "hot", 1)
        wait_until(lambda: operator.info()["clients_waiting_for_log"] == 1)
        reader.send_bytes(b"GET hot\r\nEVAL 'while true do end' 0\r\n")
        wait_until(lambda: str(operator.attempt("PING")).startswith("BUSY"))
    assert writer.read() == "OK"
    operator("SCRIPT", "KILL")
    assert reader.read() == b"1"


def stuck_child(server, client, disk):
    """Starts a checkpoint on a disk that stalls, with the log off."""
    client("BGSAVE")
    wait_until(lambda: "dump-" in "".join(disk.names()))
    return children(server)[0]


def is_gone(pid):
    try:
        return pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_a_killed_child_costs_only_its_checkpoint(start_kvd, faulty_disk):
    server = start_kvd(appendonly=False, save="", **faulty_disk.settings())
    client = server.client()
    client("SET", "key", 1)
    client("SAVE")
    with faulty_disk.failing("write", "stall"):
        child = stuck_child(server, client, faulty_disk)
        assert len(os.listdir(f"/proc/{child}/fd")) <= 5, "it has kept the server's descriptors"
        assert client.attempt("BGSAVE") == "ERR Background save already in progress"
        assert client("INCR", "key") == 2
        os.kill(child, signal.SIGKILL)
    assert "killed by signal 9" in wait_for_checkpoint(client)["rdb_last_bgsave_error"]
    assert faulty_disk.names() == ["dump.rdb.zst"]
    assert checkpoint(client)["rdb_last_bgsave_status"] == "ok"


@pytest.mark.parametrize("kill", [False, True])
def test_a_hung_child_does_not_outlive_the_server(start_kvd, faulty_disk, kill):
    server = start_kvd(appendonly=False, save="3600 1", **faulty_disk.settings())
    client = server.client()
    client("SET", "key", 1)
    with faulty_disk.failing("fsync", "stall"):
        child = stuck_child(server, client, faulty_disk)
        os.kill(child, signal.SIGSTOP)
    assert client("INCR", "key") == 2
    server.signal(signal.SIGKILL if kill else signal.SIGTERM)
    wait_until(lambda: is_gone(child))
    server.wait()
    assert server.start().call("GET", "key") == (None if kill else b"2")
    assert not [name for name in faulty_disk.names() if name.endswith(".tmp")]


def test_a_failed_fork_is_reported_and_the_log_goes_on(make_kvd, scratch):
    if sanitized():
        pytest.skip("the sanitizers need processes of their own")
    server = make_kvd()
    if os.getuid() == 0:  # The limit on processes does not bind root.
        scratch.chmod(0o755)
        server.home.chmod(0o777)
        server.executable = shutil.copy(server.executable, server.home)
        server.wrapper = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                          "--pdeathsig", "KILL"]
    client = server.start().client()
    client("SET", "before", 1)
    assert checkpoint(client)["rdb_last_bgsave_status"] == "ok"
    assert run(*server.wrapper, "prlimit", "--pid", server.pid, "--nproc=1:").returncode == 0
    assert "fork: Resource temporarily unavailable" in checkpoint(client)["rdb_last_bgsave_error"]
    assert client("SET", "after", 1) == "OK"
    assert server.restart(kill=True).call("EXISTS", "before", "after") == 2
