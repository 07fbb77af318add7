"""Disks that fill up, fail and stall, for a server under test.

Each is mounted in a namespace of its own, which only that server enters, so that no mount outlives
the test. A test is skipped where the system allows no such thing.
"""
import contextlib
import os
import pathlib
import sys

import pytest

from .process import run
from .waiting import wait_until

UNSHARE = ["unshare", "--map-root-user", "--mount"]


class Disk:
    """`path` is where the test sees the disk's files."""

    def __init__(self, spawn, mount, argv):
        if run(*UNSHARE, "true").returncode != 0:
            pytest.skip("user namespaces are not allowed here")
        mount.mkdir()
        self._mount = mount
        self._holder = spawn(*UNSHARE, *argv)
        process = pathlib.Path(f"/proc/{self._holder.pid}")
        wait_until(lambda: not self._holder.running()
                   or f" {mount} " in (process / "mounts").read_text())
        assert self._holder.running(), self._holder.log()
        self.path = process / "root" / mount.relative_to("/")

    def settings(self):
        """For start_kvd(**disk.settings())."""
        return {"dir": self._mount, "wrapper": ["nsenter", "--user", "--mount",
                                                "--preserve-credentials", "-t", self._holder.pid]}

    def names(self):
        return sorted(os.listdir(self.path))


class SmallDisk(Disk):
    def __init__(self, spawn, scratch, size):
        mount = scratch / "small-disk"
        script = f'mount -t tmpfs -o size={size} none "$0" && exec sleep 600'
        super().__init__(spawn, mount, ["sh", "-c", script, mount])

    @contextlib.contextmanager
    def full(self, leaving=0):
        ballast = self.path / "ballast"
        status = os.statvfs(self.path)
        ballast.write_bytes(bytes(status.f_bavail * status.f_frsize - leaving))
        yield
        ballast.unlink()


class FaultyDisk(Disk):
    def __init__(self, spawn, scratch):
        if not os.access("/dev/fuse", os.R_OK | os.W_OK):
            pytest.skip("FUSE is not available here")
        mount, files, self._faults = (scratch / name for name in ("faulty-disk", "files", "faults"))
        files.mkdir()
        self._faults.mkdir()
        script = pathlib.Path(__file__).with_name("fuse_disk.py")
        super().__init__(spawn, mount, [sys.executable, "-P", script, files, mount, self._faults])
        self.path = files

    @contextlib.contextmanager
    def failing(self, operation, fault):
        """`operation` is "write" or "fsync"; `fault` is an errno's name, or "stall"."""
        (self._faults / operation).write_text(fault)
        try:
            yield
        finally:
            (self._faults / operation).unlink()
