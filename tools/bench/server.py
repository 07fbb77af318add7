"""One running server, in a folder of its own and pinned to one CPU."""
import contextlib
import os
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from . import host
from .client import PATIENCE_S, Client
from .errors import BenchError, Unsupported
from .programs import Program, Settings

POLL_S = 0.002


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Server:
    def __init__(self, program: Program, settings: Settings, home: Path, cpu: int) -> None:
        self.program = program
        self.name = program.name
        self.settings = settings
        self.folder = home / "data"
        self.port = free_port()
        self.pid = 0
        self._argv = ["setpriv", "--pdeathsig", "KILL", "taskset", "-c", str(cpu),
                      *program.argv(self.port, settings)]
        self._log = home / "output"
        self._process: subprocess.Popen[bytes] | None = None
        self._client: Client | None = None

    def start(self) -> float:
        """Returns the seconds from the start of the process to the first answer to a read.

        Only the main thread may call it: the server dies with the thread that started it.
        """
        self.folder.mkdir(mode=0o700, exist_ok=True)
        began = time.monotonic()
        with self._log.open("w") as log:
            self._process = subprocess.Popen(self._argv, cwd=self.folder, stdout=log, stderr=log,
                                             stdin=subprocess.DEVNULL, start_new_session=True)
        self.pid = self._process.pid
        self.wait_until(self._answers, "a first reply")
        return time.monotonic() - began

    def _answers(self) -> bool:
        try:
            self("GET", "absent")
        except ConnectionError:
            self._disconnect()
            return False
        except BenchError as error:
            if "LOADING" not in str(error):
                raise
            return False
        return True

    def _disconnect(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def kill(self) -> None:
        self._disconnect()
        if self._process is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            self._process.wait()
            self._process = None

    def close(self) -> None:
        self.kill()
        shutil.rmtree(self._log.parent, ignore_errors=True)

    def restart(self) -> float:
        """Kills the server and times its start, which must bring every key back."""
        keys = self.key_count()
        self.kill()
        self.wait_until(self._port_is_free, "the port to come free")
        seconds = self.start()
        if self.key_count() != keys:
            raise BenchError(f"{self.key_count()} of {keys} keys came back after a restart")
        return seconds

    def _port_is_free(self) -> bool:
        # The kernel may close a killed process's io_uring, and with it the listener, late.
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) != 0

    def wait_until(self, done: Callable[[], bool], what: str, poll_s: float = POLL_S) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not done():
            if self._process is not None and self._process.poll() is not None:
                last_words = " ".join(self._log.read_text(errors="replace").splitlines()[-3:])
                raise BenchError(f"exited with status {self._process.returncode}: {last_words}")
            if time.monotonic() > deadline:
                raise BenchError(f"waited {PATIENCE_S} s for {what}")
            time.sleep(poll_s)

    def __call__(self, *words: object) -> str:
        if self._client is None:
            self._client = Client(self.port)
        return self._client(*words)

    def require_redis_like(self, feature: str) -> None:
        if not self.program.like_redis:
            raise Unsupported(f"lacks {feature}")

    def configure(self, name: str, value: object) -> None:
        self.require_redis_like("CONFIG SET")
        self("CONFIG", "SET", name, value)

    def info(self, section: str, name: str) -> str:
        self.require_redis_like(name)
        for line in self("INFO", section).splitlines():
            if line.startswith(name + ":"):
                return line.partition(":")[2]
        raise Unsupported(f"lacks {name}")

    def key_count(self) -> int:
        return int(self("DBSIZE"))

    def resident_bytes(self) -> int:
        resident = host.resident_bytes(self.pid)
        if resident is None:
            raise BenchError("the server has exited")
        return resident

    def stored_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.folder.rglob("*") if path.is_file())

    def saving(self) -> bool:
        if self.info("persistence", "rdb_bgsave_in_progress") != "0":
            return True
        if self.info("persistence", "rdb_last_bgsave_status") != "ok":
            raise BenchError("BGSAVE failed")
        return False

    def snapshot(self) -> float:
        """Returns the seconds that it took."""
        stored = self._snapshot_files()
        began = time.monotonic()
        if self.program.like_redis:
            self("BGSAVE")
            self.wait_until(lambda: not self.saving(), "BGSAVE", poll_s=0.005)
        else:
            self("SAVE")
        seconds = time.monotonic() - began
        if not self._snapshot_files() - stored:
            raise BenchError("the server reported a snapshot, but there is no new file")
        return seconds

    def _snapshot_files(self) -> set[tuple[str, int]]:
        return {(path.name, path.stat().st_mtime_ns) for path in self.folder.glob("dump.*")}
