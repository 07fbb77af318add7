"""The two ways in which a server can end up without a figure."""


class BenchError(Exception):
    """A server, a tool or a check failed."""


class Unsupported(BenchError):
    """The server lacks a setting or a command that the row needs."""


def refusal(message: str) -> BenchError:
    """The exception for a message that quotes a server's error reply."""
    if "unknown command" in message.lower():
        return Unsupported("lacks the command")
    return BenchError(message)
