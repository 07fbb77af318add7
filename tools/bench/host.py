"""What Linux tells about the machine and its processes, and where they may run."""
import contextlib
import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path


def _kilobytes(path: str, name: str) -> int | None:
    """A "Name: 12 kB" line as bytes, or None once the process has let go of its memory."""
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        if match := re.search(rf"^{name}:\s+(\d+) kB", Path(path).read_text(), re.MULTILINE):
            return int(match[1]) * 1024
    return None


def resident_bytes(pid: int) -> int | None:
    return _kilobytes(f"/proc/{pid}/status", "VmRSS")


def proportional_bytes(pid: int) -> int | None:
    """Resident memory with each shared page split among its users."""
    return _kilobytes(f"/proc/{pid}/smaps_rollup", "Pss")


def cpu_seconds(pid: int) -> float:
    """The CPU time of the threads that the process has now."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def children(pid: int) -> list[int]:
    found = []
    for name in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            after_name = Path(f"/proc/{name}/stat").read_bytes().rpartition(b")")[2]
            if int(after_name.split()[1]) == pid:
                found.append(int(name))
    return found


def pin(pid: int, cpus: Iterable[int]) -> None:
    """Moves every thread that can be moved; the kernel places io_uring's workers itself."""
    for thread in Path(f"/proc/{pid}/task").glob("*"):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(int(thread.name), cpus)


def pick_cpus() -> tuple[int, int]:
    """A CPU for the servers and one for the load, on different cores if there are two."""
    allowed = sorted(os.sched_getaffinity(0))

    def core(cpu: int) -> str:
        path = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        return path.read_text() if path.exists() else str(cpu)

    apart = [cpu for cpu in allowed if core(cpu) != core(allowed[-1])]
    return allowed[-1], (apart or allowed)[0]


def _file_system(folder: Path) -> str:
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    above = [mount for mount in reversed(mounts) if folder.resolve().is_relative_to(mount[1])]
    if not above:
        return "an unknown file system"  # A chroot does not list the mount that it is inside.
    return max(above, key=lambda mount: len(mount[1]))[2]


def describe(folder: Path) -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpuinfo, re.MULTILINE)
    memory = (_kilobytes("/proc/meminfo", "MemTotal") or 0) / 2**30
    huge = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    huge_mode = re.findall(r"\[(\w+)\]", huge.read_text())[0] if huge.exists() else "absent"
    return (f"{model[1] if model else platform.machine()}, {os.cpu_count()} "
            f"{'virtual ' if ' hypervisor' in cpuinfo else ''}CPUs, {memory:.0f} GiB, "
            f"Linux {platform.release().partition('-')[0]}, {_file_system(folder)}, "
            f"transparent huge pages: {huge_mode}")
