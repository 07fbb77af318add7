"""What scenarios work with: the chosen rows, the scale, and fleets of servers to measure.

A server that fails or lacks a feature loses its figure for the rows at hand, with the reason, and
the run goes on. Only a rival may lack a feature; for kvd that is a failure.
"""
import contextlib
import itertools
import math
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from . import host
from .errors import BenchError, Unsupported
from .load import Generator, Load
from .programs import Program, Settings
from .results import Cell, Results
from .rows import SUBJECT, Row
from .server import Server

ROUND_S = 0.1


@dataclass
class Bench:
    programs: list[Program]
    chosen: set[str]
    rounds: int
    build_dir: Path
    scratch: Path
    server_cpu: int
    load_cpu: int
    results: Results

    def __post_init__(self) -> None:
        self.generator = Generator(self.build_dir / "kvd-load")

    def wants(self, *rows: Row) -> bool:
        return any(row.name in self.chosen for row in rows)

    def count(self, full: int, least: int = 100) -> int:
        return max(round(full * self.results.scale), least)

    def seconds(self, full: float) -> float:
        """Times shrink more slowly than counts, so that a small run still measures something."""
        return full * math.sqrt(min(self.results.scale, 1))

    def settle(self, full_seconds: float = 1) -> None:
        time.sleep(self.seconds(full_seconds))

    def record(self, row: Row, name: str, sample: float, **details: float) -> None:
        if self.wants(row):
            cell = self.results.cell(row, name)
            cell.samples.append(sample)
            for key, value in details.items():
                cell.details.setdefault(key, []).append(round(value, 3))

    def excuse(self, rows: Sequence[Row], name: str, error: Exception) -> None:
        failed = name == SUBJECT or not isinstance(error, Unsupported)
        for row in filter(self.wants, rows):
            self.results.rows.setdefault(row.name, {})[name] = Cell(note=str(error), failed=failed)

    @contextlib.contextmanager
    def attempt(self, rows: Sequence[Row], name: str) -> Iterator[None]:
        try:
            yield
        except (BenchError, OSError) as error:
            self.excuse(rows, name, error)

    @contextlib.contextmanager
    def fleet(self, rows: Sequence[Row], settings: Settings | Callable[[], Settings] = {},
              only: str | None = None) -> Iterator["Fleet"]:
        """Starts an empty server of each program, for the sake of these rows."""
        fleet = Fleet(self, rows)
        with contextlib.ExitStack() as stack:
            for program in self.programs:
                if only not in (None, program.name):
                    continue
                with self.attempt(rows, program.name):
                    server = Server(program, settings() if callable(settings) else settings,
                                    Path(tempfile.mkdtemp(dir=self.scratch)), self.server_cpu)
                    stack.callback(server.close)
                    server.start()
                    fleet.servers.append(server)
            yield fleet


class Fleet:
    """Servers with the same settings and data. Only one is under load while a row is timed."""

    def __init__(self, bench: Bench, rows: Sequence[Row]) -> None:
        self.bench = bench
        self.rows = rows
        self.servers: list[Server] = []

    def prepare(self, work: Callable[[Server], object]) -> None:
        """Does untimed work on all servers at once, on both CPUs. Those that fail drop out."""
        bench = self.bench
        for server in self.servers:
            host.pin(server.pid, [bench.server_cpu, bench.load_cpu])
        pool = ThreadPoolExecutor(len(self.servers) or 1)
        jobs = [(server, pool.submit(work, server)) for server in self.servers]
        pool.shutdown(wait=False)
        self.servers = []
        for server, job in jobs:
            with bench.attempt([row for row in self.rows if self._pending(row, server)],
                               server.name):
                job.result()
                host.pin(server.pid, [bench.server_cpu])
                self.servers.append(server)

    def _pending(self, row: Row, server: Server) -> bool:
        return server.name not in self.bench.results.rows.get(row.name, {})

    def fill(self, load: Load) -> None:
        self.prepare(lambda server: self.bench.generator.run(server, load))

    def each(self, rows: Sequence[Row], measure: Callable[[Server], object]) -> None:
        """Runs a measurement that records these rows itself, on one server after another."""
        if self.bench.wants(*rows):
            for server in self.servers:
                with self.bench.attempt(rows, server.name):
                    measure(server)

    def once(self, row: Row, measure: Callable[[Server], float]) -> None:
        self.each([row], lambda server: self.bench.record(row, server.name, measure(server)))

    def interleave(self, row: Row, measure: Callable[[Server], object],
                   rounds: int | None = None) -> None:
        """Runs rounds in which the servers take turns, in an order that alternates."""
        if not self.bench.wants(row):
            return
        orders = itertools.cycle([self.servers, self.servers[::-1]])
        for order in itertools.islice(orders, min(rounds or self.bench.rounds, self.bench.rounds)):
            for server in order:
                if not self.bench.results.cell(row, server.name).note:
                    with self.bench.attempt([row], server.name):
                        measure(server)

    def rate(self, row: Row, load: Load, seconds: float = ROUND_S, rounds: int | None = None,
             per_cpu: bool = True) -> None:
        """Measures requests for each second of the server's CPU time, or of the clock."""
        timed = replace(load, seconds=self.bench.seconds(seconds))

        def measure(server: Server) -> None:
            outcome = self.bench.generator.run(server, timed)
            spent = outcome.server_cpu_seconds if per_cpu else outcome.seconds
            if spent <= 0 or outcome.requests == 0:
                raise BenchError("the round was too short to measure")
            self.bench.record(row, server.name, outcome.requests / spent,
                              per_second=outcome.requests / outcome.seconds,
                              server_busy=outcome.server_cpu_seconds / outcome.seconds,
                              load_busy=outcome.cpu_seconds / outcome.seconds)

        self.interleave(row, measure, rounds)


@dataclass(frozen=True)
class Scenario:
    """Rows that share their servers and data."""

    rows: Sequence[Row]
    run: Callable[[Bench, Sequence[Row]], None]
