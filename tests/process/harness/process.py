"""Child processes whose output is kept, whose crashes are noticed and that never outlive us."""
import concurrent.futures
import contextlib
import functools
import os
import pathlib
import re
import signal
import subprocess

from .waiting import wait_until

ROOT = pathlib.Path(__file__).resolve().parents[3]
BUILD_DIR = pathlib.Path(os.environ.get("KVD_BUILD_DIR", ROOT / "build" / "release")).resolve()

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|:\d+:\d+: runtime error: ")

# The parent-death signal follows the thread that forked, so one lasting thread does all forking.
_spawner = concurrent.futures.ThreadPoolExecutor(max_workers=1)


def program(name):
    """The path of one of the project's programs."""
    path = BUILD_DIR / name
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not built; KVD_BUILD_DIR names the build folder")
    return path


@functools.cache
def sanitized():
    """Whether kvd was built with a sanitizer, which changes its speed and its use of memory."""
    return re.search(rb"__[at]san_init", program("kvd").read_bytes()) is not None


def run(*argv, timeout=60, text=True, **options):
    """Runs a program to its end and captures its output. Only a crash fails the test."""
    result = subprocess.run([str(word) for word in argv], capture_output=True, timeout=timeout,
                            text=text, **options)
    stderr = result.stderr if text else result.stderr.decode(errors="replace")
    assert result.returncode >= 0 and not SANITIZER_REPORT.search(stderr), stderr
    return result


class Process:
    """A background program in a process group of its own. Its output goes to `log_path`."""

    def __init__(self, argv, log_path, env=None, **popen_options):
        self.argv = argv
        self.log_path = pathlib.Path(log_path)
        self.env = env or {}
        self.popen_options = popen_options
        self.popen = None
        self._exit_expected = False
        self._log_start = 0

    def start(self):
        assert not self.running(), "already running"
        self._reap()
        argv = ["setpriv", "--pdeathsig", "KILL", *map(str, self.argv)]
        options = {"cwd": self.log_path.parent, "stdin": subprocess.DEVNULL, **self.popen_options}
        with open(self.log_path, "ab") as log:
            self._log_start = log.tell()
            self.popen = _spawner.submit(subprocess.Popen, argv, stdout=log, stderr=log,
                                         env={**os.environ, **self.env}, start_new_session=True,
                                         **options).result()
        self._exit_expected = False
        return self

    @property
    def pid(self):
        return self.popen.pid

    def running(self):
        # WNOWAIT keeps the id reserved, so that _reap() cannot signal a stranger's group.
        return (self.popen is not None and self.popen.returncode is None
                and os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None)

    def log(self, all_runs=False):
        """The output since the latest start, or since the first."""
        start = 0 if all_runs else self._log_start
        return self.log_path.read_bytes()[start:].decode(errors="replace")

    def wait_for_log(self, pattern, timeout=20):
        return wait_until(lambda: re.search(pattern, self.log()), timeout, f"log line {pattern!r}")

    def signal(self, number):
        assert self.running(), f"{self.argv[0]} has ended:\n{self.log()}"
        os.kill(self.pid, number)

    def wait(self, timeout=30):
        """Waits for an exit that the test expects, and returns its status."""
        wait_until(lambda: not self.running(), timeout, f"the exit of {self.argv[0]}")
        self._exit_expected = True
        self._reap()
        return self.popen.returncode

    def kill(self):
        self.signal(signal.SIGKILL)
        assert self.wait() == -signal.SIGKILL, self.log()

    def close(self):
        """Ends the process, and fails if it had crashed or a sanitizer reported."""
        if self.popen is None:
            return
        self._reap()
        log = self.log(all_runs=True)
        assert not SANITIZER_REPORT.search(log), f"sanitizer report:\n{log[-12000:]}"

    def _reap(self):
        if self.popen is None or self.popen.returncode is not None:
            return
        ended_by_itself = not self.running()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        status = self.popen.wait()
        if ended_by_itself and not self._exit_expected:
            assert status == 0, f"{self.argv[0]} died with status {status}:\n{self.log()[-12000:]}"
