"""Driving and watching kvd's checkpoints."""
import pathlib

from .waiting import wait_until


def wait_for_checkpoint(client):
    """Waits until none is under way or scheduled, and returns INFO's persistence section."""
    def idle():
        info = client.info("persistence")
        return not info["rdb_bgsave_in_progress"] and not info["aof_rewrite_scheduled"] and info
    return wait_until(idle)


def checkpoint(client):
    """Runs BGSAVE to its end, and returns INFO's persistence section."""
    assert client("BGSAVE") == "Background saving started"
    return wait_for_checkpoint(client)


def children(server):
    """The ids of the server's child processes."""
    listed = pathlib.Path(f"/proc/{server.pid}/task/{server.pid}/children").read_text()
    return [int(word) for word in listed.split()]


def folder_contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
