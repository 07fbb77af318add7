"""Speed and memory for strings, with the log off."""
import subprocess
from collections.abc import Sequence
from functools import partial

from .. import data
from ..bench import Bench, Fleet, Scenario
from ..errors import Unsupported
from ..load import Load, each_key
from ..programs import IO_BACKEND, Settings
from ..rows import BASELINE, SUBJECT, Row, Score, rate_row
from ..server import free_port

GET_1 = rate_row("get-1", "GET, 5M keys, depth 1", 1.6, 1.8)
SET_1 = rate_row("set-1", "SET, 5M keys, depth 1", 1.6, 1.8)
GET_16 = rate_row("get-16", "GET, 5M keys, depth 16", 3.5, 5)
SET_16 = rate_row("set-16", "SET, 5M keys, depth 16", 3.5, 5)
ONE_CLIENT = Row("one-connection", "GET, one connection", "requests/s", Score.MORE, 1)
MANY_CLIENTS = rate_row("many-connections", "GET, 1,000 connections")
MGET = rate_row("mget", "MGET of 100 keys")
SCRIPT = rate_row("script", "EVALSHA of a GET and a SET")
MEMORY_PLAIN = Row("memory-plain", "Memory, 5M keys", "bytes/key", Score.VALUE, 72, 62, True)
MEMORY_TTL = Row("memory-ttl", "Memory, 5M keys with a TTL", "bytes/key", Score.VALUE, 80, 68, True)

SCRIPT_TEXT = ("local old = redis.call('GET', KEYS[1]) "
               "redis.call('SET', KEYS[1], ARGV[1]) return old")


def measure_bytes_per_key(fleet: Fleet, row: Row, keys: int, value: str = data.VALUE) -> None:
    # Reads let an index that is still being rehashed finish, and free its old table.
    fleet.fill(Load([data.get(value)], keys, connections=2, depth=128, count=keys // 5))
    fleet.bench.settle()
    fleet.once(row, lambda server: server.resident_bytes() / keys)


def _script(fleet: Fleet, keys: int) -> None:
    digests: set[str] = set()
    fleet.prepare(lambda server: digests.add(server("SCRIPT", "LOAD", SCRIPT_TEXT)))
    for digest in list(digests)[:1]:
        call = f"EVALSHA {digest} 1 {data.KEY} {data.VALUE}", f"${data.VALUE}"
        fleet.rate(SCRIPT, Load([call], keys, depth=16))


def _plain(bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(5_000_000)
    mget = ("MGET " + " {next}".join([data.KEY] * 100),
            "*100 $" + " ${next}".join([data.VALUE] * 100))
    with bench.fleet(rows) as fleet:
        fleet.fill(each_key(data.put(), keys))
        measure_bytes_per_key(fleet, MEMORY_PLAIN, keys)
        fleet.rate(GET_1, Load([data.get()], keys), 0.25)
        fleet.rate(SET_1, Load([data.put()], keys), 0.25)
        fleet.rate(GET_16, Load([data.get()], keys, depth=16), 0.25)
        fleet.rate(SET_16, Load([data.put()], keys, depth=16), 0.25)
        fleet.rate(ONE_CLIENT, Load([data.get()], keys, connections=1), per_cpu=False)
        fleet.rate(MANY_CLIENTS, Load([data.get()], keys, connections=1000), 0.2)
        fleet.rate(MGET, Load([mget], keys))
        if bench.wants(SCRIPT):
            _script(fleet, keys)


def _with_ttl(bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(5_000_000)
    with bench.fleet(rows) as fleet:
        fleet.fill(each_key(data.put_with_ttl(), keys))
        measure_bytes_per_key(fleet, MEMORY_TTL, keys)


def _large_values(size: int, full_keys: int, bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(full_keys, least=4)
    value = data.sized_value(size)
    with bench.fleet(rows) as fleet:
        fleet.fill(Load([data.put(value)], keys, connections=4, count=keys, sequential=True))
        for row, step in zip(rows, [data.get(value), data.put(value)]):
            fleet.rate(row, Load([step], keys), 0.15)


def _tls(bench: Bench, rows: Sequence[Row]) -> None:
    certificate, key = bench.scratch / "certificate.pem", bench.scratch / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=localhost",
                    "-keyout", key, "-out", certificate], check=True, capture_output=True)

    def settings() -> Settings:
        return {"tls-port": free_port(), "tls-cert-file": certificate, "tls-key-file": key,
                "tls-auth-clients": "no"}

    keys = bench.count(100_000)
    with bench.fleet(rows, settings) as fleet:
        started = {SUBJECT, BASELINE, *(server.name for server in fleet.servers)}
        for name in bench.results.versions.keys() - started:
            bench.excuse(rows, name, Unsupported("does not start with TLS"))
        fleet.fill(each_key(data.put(), keys))
        fleet.rate(rows[0], Load([data.get()], keys, tls=True))


def _epoll(bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(1_000_000)
    with bench.fleet(rows, {IO_BACKEND: "epoll"}) as fleet:
        fleet.fill(each_key(data.put(), keys))
        for row, depth in zip(rows, [1, 16]):
            fleet.rate(row, Load([data.get()], keys, depth=depth))


SCENARIOS = [
    Scenario([GET_1, SET_1, GET_16, SET_16, ONE_CLIENT, MANY_CLIENTS, MGET, SCRIPT, MEMORY_PLAIN],
             _plain),
    Scenario([MEMORY_TTL], _with_ttl),
    Scenario([rate_row("get-4k", "GET, 100k values of 4 KiB"),
              rate_row("set-4k", "SET, 100k values of 4 KiB")],
             partial(_large_values, 4096, 100_000)),
    Scenario([rate_row("get-1m", "GET, 400 values of 1 MiB"),
              rate_row("set-1m", "SET, 400 values of 1 MiB")],
             partial(_large_values, 2**20, 400)),
    Scenario([rate_row("tls", "GET over TLS, 100k keys")], _tls),
    Scenario([rate_row("epoll-1", "GET with kvd on epoll, 1M keys, depth 1"),
              rate_row("epoll-16", "GET with kvd on epoll, 1M keys, depth 16")], _epoll),
]
