"""The harness notices what it promises to notice."""
import signal

import pytest

from harness import Error, Process, free_port, wait_until

pytestmark = pytest.mark.once


def test_a_crash_fails_the_test(scratch):
    process = Process(["sleep", "60"], scratch / "log").start()
    process.signal(signal.SIGUSR1)
    wait_until(lambda: not process.running())
    with pytest.raises(AssertionError, match="died with status"):
        process.close()


def test_a_sanitizer_report_fails_the_test(scratch):
    process = Process(["echo", "a.c:1:2: runtime error: overflow"], scratch / "log").start()
    assert process.wait() == 0
    with pytest.raises(AssertionError, match="sanitizer report"):
        process.close()


def test_the_client_reads_both_protocols_and_tls(start_redis, certificates):
    server = start_redis(requirepass="secret", tls_port=free_port(), **certificates.settings())
    server.restart(kill=True)
    assert server.client().pipeline([("HSET", "h", "f", 1), ("GET", "none")]) == [1, None]
    client = server.client(resp=3, tls=certificates.context())
    assert client("HGETALL", "h") == {b"f": b"1"}
    assert client.raw("HGETALL", "h") == b"%1\r\n$1\r\nf\r\n$1\r\n1\r\n"
    assert client.info()["db0"]["keys"] == 1
    with pytest.raises(Error, match="^WRONGTYPE"):
        client("GET", "h")
