"""How long big jobs hold up the event loop."""
import contextlib
import time
from collections.abc import Iterator, Sequence
from functools import partial

from .. import data
from ..bench import Bench, Scenario
from ..errors import BenchError
from ..load import Load, each_key
from ..rows import SUBJECT, Row, Score
from ..server import Server

POLL_S = 0.02


def pause_rows(name: str, title: str) -> list[Row]:
    return [Row(f"pause-{name}", f"{title}: longest turn", "CPU ms", Score.VALUE, 2),
            Row(f"ping-{name}", f"{title}: worst PING", "ms", Score.VALUE)]


@contextlib.contextmanager
def watching(bench: Bench, rows: Sequence[Row], server: Server) -> Iterator[None]:
    """Records the pauses during the block, in a pair of pause_rows()."""
    turn_row, ping_row = rows
    if server.name == SUBJECT:
        server.configure("latency-monitor-threshold", 1000)
        server("CONFIG", "RESETSTAT")
    with bench.generator.start(server, Load([data.PING], connections=1, rate=4000)) as pinging:
        yield
        bench.settle(0.3)
        bench.record(ping_row, server.name, pinging.stop().worst_us / 1000)
    if server.name == SUBJECT:
        with bench.attempt([turn_row], SUBJECT):
            longest_us = int(server.info("stats", "eventloop_cpu_max_usec"))
            bench.record(turn_row, SUBJECT, longest_us / 1000)


def free_lazily(bench: Bench, rows: Sequence[Row], command: list[str], server: Server) -> None:
    server.require_redis_like("lazyfree_pending_objects")
    with watching(bench, rows, server):
        server(*command)
        server.wait_until(lambda: server.info("memory", "lazyfree_pending_objects") == "0",
                          "memory to be freed", POLL_S)
    if server.key_count() != 0:
        raise BenchError(f"{command[0]} left keys behind")


def _grow(bench: Bench, rows: Sequence[Row]) -> None:
    def measure(server: Server) -> None:
        with watching(bench, rows, server):
            bench.generator.run(server, each_key(data.put(), bench.count(20_000_000)))

    with bench.fleet(rows, only=SUBJECT) as fleet:
        fleet.each(rows, measure)


def _expire(bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(1_000_000)

    def measure(server: Server) -> None:
        server.require_redis_like("SET with PXAT")
        # A tenth of the work tells how far ahead the deadline must lie.
        trial = bench.generator.run(server, each_key(data.put_with_ttl(), keys // 10))
        due = time.time() + 20 * trial.seconds + 0.5
        expiring = f"SET {data.KEY} {data.VALUE} PXAT {round(due * 1000)}", "+OK"
        bench.generator.run(server, each_key(expiring, keys))
        with watching(bench, rows, server):
            if time.time() > due:
                raise BenchError("the keys fell due before they were all written")
            server.wait_until(lambda: server.key_count() == 0, "keys to expire", POLL_S)

    with bench.fleet(rows) as fleet:
        fleet.each(rows, measure)


def _halve(bench: Bench, rows: Sequence[Row], server: Server) -> None:
    server.configure("maxmemory-policy", "allkeys-lru")
    limit = int(server.info("memory", "used_memory")) // 2

    def fits() -> bool:
        used = int(server.info("memory", "used_memory"))
        used -= int(server.info("memory", "mem_not_counted_for_evict"))
        return used <= limit * 1.02 or server.key_count() == 0

    with watching(bench, rows, server):
        server.configure("maxmemory", limit)
        server.wait_until(fits, "eviction", POLL_S)


def _shrink(bench: Bench, rows: Sequence[Row]) -> None:
    with bench.fleet(rows) as fleet:
        fleet.fill(each_key(data.put(), bench.count(1_000_000)))
        fleet.each(rows, partial(_halve, bench, rows))


def _flush(bench: Bench, rows: Sequence[Row]) -> None:
    with bench.fleet(rows) as fleet:
        fleet.fill(each_key(data.put(), bench.count(2_000_000)))
        fleet.each(rows, partial(free_lazily, bench, rows, ["FLUSHALL", "ASYNC"]))


SCENARIOS = [
    Scenario(pause_rows("grow", "Growing to 20M keys"), _grow),
    Scenario(pause_rows("expire", "1M keys expire at once"), _expire),
    Scenario(pause_rows("halve", "Halving maxmemory, 1M keys"), _shrink),
    Scenario(pause_rows("flush", "FLUSHALL ASYNC, 2M keys"), _flush),
]
