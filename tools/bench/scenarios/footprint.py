"""The two ends of the scale: a server with nothing to do, and one with 50 million keys."""
import contextlib
import time
from collections.abc import Sequence

from .. import data, host
from ..bench import Bench, Scenario
from ..client import Client
from ..load import each_key
from ..rows import SUBJECT, Row, Score, ratio
from ..server import Server

IDLE_MEMORY = Row("idle-memory", "An empty server: memory", "MB", Score.VALUE, 15)
IDLE_CPU = Row("idle-cpu", "An empty server: CPU", "% of a core", Score.VALUE, 0.2)
IDLE_CLIENT = Row("idle-connection", "An idle connection", "bytes", Score.VALUE, 2000)
GROWTH = [
    Row("growth-memory", "From 5M to 50M keys: memory per key", "× as much", Score.VALUE, 1.1),
    Row("growth-save", "From 5M to 50M keys: snapshot time per key", "× as much", Score.VALUE,
        1.25),
    Row("growth-load", "From 5M to 50M keys: restart time per key", "× as much", Score.VALUE, 1.25),
]


def _empty(bench: Bench, rows: Sequence[Row]) -> None:
    before: dict[str, tuple[float, float]] = {}

    def clocks(server: Server) -> tuple[float, float]:
        return host.cpu_seconds(server.pid), time.monotonic()

    def cpu_percent(server: Server) -> float:
        cpu, wall = (now - then for now, then in zip(clocks(server), before[server.name]))
        return 100 * cpu / wall

    with bench.fleet(rows) as fleet:
        bench.settle(0.5)
        fleet.each([IDLE_CPU], lambda server: before.update({server.name: clocks(server)}))
        bench.settle(2)
        fleet.once(IDLE_CPU, cpu_percent)
        fleet.once(IDLE_MEMORY, lambda server: server.resident_bytes() / 1e6)


def _connections(bench: Bench, rows: Sequence[Row]) -> None:
    count = bench.count(4000)

    def bytes_each(server: Server) -> float:
        before = server.resident_bytes()
        with contextlib.ExitStack() as stack:
            for _ in range(count):
                stack.enter_context(contextlib.closing(Client(server.port)))("PING")
            bench.settle(1)
            after = server.resident_bytes()
        return (after - before) / count

    with bench.fleet(rows, {"maxclients": count + 100}) as fleet:
        fleet.once(IDLE_CLIENT, bytes_each)


def _growth(bench: Bench, rows: Sequence[Row]) -> None:
    def costs_per_key(server: Server, keys: int) -> list[float]:
        present = server.key_count()
        bench.generator.run(server, each_key(data.put(), keys - present, first=present))
        bench.settle()
        return [cost / keys
                for cost in (server.resident_bytes(), server.snapshot(), server.restart())]

    def measure(server: Server) -> None:
        keys = bench.count(5_000_000)
        small, large = costs_per_key(server, keys), costs_per_key(server, 10 * keys)
        for row, unit, before, after in zip(GROWTH, [1, 1e9, 1e9], small, large):
            bench.record(row, server.name, ratio(after, before),  # Details: bytes or nanoseconds.
                         before=before * unit, after=after * unit)

    with bench.fleet(rows, only=SUBJECT) as fleet:
        fleet.each(rows, measure)


SCENARIOS = [Scenario([IDLE_MEMORY, IDLE_CPU], _empty), Scenario([IDLE_CLIENT], _connections),
             Scenario(GROWTH, _growth)]
