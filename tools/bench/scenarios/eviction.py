"""Servers at their memory limit."""
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from .. import data
from ..bench import Bench, Scenario
from ..load import Load, each_key
from ..programs import Settings
from ..rows import Row, Score, rate_row
from ..server import Server

MIB = 2**20
SMALLEST_LIMIT = 8 * MIB

WRITES = rate_row("set-evicting", "SET under constant eviction, depth 16")
SHIFT = Row("memory-shift", "Memory after values grow from 150 to 600 bytes", "× maxmemory",
            Score.VALUE, 1.15, 1.05, True)


def _limited(limit: int, policy: str) -> Settings:
    return {"maxmemory": limit, "maxmemory-policy": f"allkeys-{policy}"}


def _writes(bench: Bench, rows: Sequence[Row]) -> None:
    limit = bench.count(64 * MIB, SMALLEST_LIMIT)
    with bench.fleet(rows, _limited(limit, "lru")) as fleet:
        fleet.fill(each_key(data.put(), limit // 48))  # Keys and values alone reach the limit.
        fleet.rate(WRITES, Load([data.put()], 10**10, depth=16))


def _shift(bench: Bench, rows: Sequence[Row]) -> None:
    limit = bench.count(512 * MIB, SMALLEST_LIMIT)
    small_keys = limit // 166
    with bench.fleet(rows, _limited(limit, "random")) as fleet:
        fleet.fill(each_key(data.put(data.sized_value(150)), small_keys))
        fleet.fill(each_key(data.put(data.sized_value(600)), 2 * limit // 616, first=small_keys))
        bench.settle()
        fleet.once(SHIFT, lambda server: server.resident_bytes() / limit)


def _misses(policy: str, bench: Bench, rows: Sequence[Row]) -> None:
    limit = bench.count(24 * MIB, SMALLEST_LIMIT)
    keys = limit // 24
    value = data.sized_value(100)
    # What a key's age tells depends on the pace, so all servers get the same keys at the same rate.
    reads = Load([data.get(value), data.put(value)], keys, connections=4, depth=32, zipf=0.9,
                 read_through=True, rate=100_000)

    def measure(server: Server) -> None:
        bench.generator.run(server, replace(reads, count=keys, seed=1))
        outcome = bench.generator.run(server, replace(reads, count=keys // 3, seed=2))
        bench.record(rows[0], server.name, 100 * outcome.misses / outcome.operations,
                     per_second=outcome.operations / outcome.seconds, keys=server.key_count())

    with bench.fleet(rows, _limited(limit, policy)) as fleet:
        fleet.prepare(measure)


SCENARIOS = [
    Scenario([WRITES], _writes),
    Scenario([SHIFT], _shift),
    *(Scenario([Row(f"misses-{policy}", f"Misses, Zipf 0.9, allkeys-{policy}", "%", Score.SHARE,
                    0.9, 0.75, True)], partial(_misses, policy)) for policy in ("lru", "lfu")),
]
