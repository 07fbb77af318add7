"""When two replies count as equal: byte for byte, except for what Redis leaves open."""
import collections

from workload import name_of, unwrap

# How far apart the two servers may run the same command, on a busy machine.
CLOCK_SLACK_MS = 20_000

# `head` is a scalar's bytes or an aggregate's first line; `items` is None for a scalar.
Reply = collections.namedtuple("Reply", "head items")


def parse(raw):
    """Every reply in `raw`. Unlike the client's values, a Reply keeps every byte."""
    def read(at):
        end = raw.index(b"\r\n", at) + 2
        kind, rest = raw[at:at + 1], raw[at + 1:end - 2]
        if kind not in b"$=*~>%" or rest == b"-1":
            return Reply(raw[at:end], None), end
        if kind in b"$=":
            end += int(rest) + 2
            return Reply(raw[at:end], None), end
        reply = Reply(raw[at:end], [])
        for _ in range(int(rest) * (2 if kind == b"%" else 1)):
            item, end = read(end)
            reply.items.append(item)
        return reply, end

    replies, position = [], 0
    while position < len(raw):
        reply, position = read(position)
        replies.append(reply)
    return replies


def text(reply):
    """A scalar without its framing."""
    return reply.head.partition(b"\r\n")[2][:-2] if reply.head[:1] == b"$" else reply.head[1:-2]


def leaves(reply):
    if reply.items is None:
        return [reply]
    return [leaf for item in reply.items for leaf in leaves(item)]


def shape(reply):
    """The reply without the contents of its strings and numbers."""
    if reply.items is not None:
        return reply.head, [shape(item) for item in reply.items]
    is_value = reply.head[:1] in b"$:," and reply.head != b"$-1\r\n"
    return reply.head[:1] if is_value else reply.head


def _same_shape(ours, theirs):
    return shape(ours) == shape(theirs)


def _any_order(width):
    def normal(reply):
        items = reply.items or []
        return reply.head, sorted(items[at:at + width] for at in range(0, len(items), width))
    return lambda ours, theirs: normal(ours) == normal(theirs)


def _within(slack):
    def close(ours, theirs):
        if ours.head[:1] != b":" or theirs.head[:1] != b":":
            return False
        times = int(text(ours)), int(text(theirs))
        return min(times) >= 0 and max(times) - min(times) <= slack
    return close


RULES = {
    **dict.fromkeys(["keys", "hkeys", "hvals", "smembers", "sinter", "sunion", "sdiff",
                     "pubsub|channels", "pubsub|shardchannels"], _any_order(1)),
    "hgetall": _any_order(2),
    **dict.fromkeys(["ttl", "expiretime", "object|idletime"], _within(CLOCK_SLACK_MS // 1000)),
    **dict.fromkeys(["pttl", "pexpiretime"], _within(CLOCK_SLACK_MS)),
    **dict.fromkeys(["time", "client|id", "memory|usage", "object|refcount"], _same_shape),
}


def equivalent(command, ours, theirs, queued=()):
    """`queued` has the commands whose replies make up that of EXEC."""
    if ours == theirs:
        return True
    name = name_of(unwrap(command))
    if name == "exec" and ours.head == theirs.head:
        return all(map(equivalent, queued, ours.items, theirs.items))
    return name in RULES and RULES[name](ours, theirs)
