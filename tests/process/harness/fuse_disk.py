"""fuse_disk.py FOLDER MOUNT FAULTS: shows FOLDER at MOUNT, as a disk that fails on demand.

While the file FAULTS/write or FAULTS/fsync exists, that call fails with the errno that the file
names ("EIO"), or with "stall" waits until the file is gone. Faults are in the kernel's path, so
they reach io_uring and a forked child alike.
"""
import errno
import os
import pathlib
import sys
import time

import fusepy


class Disk(fusepy.Operations):
    use_ns = True

    def __init__(self, folder, faults):
        self.folder = folder
        self.faults = pathlib.Path(faults)

    def __call__(self, operation, path, *args):
        while fault := self.fault(operation):
            if fault != "stall":
                raise fusepy.FuseOSError(getattr(errno, fault))
            time.sleep(0.01)
        return super().__call__(operation, self.folder + (path or ""), *args)

    def fault(self, operation):
        try:
            return (self.faults / operation).read_text()
        except FileNotFoundError:
            return None

    def getattr(self, path, fd=None):
        status = os.lstat(path) if fd is None else os.fstat(fd)
        return {name: getattr(status, name) for name in ("st_mode", "st_nlink", "st_size")}

    def readdir(self, path, fd):
        return [".", "..", *os.listdir(path)]

    def create(self, path, mode):
        return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)

    def open(self, path, flags):
        return os.open(path, os.O_RDWR)

    def release(self, path, fd):
        os.close(fd)

    def read(self, path, size, offset, fd):
        return os.pread(fd, size, offset)

    def write(self, path, data, offset, fd):
        return os.pwrite(fd, data, offset)

    def truncate(self, path, size, fd=None):
        os.truncate(path if fd is None else fd, size)

    def rename(self, path, new):
        os.rename(path, self.folder + new)

    def unlink(self, path):
        os.unlink(path)


if __name__ == "__main__":
    fusepy.FUSE(Disk(sys.argv[1], sys.argv[3]), sys.argv[2], foreground=True, big_writes=True)
