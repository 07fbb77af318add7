"""Many clients, rude clients and hostile surroundings."""
import errno
import os
import resource
import shutil
import socket
import struct
import time

import pytest

from harness import ROOT, Client, encode, program, run, sanitized, wait_until

REFUSE_IO_URING = """
import os, seccomp, sys
rules = seccomp.SyscallFilter(seccomp.ALLOW)
rules.add_rule(seccomp.ERRNO(int(sys.argv[1])), "io_uring_setup")
rules.load()
os.execvp(sys.argv[2], sys.argv[2:])
"""


def reset(client):
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.close()


@pytest.mark.both_backends
def test_ten_thousand_connections_are_served_and_cost_little(start_kvd):
    count = 10_000
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < count + 500:
        pytest.skip(f"the limit on open files is {hard}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    server = start_kvd(maxclients=count + 10)
    before = server.info()["used_memory_rss"]
    clients = [Client(server.port) for _ in range(count)]
    try:
        for client in clients:
            client.send("INCR", "n")
        assert sorted(client.read() for client in clients) == list(range(1, count + 1))
        assert sanitized() or server.info()["used_memory_rss"] - before < count * 2048
    finally:
        for client in clients:
            reset(client)
    wait_until(lambda: server.info()["connected_clients"] == 1)


@pytest.mark.both_backends
def test_running_out_of_descriptors_turns_clients_away_and_passes(start_kvd):
    # It inherits so many descriptors that they run out before maxclients is reached.
    server = start_kvd(wrapper=["prlimit", "--nofile=256", "bash", "-c",
                                'for i in {1..180}; do exec {fd}</dev/null; done; exec "$@"', "-"])
    operator = server.client()
    operator("SET", "a", 1)
    crowd = [server.client() for _ in range(100)]
    assert crowd[-1].read_until_closed().startswith(b"-ERR")
    turns = operator.info()["eventloop_cycles"]
    time.sleep(0.3)
    assert operator.info()["eventloop_cycles"] - turns < 300  # It does not spin.
    assert operator("INCR", "a") == 2
    for client in crowd:
        client.close()
    wait_until(lambda: server.client().attempt("GET", "a") == b"2")


def test_a_low_descriptor_limit_lowers_maxclients(start_kvd):
    server = start_kvd(wrapper=["prlimit", "--nofile=256"])
    assert server.info()["maxclients"] == 192
    assert "Lowered maxclients" in server.log()
    assert "not able" in str(server.client().attempt("CONFIG", "SET", "maxclients", 1000))


@pytest.mark.both_backends
def test_clients_that_vanish_leave_nothing_behind(start_kvd):
    server = start_kvd(appendfsync="always")
    operator = server.client()
    for i in range(100):
        for request in [encode("SET", "half", "x" * 100_000)[:-9], encode("SET", f"held:{i}", 1),
                        b"WATCH a\r\nMULTI\r\nSET half 1\r\n", b"BLPOP queue 0\r\nSET half 1\r\n",
                        b"SUBSCRIBE news\r\n", b"MONITOR\r\n"]:
            client = server.client()
            client.send_bytes(request)
            reset(client) if i % 2 else client.close()
    wait_until(lambda: operator.info()["connected_clients"] == 1, 5,
               lambda: operator("CLIENT", "LIST"))
    info = operator.info()
    assert info["blocked_clients"] == info["pubsub_channels"] == 0
    assert info["clients_waiting_for_log"] == 0 and info["mem_clients_normal"] < 50_000
    assert operator("EXISTS", "half") == 0


@pytest.mark.both_backends
def test_a_quiet_client_is_served_in_the_middle_of_a_greedy_pipeline(start_kvd):
    server = start_kvd()
    greedy, quiet = server.client(), server.client()
    count = 20_000
    greedy("MSET", "a", "ab" * 200, "b", "ba" * 200)
    greedy.send_bytes(b"LCS a b LEN\r\nINCR done\r\n" * count)  # Seconds of work.
    first = int(wait_until(lambda: quiet("GET", "done")))
    assert first <= int(quiet("GET", "done")) < count


@pytest.mark.once
def test_the_wall_clock_may_jump_both_ways(start_kvd, scratch):
    offset = scratch / "offset"

    def jump(seconds):
        (scratch / "new").symlink_to(str(seconds))
        (scratch / "new").replace(offset)

    jump(0)
    shim = scratch / "clock_shim.so"
    run("cc", "-shared", "-fPIC", "-o", shim, ROOT / "tests/process/clock_shim.c", check=True)
    server = start_kvd(timeout=600, env={"LD_PRELOAD": str(shim), "CLOCK_OFFSET_LINK": str(offset)})
    client, blocked = server.client(), server.client()
    client.pipeline([("SET", "hour", 1, "EX", 3600), ("SET", "week", 1, "EX", 7 * 86400)])
    blocked.send("BLPOP", "queue", 600)

    jump(86400)
    wait_until(lambda: client("DBSIZE") == 1)
    assert not blocked.has_input()  # Time-outs follow the steady clock.

    jump(-86400)
    assert client("TTL", "week") > 7 * 86400
    assert client("BLPOP", "other", 0.05) is None
    client("SET", "brief", 1, "PX", 50)
    wait_until(lambda: client("DBSIZE") == 1 and client.info()["aof_unsynced_bytes"] == 0)
    assert server.restart(kill=True).call("KEYS", "*") == [b"week"]


@pytest.mark.once
@pytest.mark.parametrize("refusal", [errno.EPERM, errno.ENOSYS])
def test_a_refused_io_uring_falls_back_unless_it_was_demanded(make_kvd, refusal):
    wrapper = ["/usr/bin/python3", "-c", REFUSE_IO_URING, refusal]
    server = make_kvd(wrapper=wrapper, io_backend="auto").start()
    assert server.info()["io_backend"] == "epoll"
    server.call("SET", "a", 1)
    assert server.restart(kill=True).call("GET", "a") == b"1"
    assert "io_uring" in make_kvd(wrapper=wrapper, io_backend="io_uring").start_refused()


@pytest.mark.once
def test_an_unprivileged_user_with_no_locked_memory_is_served(start_kvd, scratch):
    wrapper = ["prlimit", "--memlock=0"]
    if os.geteuid() == 0:
        wrapper += ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                    "--pdeathsig=KILL"]
        scratch.chmod(0o777)
    server = start_kvd(io_backend="auto", wrapper=wrapper, dir=scratch / "data",
                       executable=shutil.copy(program("kvd"), scratch))
    assert server.client().pipeline([("SET", "a", 1), ("SAVE",), ("INCR", "a")]) == ["OK", "OK", 2]
    assert server.restart(kill=True).call("GET", "a") == b"2"


@pytest.mark.once
def test_a_limit_on_address_space_still_leaves_room_for_data(start_kvd):
    client = start_kvd(wrapper=["prlimit", f"--as={2 << 30}"]).client()
    assert set(client.pipeline([("SET", i, "x" * 1000) for i in range(20_000)])) == {"OK"}
