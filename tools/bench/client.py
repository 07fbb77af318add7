"""A blocking RESP2 connection, for the few commands that steer a measurement."""
import socket

from .errors import BenchError, refusal

PATIENCE_S = 300


class Client:
    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE_S)
        self._replies = self._socket.makefile("rb")

    def close(self) -> None:
        self._replies.close()
        self._socket.close()

    def __call__(self, *words: object) -> str:
        """The text of a reply that is not an array; nil is empty."""
        encoded = [str(word).encode() for word in words]
        request = b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in encoded)
        self._socket.sendall(b"*%d\r\n%s" % (len(encoded), request))

        line = self._replies.readline().decode(errors="replace").rstrip()
        if not line:
            raise BenchError(f"{words[0]}: the server closed the connection")
        kind, text = line[0], line[1:]
        if kind in "+:":
            return text
        if kind != "$":
            raise refusal(f"{words[0]}: {line}")
        if text == "-1":
            return ""
        return self._replies.read(int(text) + 2)[:-2].decode(errors="replace")
