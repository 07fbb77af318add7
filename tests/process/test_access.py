"""Passwords, and what a client can do without one."""
import contextlib
import re

import pytest

from harness import Client, encode, program, wait_until

PASSWORD = "s3cret-word"


def test_the_handshake_is_answered_as_redis_does(start_kvd, start_redis):
    for settings in {}, {"requirepass": PASSWORD}:
        servers = start_kvd(**settings), start_redis(**settings)
        for script in [
            f"GET a;NOSUCH;GET;MULTI;EXEC;AUTH x;AUTH {PASSWORD}x;AUTH {PASSWORD};GET a",
            f"AUTH other {PASSWORD};AUTH a b c;AUTH default {PASSWORD};AUTH x;GET a;RESET;GET a",
            "HELLO 4;HELLO x;HELLO 3 AUTH default;HELLO 3 AUTH other x;HELLO 2 SETNAME;PING",
        ]:
            commands = [line.split() for line in script.split(";")]
            ours, theirs = (s.client(password=None).pipeline(commands, raw=True) for s in servers)
            assert ours == theirs


def test_hello_logs_in_names_the_client_and_switches_protocol(start_kvd):
    client = start_kvd(requirepass=PASSWORD).client(password=None)
    assert str(client.attempt("HELLO", 3)).startswith("NOAUTH")
    hello = client("HELLO", 3, "AUTH", "default", PASSWORD, "SETNAME", "app")
    assert (hello[b"proto"], hello[b"version"]) == (3, b"7.2.0")
    assert client.raw("GET", "a") == b"_\r\n"
    assert client("CLIENT", "GETNAME") == b"app"


def test_secret_flags_do_not_stay_in_the_list_of_processes(spawn, scratch):
    server = spawn(program("kvd"), "--requirepass", PASSWORD, f"--masterauth={PASSWORD}",
                   f"--tls-key-file-pass {PASSWORD}", "--port", "0", "--dir", scratch / "data",
                   "--unixsocket", scratch / "socket")
    server.wait_for_log("Ready to accept")
    with open(f"/proc/{server.pid}/cmdline") as file:
        shown = file.read()
    assert PASSWORD not in shown and "--port\0" "0\0" in shown
    with Client(str(scratch / "socket"), password=PASSWORD) as client:
        assert client("PING") == "PONG"


def test_a_password_is_never_shown(start_kvd):
    server = start_kvd(requirepass=PASSWORD, slowlog_log_slower_than=0, loglevel="debug")
    monitor, client = server.client(), server.client()
    monitor("MONITOR")
    client("AUTH", PASSWORD)
    client("HELLO", 2, "AUTH", "default", PASSWORD)
    client("CONFIG", "SET", "requirepass", PASSWORD, "masterauth", PASSWORD)
    client.pipeline([("MULTI",), ("AUTH", "default", PASSWORD), ("EXEC",), ("ECHO", "end")])
    shown = [monitor.read()]
    while "end" not in shown[-1]:
        shown.append(monitor.read())
    for text in str(shown), str(client("SLOWLOG", "GET", -1)):
        assert "(redacted)" in text and PASSWORD not in text
    assert PASSWORD not in server.log() + str(client("INFO", "all"))


@pytest.mark.parametrize("request_start, fault", [(b"*11\r\n", b"multibulk"),
                                                  (b"*1\r\n$16385\r\n", b"bulk")])
def test_a_stranger_may_send_only_tiny_requests(start_kvd, request_start, fault):
    client = start_kvd(requirepass=PASSWORD).client(password=None)
    client.send_bytes(request_start)
    assert client.read_until_closed() == (
        b"-ERR Protocol error: unauthenticated %s length\r\n" % fault)


def test_a_large_request_may_follow_auth_in_one_pipeline(start_kvd):
    client = start_kvd(requirepass=PASSWORD).client(password=None)
    assert client.pipeline([("AUTH", PASSWORD), ("SET", "a", "x" * 20000)]) == ["OK", "OK"]


def test_a_stranger_cannot_pile_up_replies(start_kvd):
    server = start_kvd(requirepass=PASSWORD)
    client = server.client(password=None)
    with contextlib.suppress(ConnectionError):
        client.send_bytes(encode("GET", "a") * 1_000_000)
    wait_until(lambda: re.search("passed client-(output|query)-buffer-limit", server.log()))


@pytest.mark.parametrize("head", [b"POST / HTTP/1.1", b"GET / HTTP/1.1", b"SET /a HTTP/1.0",
                                  b"PING\r\nHost: example.org"])
def test_an_http_request_is_dropped_before_its_body_runs(kvd, client, head):
    client.send_bytes(head + b"\r\n\r\nSET stolen 1\r\n")
    assert client.read_until_closed() == b""
    assert kvd.call("DBSIZE") == 0
    assert "HTTP" in kvd.log()
