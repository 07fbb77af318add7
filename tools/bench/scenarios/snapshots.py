"""Two million sessions: their memory, and what it takes to save and load them."""
from collections.abc import Sequence
from functools import partial

from .. import data, host
from ..bench import Bench, Scenario
from ..errors import BenchError
from ..load import Load, each_key
from ..programs import SNAPSHOTS
from ..rows import Row, Score, rate_row
from ..server import Server
from .strings import measure_bytes_per_key

MEMORY = Row("memory-session", "Memory, 2M sessions", "bytes/key", Score.VALUE, 305, 280, True)
TOUCH = rate_row("session-touch", "A session's GET plus EXPIRE")
TIME = Row("snapshot-time", "Snapshot of 2M sessions: time", "s", Score.FASTER, 5, 10, True)
SIZE = Row("snapshot-size", "Snapshot of 2M sessions: size", "MB", Score.FASTER, 6, 7, True)
RESTART = Row("restart-snapshot", "Restart from the snapshot", "s", Score.FASTER, 4, 10, True)
FORK = Row("fork-pause", "Fork pause", "ms", Score.FASTER, 10, 30, True)
REFORK = Row("fork-pause-again", "Fork pause 5 s after a snapshot under writes", "ms",
             Score.FASTER, 10, 30)
EXTRA = Row("snapshot-memory", "Extra memory in a snapshot under 50k writes/s", "MB", Score.SHARE,
            0.25, 0.1, True)


def _fork_ms(server: Server) -> float:
    return int(server.info("stats", "latest_fork_usec")) / 1000


def _save(bench: Bench, server: Server) -> None:
    bench.record(TIME, server.name, server.snapshot())
    bench.record(SIZE, server.name, server.stored_bytes() / 1e6)
    with bench.attempt([FORK], server.name):
        server.require_redis_like("a fork")
        bench.record(FORK, server.name, _fork_ms(server))
    if bench.wants(RESTART):
        with bench.attempt([RESTART], server.name):
            bench.record(RESTART, server.name, server.restart())


def _memory_together(parent: int, children: list[int]) -> int | None:
    """None if a child ended meanwhile: its shared pages would have been counted twice."""
    sizes = [host.proportional_bytes(pid) for pid in [*children, parent]]
    if None in sizes or None in map(host.resident_bytes, children):
        return None
    return sum(filter(None, sizes))


def _extra_bytes_in_snapshot(server: Server) -> int:
    before = _memory_together(server.pid, [])
    if before is None:
        raise BenchError("the server has exited")
    sizes = [before]
    children: list[int] = []

    def sample() -> bool:
        children[:] = children or host.children(server.pid)
        sizes.append(_memory_together(server.pid, children) or 0)
        return not server.saving()

    server("BGSAVE")
    server.wait_until(sample, "BGSAVE", poll_s=0.04)
    return max(sizes) - before


def _save_under_writes(bench: Bench, keys: int, server: Server) -> None:
    server.require_redis_like("a fork")
    writers = Load([data.put_with_ttl(data.SESSION)], keys, connections=20, depth=25, rate=50_000)
    with bench.generator.start(server, writers) as writing:
        bench.settle(0.3)
        extra = _extra_bytes_in_snapshot(server)
        if bench.wants(REFORK):
            bench.settle(5)
            server("BGSAVE")
            server.wait_until(lambda: bool(host.children(server.pid)) or not server.saving(),
                              "the fork")
            bench.record(REFORK, server.name, _fork_ms(server))
        written = writing.stop()
    bench.record(EXTRA, server.name, extra / 1e6, per_second=written.requests / written.seconds)
    server.kill()  # Or its child would take CPU time from the next server.


def _sessions(bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(2_000_000)
    touch = [data.get(data.SESSION), (f"EXPIRE {data.KEY} {data.TTL_S}", ":1")]
    with bench.fleet(rows, {SNAPSHOTS: "yes"}) as fleet:
        fleet.fill(each_key(data.put_with_ttl(data.SESSION), keys))
        measure_bytes_per_key(fleet, MEMORY, keys, data.SESSION)
        fleet.rate(TOUCH, Load(touch, keys))
        fleet.each([TIME, SIZE, FORK, RESTART], partial(_save, bench))
        fleet.each([EXTRA, REFORK], partial(_save_under_writes, bench, keys))


SCENARIOS = [Scenario([MEMORY, TOUCH, TIME, SIZE, RESTART, FORK, REFORK, EXTRA], _sessions)]
