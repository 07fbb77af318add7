"""kvdump against redis-check-rdb, on a file that Redis wrote."""
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from .. import data
from ..bench import Bench, Scenario
from ..errors import BenchError
from ..load import each_key
from ..rows import BASELINE, SUBJECT, Row, Score
from ..server import Server

COMMANDS = ["check", "prefixes"]
ROUNDS = 3


def _time(bench: Bench, rows: Sequence[Row], name: str, argv: list[str | Path]) -> None:
    if not bench.wants(*rows):
        return
    with bench.attempt(rows, name):
        began = time.monotonic()
        done = subprocess.run(["taskset", "-c", str(bench.server_cpu), *argv], text=True,
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        seconds = time.monotonic() - began
        if done.returncode != 0:
            raise BenchError(f"ended with status {done.returncode}: {done.stderr.strip()}")
        for row in rows:
            bench.record(row, name, seconds)


def _read_file(bench: Bench, rows: Sequence[Row]) -> None:
    with bench.fleet(rows, only=BASELINE) as fleet:
        fleet.fill(each_key(data.put_with_ttl(data.SESSION), bench.count(1_000_000)))
        fleet.prepare(Server.snapshot)
        for server in fleet.servers:
            file = server.folder / "dump.rdb"
            for _ in range(min(ROUNDS, bench.rounds)):
                _time(bench, rows, BASELINE, ["redis-check-rdb", file])
                for row, command in zip(rows, COMMANDS):
                    _time(bench, [row], SUBJECT, [bench.build_dir / "kvdump", command, file])


SCENARIOS = [Scenario([Row(f"kvdump-{command}", f"kvdump {command} of 1M sessions", "s",
                           Score.FASTER, 2) for command in COMMANDS], _read_file)]
