"""Requests on the wire: framing, pipelines and bad input."""
import random
import socket

import pytest

from harness import encode, wait_until

pytestmark = pytest.mark.both_backends


def test_requests_may_arrive_in_any_pieces(client):
    rng = random.Random(1)
    values = [rng.randbytes(rng.choice([0, 1, 9, 10, 99, 100, 5000, 70000])) for _ in range(100)]
    stream = b"".join(encode("ECHO", value) + b"\r\nPING\r\n" for value in values)
    while stream:
        size = rng.choice([1, 2, 7, 100, 20000])
        client.send_bytes(stream[:size])
        client.has_input(timeout=0.0002)
        stream = stream[size:]
    for value in values:
        assert (client.read(), client.read()) == (value, "PONG")


def test_inline_and_malformed_requests_are_answered_as_redis_does(kvd, redis_server):
    for request in [
        b"ECHO \"a\\x41\\n\\\"\"\r\n", b"ECHO 'it\\'s'\n", b"  \r\n\nECHO a\"b c\"\r\n",
        b"ECHO \"open\r\n", b"ECHO \"a\"b\r\n", b"*0\r\n*-1\r\nPING\r\n", b"*x\r\n", b"*01\r\n",
        b"*99999999999\r\n", b"*1\r\n+PING\r\n", b"*1\r\n$-1\r\n", b"*1\r\n$536870913\r\n",
        b"PING\r\n*1\r\n$x\r\n", b"a" * 70000, b"*" + b"1" * 70000, b"*1\r\n$" + b"1" * 70000,
        encode("NO\r\nSUCH", "a\nb", "x" * 200, "y"), encode("CLIENT", "bad\r\nword"),
    ]:
        answers = []
        for server in kvd, redis_server:
            client = server.client()
            client.send_bytes(request + (b"QUIT\r\n" if request.endswith(b"\n") else b""))
            answers.append(client.read_until_closed())
        assert answers[0] == answers[1], request[:60]


def test_announced_sizes_allocate_nothing(kvd):
    for _ in range(20):
        kvd.client().send_bytes(b"*1000000000\r\n$500000000\r\nabc")
    wait_until(lambda: kvd.info()["total_net_input_bytes"] > 500)
    assert kvd.info()["used_memory"] < 10 << 20


def test_a_huge_pipeline_completes_before_any_reply_is_read(start_kvd):
    client = start_kvd(maxmemory="16mb").client()
    count = 200_000
    client("SET", "key", "v" * 100)
    client.send_bytes((encode("INCR", "n") + encode("GET", "key")) * count)
    expected = b"".join(b":%d\r\n$100\r\n%s\r\n" % (i + 1, b"v" * 100) for i in range(count))
    assert client.read_bytes(len(expected)) == expected


def test_large_values_and_long_requests_round_trip(client):
    value = random.Random(2).randbytes(9 << 20)
    assert client.pipeline([("SET", "a", value), ("GET", "a"), ("PING",)]) == ["OK", value, "PONG"]
    assert client("RPUSH", "list", *range(200_000)) == 200_000


def test_large_arguments_are_whole_in_any_position_and_in_the_log(kvd, client):
    a, b, c = (random.Random(size).randbytes(size) for size in (70_000, 1 << 20, 3_000_001))
    for command in [("SET", "x", a), ("SET", "x", b, "EX", 1000), ("SET", "y", c), ("SET", c, a),
                    ("MSET", "z", b, "z", c, "w", a), ("CLIENT", "PAUSE", 100), ("SET", "v", b),
                    ("MULTI",), ("SET", "u", c), ("EXEC",), ("SETNX", "u", b)]:
        client(*command)
    assert client("EVAL", "return ARGV[1]", 0, b) == b
    keys = ["x", "y", c, "z", "w", "v", "u"]
    assert client("MGET", *keys) == [b, c, a, c, a, b, c]
    assert kvd.restart(kill=True).call("MGET", *keys) == [b, c, a, c, a, b, c]


def test_a_client_that_has_finished_sending_still_gets_its_replies(client):
    client.send_bytes(encode("SET", "a", "x" * 100_000) + encode("GET", "a") * 100)
    client.socket.shutdown(socket.SHUT_WR)
    assert client.read_until_closed().count(b"$100000\r\n") == 100


def test_nothing_runs_after_quit(kvd, client):
    client.send_bytes(b"SET a 1\r\nQUIT\r\nSET b 1\r\n")
    assert client.read_until_closed() == b"+OK\r\n+OK\r\n"
    assert kvd.call("KEYS", "*") == [b"a"]


def test_a_unix_socket_serves_and_is_removed(start_kvd, scratch):
    path = scratch / "kvd.sock"
    server = start_kvd(port=0, unixsocket=path, unixsocketperm=700)
    assert b"flags=U" in server.call("CLIENT", "INFO")
    assert path.stat().st_mode & 0o777 == 0o700
    server.stop()
    assert not path.exists()


def test_missing_features_are_named(client):
    for command, feature in [
        ("XADD s * a b", "streams"), ("PFADD h a", "HyperLogLog"), ("GEOADD g 1 1 a", "geo"),
        ("FCALL f 0", "functions"), ("MODULE LIST", "modules"), ("ACL LIST", "ACL"),
        ("CLIENT TRACKING on", "tracking"), ("CLUSTER INFO", "cluster"),
    ]:
        assert f"{feature}" in str(client.attempt(*command.split())).partition("not support")[2]
