"""A small RESP2 and RESP3 client that hides nothing.

Bulk and verbatim strings are bytes, simple strings are Status, and null is None. Maps are dicts,
sets are lists in the order sent, and pushes are Push. An error is an Error: raised by call(), and
returned as a value everywhere else.
"""
import select
import socket


class Error(Exception):
    """An error reply. It equals its text, which has no leading '-'."""

    def __eq__(self, other):
        return isinstance(other, (Error, str)) and str(self) == str(other)

    def __hash__(self):
        return hash(str(self))


class Status(str):
    """A simple string: client("PING") == "PONG"."""


class Push(list):
    """A RESP3 push."""


def to_bytes(value):
    return bytes(value) if isinstance(value, (bytes, bytearray)) else str(value).encode()


def encode(*args):
    """One request, as it is sent."""
    words = [to_bytes(arg) for arg in args]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


def _info_value(text):
    if "=" in text:
        pairs = (item.partition("=") for item in text.split(","))
        return {name: _info_value(value) for name, _, value in pairs}
    if len(text) < 40:  # Ids have 40 hex digits, which may all be decimal.
        for number in (int, float):
            try:
                return number(text)
            except ValueError:
                pass
    return text


def parse_info(text):
    """INFO as a flat dict. Numbers are numbers, and "keys=1,expires=0" is a dict."""
    lines = (line.partition(":") for line in to_bytes(text).decode().splitlines())
    return {name: _info_value(value) for name, colon, value in lines if colon and name[0] != "#"}


class Client:
    def __init__(self, address, *, resp=2, password=None, tls=None, timeout=30):
        """`address` is a loopback port or a Unix socket's path; `tls` is an ssl.SSLContext."""
        if isinstance(address, int):
            self.socket = socket.create_connection(("127.0.0.1", address), timeout)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            self.socket = socket.socket(socket.AF_UNIX)
        self._buffer = bytearray()
        self._at = 0
        try:
            self.socket.settimeout(timeout)
            if not isinstance(address, int):
                self.socket.connect(str(address))
            if tls is not None:
                self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
            if password:
                self.call("AUTH", password)
            if resp != 2:
                self.call("HELLO", resp)
        except BaseException:
            self.close()
            raise

    def call(self, *args):
        """Sends a command and returns its reply. An error reply is raised."""
        reply = self.attempt(*args)
        if isinstance(reply, Error):
            raise reply
        return reply

    __call__ = call

    def attempt(self, *args):
        """Like call(), but an error reply is returned."""
        self.send(*args)
        return self.read()

    def raw(self, *args):
        """Sends a command and returns the bytes of its reply."""
        self.send(*args)
        return self.read_raw()

    def pipeline(self, commands, raw=False):
        """Sends all the commands, each a sequence of arguments, then reads all the replies."""
        requests = [encode(*command) for command in commands]
        self.send_bytes(b"".join(requests))
        return [self.read_raw() if raw else self.read() for _ in requests]

    def info(self, *sections):
        return parse_info(self.call("INFO", *sections))

    def send(self, *args):
        self.send_bytes(encode(*args))

    def send_bytes(self, data):
        self.socket.sendall(data)

    def read(self):
        """The next reply. Raises ConnectionError if the server closes first."""
        self._drop_read_bytes()
        return self._parse()

    def read_raw(self):
        self._drop_read_bytes()
        self._parse()
        return bytes(self._buffer[:self._at])

    def read_line(self):
        while (end := self._buffer.find(b"\r\n", self._at)) < 0:
            self._receive()
        return self.read_bytes(end + 2 - self._at)[:-2]

    def read_bytes(self, count):
        while len(self._buffer) - self._at < count:
            self._receive()
        self._at += count
        return bytes(self._buffer[self._at - count:self._at])

    def read_until_closed(self):
        """All that the server sends before it closes the connection."""
        try:
            while True:
                self._receive()
        except ConnectionError:
            return self.read_bytes(len(self._buffer) - self._at)

    def has_input(self, timeout=0):
        """Whether bytes, or the end of the connection, arrive within `timeout` seconds."""
        if self._at < len(self._buffer) or getattr(self.socket, "pending", int)():
            return True
        poller = select.poll()
        poller.register(self.socket, select.POLLIN)
        return bool(poller.poll(timeout * 1000))

    def close(self):
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def _drop_read_bytes(self):
        del self._buffer[:self._at]
        self._at = 0

    def _receive(self):
        data = self.socket.recv(1 << 16)
        if not data:
            raise ConnectionError("the server closed the connection")
        self._buffer += data

    def _parse(self):
        line = self.read_line()
        kind, rest = line[:1], line[1:]
        if kind == b"_" or (kind in b"$*" and rest == b"-1"):
            return None
        if kind in (b"$", b"=", b"!"):
            body = self.read_bytes(int(rest))
            assert self.read_bytes(2) == b"\r\n", "a string is longer than its stated length"
            if kind == b"!":
                return Error(body.decode(errors="replace"))
            return body[4:] if kind == b"=" else body
        if kind in (b"+", b"-"):
            return (Status if kind == b"+" else Error)(rest.decode(errors="replace"))
        if kind in (b":", b"("):
            return int(rest)
        if kind in (b"*", b"~", b">"):
            items = [self._parse() for _ in range(int(rest))]
            return Push(items) if kind == b">" else items
        if kind == b"%":
            return dict((self._parse(), self._parse()) for _ in range(int(rest)))
        if kind == b",":
            return float(rest)
        if kind == b"#":
            return rest == b"t"
        raise AssertionError(f"not a RESP reply: {line[:80]!r}")
