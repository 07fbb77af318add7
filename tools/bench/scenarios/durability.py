"""What the log costs while it is written, and when it is replayed."""
import os
from collections.abc import Sequence
from dataclasses import replace

from .. import data
from ..bench import Bench, Scenario
from ..load import Load, each_key
from ..programs import Settings
from ..rows import Row, Score, rate_row
from ..server import Server

EVERYSEC = rate_row("set-everysec", "SET, everysec, 1M keys, depth 16", 3, 4.5)
ALWAYS = Row("set-always", "SET, always, depth 1", "requests/s", Score.MORE, 1.8, 3, True)
READ_BESIDE = Row("get-beside-always", "Median GET beside 4 always writers", "µs", Score.SHARE,
                  0.25, charted=True)
READ_ALONE = Row("get-alone", "Median GET with no writers", "µs", Score.SHARE)
REPLAY = Row("restart-log", "Restart from a log of 5M writes to 1M keys", "s", Score.FASTER, 3, 6,
             True)

LOG_ON: Settings = {"appendonly": "yes", "appendfsync": "everysec"}


def _writing(bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(1_000_000)
    half = keys // 2
    reader = Load([data.get()], half, connections=1, seconds=bench.seconds(0.2))

    def read(row: Row, server: Server) -> None:
        bench.record(row, server.name, bench.generator.run(server, reader).median_us)

    def read_beside_writers(server: Server) -> None:
        writers = Load([data.put()], half, connections=4, first=half)
        with bench.generator.start(server, writers) as writing:
            read(READ_BESIDE, server)
            writing.stop()

    with bench.fleet(rows, LOG_ON) as fleet:
        fleet.fill(each_key(data.put(), keys))
        # A round lasts a second so that it includes a sync.
        fleet.rate(EVERYSEC, Load([data.put()], keys, depth=16), seconds=1, rounds=5)
        fleet.prepare(lambda server: server.configure("appendfsync", "always"))
        # The first synced write also pays for whatever was not synced before.
        fleet.fill(each_key(data.put(), 1))
        bench.settle()
        fleet.rate(ALWAYS, Load([data.put()], keys), seconds=0.3, per_cpu=False)
        fleet.interleave(READ_BESIDE, read_beside_writers)
        fleet.interleave(READ_ALONE, lambda server: read(READ_ALONE, server))


def _flush_files(server: Server) -> None:
    for path in filter(os.path.isfile, server.folder.rglob("*")):
        with path.open("rb") as file:
            os.fsync(file.fileno())


def _replay(bench: Bench, rows: Sequence[Row]) -> None:
    keys = bench.count(1_000_000)
    with bench.fleet(rows, LOG_ON) as fleet:
        fleet.fill(replace(each_key(data.put(), keys), count=5 * keys))
        fleet.prepare(_flush_files)
        fleet.once(REPLAY, Server.restart)


SCENARIOS = [Scenario([EVERYSEC, ALWAYS, READ_BESIDE, READ_ALONE], _writing),
             Scenario([REPLAY], _replay)]
