"""Each type of collection, as a million small ones and as one with a million members."""
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..bench import Bench, Fleet, Scenario
from ..data import KEY
from ..load import Load, Step, each_key
from ..rows import Row, Score, rate_row
from .pauses import free_lazily, pause_rows

ROUNDS = 5


@dataclass(frozen=True)
class Shape:
    name: str
    title: str
    build: Step
    read: list[Step]
    write: list[Step]  # These leave the size as it was.
    memory_share: float = 1


def _eight(words: str) -> str:
    return " ".join(words.replace("#", str(number)) for number in range(8))


# Values and members have 10 bytes, and the field names of small hashes 6.
SMALL = [
    Shape("hash", "hashes of 8 fields", (f"HSET {KEY} " + _eight("field# #{hex:9}"), ":8"),
          [(f"HGET {KEY} field4", "$4{hex:9}")], [(f"HSET {KEY} field4 4{{hex:9}}", ":0")], 0.75),
    Shape("list", "lists of 8", (f"RPUSH {KEY} " + _eight("#{hex:9}"), ":8"),
          [(f"LRANGE {KEY} 0 -1", "*8 " + _eight("$#{hex:9}"))],
          [(f"RPUSH {KEY} 8{{hex:9}}", ":*"), (f"LPOP {KEY}", "${any:1}{hex:9}")]),
    Shape("set", "sets of 8", (f"SADD {KEY} " + _eight("m#{hex:8}"), ":8"),
          [(f"SISMEMBER {KEY} m4{{hex:8}}", ":1")],
          [(f"SADD {KEY} m8{{hex:8}}", ":*"), (f"SREM {KEY} m8{{hex:8}}", ":*")]),
    Shape("intset", "sets of 8 integers", (f"SADD {KEY} " + _eight("1#{id:6}"), ":8"),
          [(f"SISMEMBER {KEY} 14{{id:6}}", ":1")],
          [(f"SADD {KEY} 18{{id:6}}", ":*"), (f"SREM {KEY} 18{{id:6}}", ":*")]),
    Shape("zset", "sorted sets of 8", (f"ZADD {KEY} " + _eight("1#0 m#{hex:8}"), ":8"),
          [(f"ZSCORE {KEY} m4{{hex:8}}", "$140"), (f"ZRANK {KEY} m4{{hex:8}}", ":4")],
          [(f"ZADD {KEY} 145 m8{{hex:8}}", ":*"), (f"ZREM {KEY} m8{{hex:8}}", ":*")]),
]

LARGE = [
    Shape("hash", "hash of 1M fields", ("HSET large m{id:9} {hex:10}", ":1"),
          [("HGET large m{id:9}", "${hex:10}")], [("HSET large m{id:9} {hex:10}", ":0")]),
    Shape("list", "list of 1M", ("RPUSH large m{hex:9}", ":*"),
          [("LRANGE large 0 7", "*8 " + _eight("$m{any:9}"))],
          [("RPUSH large m{hex:9}", ":*"), ("LPOP large", "$m{any:9}")]),
    Shape("set", "set of 1M", ("SADD large m{id:9}", ":1"),
          [("SISMEMBER large m{id:9}", ":1")],
          [("SADD large n{id:9}", ":*"), ("SREM large n{id:9}", ":*")]),
    Shape("zset", "sorted set of 1M", ("ZADD large 1{id:9} m{id:9}", ":1"),
          [("ZSCORE large m{id:9}", "$1{id:9}"), ("ZRANK large m{id:9}", ":id")],
          [("ZADD large 1{id:9} {next}m{id:9}", ":0")]),
]


def _commands(steps: list[Step]) -> str:
    return " and ".join(request.split()[0] for request, _ in steps)


def _rows(shape: Shape, name: str, title: str, unit: str) -> list[Row]:
    return [Row(f"{name}-memory", f"{title}: memory", unit, Score.SHARE, shape.memory_share),
            rate_row(f"{name}-read", f"{title}: {_commands(shape.read)}"),
            rate_row(f"{name}-write", f"{title}: {_commands(shape.write)}")]


def _measure(fleet: Fleet, shape: Shape) -> None:
    memory_row, read_row, write_row = fleet.rows[:3]
    count = fleet.bench.count(1_000_000)
    empty: dict[str, int] = {}
    fleet.prepare(lambda server: empty.update({server.name: server.resident_bytes()}))
    fleet.fill(each_key(shape.build, count))
    reads = Load(shape.read, count, depth=16)
    fleet.fill(replace(reads, count=count // 10))
    fleet.bench.settle(0.5)
    fleet.once(memory_row, lambda server: (server.resident_bytes() - empty[server.name]) / count)
    fleet.rate(read_row, reads, rounds=ROUNDS)
    fleet.rate(write_row, Load(shape.write, count, depth=16), rounds=ROUNDS)


def _small(shape: Shape, bench: Bench, rows: Sequence[Row]) -> None:
    with bench.fleet(rows) as fleet:
        _measure(fleet, shape)


def _large(shape: Shape, bench: Bench, rows: Sequence[Row]) -> None:
    with bench.fleet(rows) as fleet:
        _measure(fleet, shape)
        fleet.each(rows[3:], partial(free_lazily, bench, rows[3:], ["UNLINK", "large"]))


SCENARIOS = [
    *(Scenario(_rows(shape, f"small-{shape.name}", f"1M {shape.title}", "bytes/key"),
               partial(_small, shape)) for shape in SMALL),
    *(Scenario(_rows(shape, f"large-{shape.name}", f"A {shape.title}", "bytes/member")
               + pause_rows(f"unlink-{shape.name}", f"UNLINK of a {shape.title}"),
               partial(_large, shape)) for shape in LARGE),
]
