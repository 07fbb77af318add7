"""The benchmark's own checks. No test here depends on how fast anything is."""
import json
import os
import re
import socketserver
import sys
import threading
from xml.etree import ElementTree

import pytest

from harness import BUILD_DIR, ROOT, free_port, program, run

pytestmark = pytest.mark.once

SET = ["SET k{id:3} {hex:32}{fill:100000}", "+OK"]
GET = ["GET k{id:3}", "${hex:32}{fill:100000}"]
EACH_KEY = ["--keys", 20, "--count", 20, "--sequential", "--connections", 2, "--depth", 4]


def load(port, *arguments):
    return run(program("kvd-load"), "--port", port, *arguments)


def outcome(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout.splitlines()[-1])


def bench(*arguments):
    return run(sys.executable, "-m", "tools.bench", *arguments, cwd=ROOT,
               env={**os.environ, "KVD_BUILD_DIR": str(BUILD_DIR)})


@pytest.mark.parametrize("transport", [[], ["--epoll"]], ids=["default", "epoll"])
def test_the_generator_notices_any_value_that_is_not_the_one_it_wrote(redis_server, transport):
    port, redis = redis_server.port, redis_server.client()
    assert outcome(load(port, *transport, *EACH_KEY, *SET, *GET))["requests"] == 40
    assert redis("DBSIZE") == 20

    for damage in (["SETRANGE", "k007", 50_000, "!"], ["APPEND", "k007", "!"], ["DEL", "k007"],
                   ["COPY", "k008", "k007", "REPLACE"], ["SET", "k007", "short"]):
        outcome(load(port, *transport, *EACH_KEY, *SET))
        redis(*damage)
        result = load(port, *transport, *EACH_KEY, *GET)
        assert result.returncode == 1, damage
        assert "wrong reply" in result.stderr and "k007" in result.stderr


@pytest.mark.parametrize("step, shown", [(["NOSUCH", ":*"], "unknown command"),
                                         (["INCR n", ":id"], ":1"), (["PING", "+OK"], "+PONG")])
def test_the_generator_shows_a_wrong_reply(redis_server, step, shown):
    result = load(redis_server.port, "--count", 1, *step)
    assert result.returncode == 1 and shown in result.stderr


@pytest.mark.parametrize("answer, complaint", [(b"+OK\r\n+OK\r\n", "for no request"),
                                               (b"+O", "closed a connection")])
def test_the_generator_notices_a_surplus_or_missing_reply(answer, complaint):
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            for reply in (b"+PONG\r\n", answer):
                self.request.recv(100)
                self.request.sendall(reply)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        result = load(server.server_address[1], "--connections", 1, "--count", 1, "X", "+OK")
    assert result.returncode == 1 and complaint in result.stderr


def test_read_through_counts_the_misses_that_the_server_counts(redis_server):
    result = outcome(load(redis_server.port, "--keys", 1000, "--count", 5000, "--zipf", 0.9,
                          "--read-through",
                          "GET k{id:3}", "${hex:8}", "SET k{id:3} {hex:8}", "+OK"))
    assert 0 < result["misses"] < 2500
    assert result["misses"] == int(redis_server.info("stats")["keyspace_misses"])


def test_the_generator_speaks_tls(start_redis, certificates):
    port = free_port()
    start_redis(tls_port=port, tls_auth_clients="no", **certificates.settings())
    assert outcome(load(port, "--tls", *EACH_KEY, *SET, *GET))["requests"] == 40


def test_a_tiny_run_prints_ratios_and_says_what_a_rival_lacks(scratch):
    result = bench("get-16", "snapshot-size", "--scale", 0.001, "--rounds", 2, "--dir", scratch,
                   "--save", scratch / "run.json",
                   "--rival", "plain=redis-server --bind 127.0.0.1 --port {port} --save ''")
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(r"^get-16 .* \d+\.\d\dx +≥ 3.5x, aim 5x +(met|aim met|MISSED)", result.stdout,
                     re.MULTILINE)
    assert re.search(r"^snapshot-size .*skipped .*x smaller .*plain lacks snapshots", result.stdout,
                     re.MULTILINE)
    assert [path.name for path in scratch.iterdir()] == ["run.json"]


def saved_run(path, rows):
    cells = {name: {"kvd": {"samples": kvd}, "redis": {"samples": redis}}
             for name, (kvd, redis) in rows.items()}
    path.write_text(json.dumps({"format": 1, "runs": [{
        "date": "2000-01-01", "machine": "a <machine>", "scale": 1, "rows": cells,
        "versions": {"kvd": "kvd 1", "redis": "Redis 7"}}]}))
    return path


def test_the_page_takes_each_row_from_its_last_run_and_keeps_its_own_text(scratch):
    first = saved_run(scratch / "1.json", {"get-1": ([1], [1]), "restart-log": ([2], [4]),
                                           "misses-lru": ([8], [10]), "memory-ttl": ([81], [199])})
    second = saved_run(scratch / "2.json", {"get-1": ([20, 90, 19], [10, 30, 10])})
    page = scratch / "performance.md"
    original = (ROOT / "docs/performance.md").read_text()
    page.write_text(original)

    assert bench("--from", first, second, "--page", page, "--label", "redis=Old").returncode == 0
    text = page.read_text()
    assert "- kvd: kvd 1.\n- redis: Old.\n" in text
    assert "| 20 | 10 | 2.00x | ≥ 1.6x, aim 1.8x | aim met |" in text
    assert "| 2 | 4 | 2.00x faster | ≥ 3x, aim 6x | MISSED |" in text
    assert "| 8 | 10 | 0.80x | ≤ 0.9x, aim 0.75x | met |" in text
    assert "| 81 | 199 |  | ≤ 80, aim 68 | MISSED |" in text
    assert text.split("<!--")[0] == original.split("<!--")[0]
    assert text.split("-->")[-1] == original.split("-->")[-1]
    assert "2.0x" in ElementTree.parse(scratch / "performance.svg").getroot().itertext()


@pytest.mark.parametrize("arguments, complaint", [(["nosuch"], "no row is called nosuch"),
                                                  (["--rival", "x"], "expected NAME=COMMAND"),
                                                  (["--from", __file__], "not a file of")])
def test_bad_usage_is_named(arguments, complaint):
    result = bench(*arguments)
    assert result.returncode == 2 and complaint in result.stderr
