"""Runs kvd-load."""
import contextlib
import json
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from .errors import refusal
from .server import Server

Step = tuple[str, str]  # A request and its reply, as kvd-load takes them.


@dataclass(frozen=True)
class Load:
    """The fields after `steps` are kvd-load's options."""

    steps: list[Step]
    keys: int = 1
    connections: int = 50
    depth: int = 1
    first: int | None = None
    count: int | None = None
    seconds: float | None = None
    rate: int | None = None
    zipf: float | None = None
    seed: int | None = None
    sequential: bool = False
    read_through: bool = False
    tls: bool = False

    def arguments(self) -> list[str]:
        words = []
        for name, value in vars(self).items():
            option = "--" + name.replace("_", "-")
            if value is True:
                words.append(option)
            elif name != "steps" and value is not None and value is not False:
                words += [option, str(value)]
        return words + [text for step in self.steps for text in step]


def each_key(step: Step, keys: int, first: int = 0) -> Load:
    """One request for every key, in order and as fast as the server takes them."""
    return Load([step], keys, connections=2, depth=min(keys, 128), first=first, count=keys,
                sequential=True)


@dataclass(frozen=True)
class Outcome:
    transport: str
    operations: int
    requests: int
    misses: int
    seconds: float
    cpu_seconds: float
    server_cpu_seconds: float
    median_us: int
    worst_us: int


class Running:
    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process

    def wait(self) -> Outcome:
        output, complaint = self._process.communicate()
        if self._process.returncode != 0:
            raise refusal(complaint.decode(errors="replace").strip()
                          or f"kvd-load ended with status {self._process.returncode}")
        return Outcome(**json.loads(output.splitlines()[-1]))

    def stop(self) -> Outcome:
        self._process.terminate()
        return self.wait()


class Generator:
    def __init__(self, program: Path) -> None:
        self._program = program
        self._seed = 0

    @contextlib.contextmanager
    def start(self, server: Server, load: Load) -> Iterator[Running]:
        """Yields once the load is under way."""
        if load.seed is None:
            # Drawing the same keys again would find them in the processor's caches.
            self._seed += 1
            load = replace(load, seed=self._seed)
        port = server.settings["tls-port"] if load.tls else server.port
        argv = [str(self._program), "--port", str(port), "--pid", str(server.pid)]
        # Unbuffered, so that reading the first line takes nothing away from communicate().
        with subprocess.Popen(argv + load.arguments(), stdout=subprocess.PIPE, bufsize=0,
                              stderr=subprocess.PIPE) as process:
            try:
                assert process.stdout is not None
                process.stdout.readline()
                yield Running(process)
            finally:
                process.kill()

    def run(self, server: Server, load: Load) -> Outcome:
        with self.start(server, load) as running:
            return running.wait()
