"""One connection to kvd and one to Redis, fed the same commands."""
import collections
import itertools
import reprlib

from harness import encode
from workload import name_of

from .replies import equivalent, leaves, parse, text

BARRIER = b"end-of-messages"


def show(command):
    brief = reprlib.Repr()
    brief.maxother = 50
    words = [brief.repr(word)[2:-1] or '""' for word in command]
    return " ".join(words if len(words) < 24 else [*words[:20], f"... ({len(words)} words)"])


def read_messages(client):
    """All that has been sent to a connection so far, found by a PING that it answers last."""
    client.send("PING", BARRIER)
    received = b""
    while not received.endswith(BARRIER + b"\r\n"):
        chunk = client.socket.recv(1 << 16)
        assert chunk, "the server closed the connection"
        received += chunk
    return received


def _read_reply(server_name, client, command):
    try:
        return client.read_raw()
    except (TimeoutError, ConnectionError) as error:
        raise AssertionError(f"no reply from {server_name} ({error}): {show(command)}") from None


def _events(raw):
    """Misses in a row are sorted, since SORT looks its patterns up in the order of a hash table."""
    events = [[event.head, *map(text, event.items)] for event in parse(raw)[:-1]]
    runs = itertools.groupby(events, lambda e: e[-1] == b"keymiss" or e[-2].endswith(b":keymiss"))
    return [event for misses, run in runs for event in (sorted(run) if misses else run)]


class Pair:
    def __init__(self, kvd, redis, resp, events=True):
        self.clients = self.kvd, self.redis = kvd.client(resp), redis.client(resp)
        self.spare_clients = kvd.client(), redis.client()  # Always RESP2, and in database 0.
        self.successes = collections.Counter()  # Replies that were no error, by command.
        self._history = collections.deque(maxlen=400)
        self._queued = []
        self._listeners = [kvd.client(resp), redis.client(resp)] if events else []
        for listener in self._listeners:
            listener("PSUBSCRIBE", "__key*")

    def exchange(self, commands):
        """Pipelines the commands to both, and returns (kvd's, Redis's) raw reply for each."""
        requests = b"".join(encode(*command) for command in commands)
        for client in self.clients:
            client.send_bytes(requests)
        return [(_read_reply("kvd", self.kvd, command), _read_reply("Redis", self.redis, command))
                for command in commands]

    def exchange_one(self, command):
        """Both replies, parsed, for the caller to judge."""
        (ours, theirs), = self.exchange([command])
        self._note(command, theirs)
        return parse(ours)[0], parse(theirs)[0]

    def compare(self, commands):
        for command, (ours, theirs) in zip(commands, self.exchange(commands)):
            if ours != theirs:
                replies = parse(ours)[0], parse(theirs)[0]
                self.check(equivalent(command, *replies, self._queued), command, *replies)
            self._note(command, theirs)

    def compare_events(self, commands):
        """The keyspace notifications since the last call, which `commands` caused."""
        ours, theirs = map(read_messages, self._listeners)
        if ours == theirs:
            return
        ours, theirs = _events(ours), _events(theirs)
        for at, (our_event, their_event) in enumerate(itertools.zip_longest(ours, theirs)):
            if our_event != their_event:
                near = slice(max(at - 1, 0), at + 3)
                raise AssertionError("\n".join([
                    "events differ", f"  kvd:   {[show(event[-2:]) for event in ours[near]]}",
                    f"  Redis: {[show(event[-2:]) for event in theirs[near]]}",
                    "after:", *map(show, commands)]))

    def discard_events(self):
        for listener in self._listeners:
            read_messages(listener)

    def check(self, holds, command, ours, theirs):
        if holds:
            return
        words = {word for c in (command, *self._queued) for word in c[1:4] if len(word) > 4}
        related = [show(c) for c in self._history if words.intersection(c[1:4])][-8:]
        ours, theirs = ([leaf.head[:200] for leaf in leaves(r)] or r.head for r in (ours, theirs))
        at = next((i for i, (a, b) in enumerate(zip(ours, theirs)) if a != b), 0)
        start = max(at - 2, 0)
        raise AssertionError("\n".join([
            f"replies differ: {show(command)}", *(f"  queued: {show(c)}" for c in self._queued),
            f"  kvd:   {len(ours)} parts, from {start}: {ours[start:at + 6]}",
            f"  Redis: {len(theirs)} parts, from {start}: {theirs[start:at + 6]}",
            "earlier commands on these keys:", *related]))

    def _note(self, command, reply):
        name = name_of(command)
        self._history.append(command)
        if reply == b"+QUEUED\r\n":
            self._queued.append(command)
            return
        if name in ("exec", "discard"):
            self._queued = []
        if reply[:1] != b"-":
            self.successes[name] += 1
