"""Setting up replicas, waiting for them, and meddling with their links."""
import contextlib
import os
import re
import selectors
import socket
import threading

from harness import ROOT, Client, Error, free_port, wait_until
from workload import assert_same_contents, contents


def address_of(server):
    """For start_kvd(replicaof=...)."""
    return ["127.0.0.1", server.port]


def documented(name, changes):
    """The example in docs/replication.md whose first line names it, with {word: new} applied."""
    page = (ROOT / "docs" / "replication.md").read_text()
    text = re.search(rf"^# {re.escape(name)}\n(.*?)^```", page, re.M | re.S)[1]
    changes = {str(old): str(new) for old, new in changes.items()}
    ports = re.findall(r"(?:port |127\.0\.0\.1\W+)(\d+)", text)
    assert set(ports) <= set(changes), f"{name} has a port that the test does not own"
    return re.sub(r"[\w/.]+", lambda word: changes.get(word[0], word[0]), text)


def fill(server, count, size):
    """Values that zstd cannot shrink."""
    with server.client() as client:
        for start in range(0, count, 100):
            client.pipeline(("SET", f"key:{i}", os.urandom(size))
                            for i in range(start, min(start + 100, count)))


def wait_until_durable(server):
    wait_until(lambda: server.info("persistence")["aof_durable"])


def replication_info(server):
    """Empty while the server cannot answer."""
    try:
        return server.info("replication")
    except (ConnectionError, Error):
        return {}


def wait_for_link(replica, status="up"):
    wait_until(lambda: replication_info(replica).get("master_link_status") == status, 30,
               lambda: f"a link that is {status}: {replication_info(replica)}")


def wait_in_step(primary, *replicas):
    """Waits until the replicas have applied all that the primary has done so far."""
    def place(server):
        info = replication_info(server)
        if info.get("master_link_status", "up") == "up":
            return info.get("master_replid"), info.get("master_repl_offset")

    for replica in replicas:
        wait_until(lambda: place(replica) == place(primary) != (None, None), 60,
                   lambda: f"{replication_info(primary)} against {replication_info(replica)}")


def assert_copies(primary, *replicas):
    wait_in_step(primary, *replicas)
    for replica in replicas:
        assert_same_contents(contents(primary), contents(replica))


def sync_counts(primary):
    """How many full and partial syncs it has served."""
    info = primary.info("stats")
    return info["sync_full"], info["sync_partial_ok"]


class Relay:
    """A TCP relay to a server, for a replica to connect through. It can break links mid-stream."""

    def __init__(self, server):
        self.port = free_port()
        self._target = server.port
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._allowance = None
        self._closing = False
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def cut_after(self, size):
        """Breaks the link once the server has sent that many more bytes."""
        self._allowance = size

    def close(self):
        self._closing = True
        self._thread.join()
        self._listener.close()

    def _serve(self):
        with selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            while not self._closing:
                for key, _ in selector.select(0.02):
                    if key.fileobj is self._listener:
                        self._accept(selector)
                    elif key.fileobj.fileno() >= 0 and not self._forward(key.fileobj, *key.data):
                        for end in (key.fileobj, key.data[0]):
                            selector.unregister(end)
                            end.close()
            for key in list(selector.get_map().values()):
                key.fileobj.close()

    def _accept(self, selector):
        near, _ = self._listener.accept()
        try:
            far = socket.create_connection(("127.0.0.1", self._target), 10)
        except OSError:
            near.close()
            return
        near.settimeout(10)
        selector.register(near, selectors.EVENT_READ, (far, False))
        selector.register(far, selectors.EVENT_READ, (near, True))

    def _forward(self, source, sink, from_server):
        with contextlib.suppress(OSError):
            data = source.recv(1 << 16)
            allowance = self._allowance
            if from_server and allowance is not None:
                if len(data) > allowance:
                    self._allowance = None
                    sink.sendall(data[:allowance])
                    return False
                self._allowance = allowance - len(data)
            sink.sendall(data)
            return bool(data)
        return False


class _Accepted(Client):
    def __init__(self, connection):
        connection.settimeout(20)
        self.socket, self._buffer, self._at = connection, bytearray(), 0


class ScriptedPrimary:
    """A listening socket with which a test plays the primary, byte for byte."""

    ID = b"a1" * 20
    EMPTY_RDB = b"REDIS0010\xff" + bytes(8)

    def __init__(self):
        self.port = free_port()
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._listener.settimeout(20)
        self.link = None

    def accept(self):
        """Takes the next replica through the handshake, and returns the arguments of its PSYNC."""
        accepted = _Accepted(self._listener.accept()[0])
        if self.link:
            self.link.close()
        self.link = accepted
        while (request := self.link.read())[0] != b"PSYNC":
            self.send(b"+OK\r\n")
        return request[1:]

    def accept_again(self):
        with contextlib.suppress(OSError):
            self.link.socket.shutdown(socket.SHUT_WR)
        return self.accept()

    def send(self, data):
        self.link.send_bytes(data)

    def send_full_sync(self, rdb=EMPTY_RDB, offset=0):
        self.send(b"+FULLRESYNC %s %d\r\n$%d\r\n%s" % (self.ID, offset, len(rdb), rdb))

    def close(self):
        self._listener.close()
        if self.link:
            self.link.close()
