"""Commands whose replies Redis leaves open by more than their order. Each runs on its own, and
kvd's reply is checked against what Redis holds."""
from workload import assert_same_contents, name_of, read_keys

from .replies import leaves, parse, shape, text

# For each random pick, the command that lists what may be picked, given the key.
POPULATIONS = {
    "randomkey": lambda key: [b"KEYS", b"*"],
    "srandmember": lambda key: [b"SMEMBERS", key],
    "spop": lambda key: [b"SMEMBERS", key],
    "hrandfield": lambda key: [b"HGETALL", key],
    "zrandmember": lambda key: [b"ZRANGE", key, b"0", b"-1", b"WITHSCORES"],
}

# Type, kvd's name and Redis 7.0's.
OTHER_ENCODINGS = [
    ("list", b"listpack", b"quicklist"),  # As Redis 7.2.
    ("set", b"listpack", b"hashtable"),  # Likewise.
    ("string", b"int", b"embstr"),  # A whole number that INCRBYFLOAT has stored.
]


def _words(reply):
    return [text(leaf) for leaf in leaves(reply)]


def _pairs(words):
    return list(zip(words[::2], words[1::2]))


def _is_error(reply):
    return reply.head[:1] == b"-"


def _check_pick(pair, command):
    name = name_of(command)
    population = _words(parse(pair.redis.raw(*POPULATIONS[name]([*command, b""][1])))[0])
    pair.discard_events()
    ours, theirs = pair.exchange_one(command)
    pair.compare_events([command])
    if ours != theirs:
        picked = _words(ours)
        if name in ("hrandfield", "zrandmember"):
            with_values = len(command) == 4
            population = _pairs(population) if with_values else population[::2]
            picked = _pairs(picked) if with_values else picked
        may_repeat = len(command) > 2 and command[2].startswith(b"-")
        pair.check(shape(ours) == shape(theirs) and set(picked) <= set(population)
                   and (may_repeat or len(set(picked)) == len(picked)), command, ours, theirs)
    return ours, theirs


def _check_spop(pair, command):
    ours, theirs = map(_words, _check_pick(pair, command))
    if set(ours) != set(theirs):  # Make Redis's choice the same as kvd's.
        pair.redis("SADD", command[1], *theirs)
        pair.redis("SREM", command[1], *ours)
        pair.discard_events()


def _check_scan(pair, command):
    """Follows each server's cursor to the end."""
    name = name_of(command)
    cursor_at = 1 if name == "scan" else 2
    first = pair.exchange_one(command)
    pair.compare_events([command])
    if any(map(_is_error, first)) or command[cursor_at] != b"0":
        pair.check(first[0].head == first[1].head, command, *first)
        return
    found = []
    for client, reply in zip(pair.clients, first):
        words = _words(reply.items[1])
        while (cursor := text(reply.items[0])) != b"0":
            reply, = parse(client.raw(*command[:cursor_at], cursor, *command[cursor_at + 1:]))
            words += _words(reply.items[1])
        if name == "zscan":  # How Redis spells a score here depends on its encoding.
            words[1::2] = map(float, words[1::2])
        found.append(set(_pairs(words) if name in ("hscan", "zscan") else words))
    pair.check(found[0] == found[1], command, *first)
    pair.discard_events()


def _check_dump(pair, command):
    """Each server restores the other's payload, and both must then hold the same."""
    ours, theirs = pair.exchange_one(command)
    pair.compare_events([command])
    pair.check(shape(ours) == shape(theirs), command, ours, theirs)
    if shape(ours) == b"$":
        for client, payload in zip(pair.spare_clients, (theirs, ours)):
            client("RESTORE", "restored", 0, text(payload), "REPLACE")
        assert_same_contents(*(read_keys(client, ["restored"]) for client in pair.spare_clients))
        pair.discard_events()


def _type_of(pair, key):
    kind = pair.redis("TYPE", key)
    pair.discard_events()
    return kind


def _check_encoding(pair, command):
    kind = _type_of(pair, command[-1])
    ours, theirs = pair.exchange_one(command)
    pair.check(ours == theirs or (kind, text(ours), text(theirs)) in OTHER_ENCODINGS,
               command, ours, theirs)


def _clear_errno(pair, key):
    """Redis's SORT trips over the ERANGE of an earlier float, even of a score that it unpacks."""
    pair.redis.pipeline([["SORT", key, "BY", "nosort", "LIMIT", 0, 0],
                         ["ZADD", "no such key", "XX", 1.5, "member"]])
    pair.discard_events()


def _check_sort(pair, command):
    """The order is open for an unsorted set, and among equal weights under ALPHA."""
    options = [word.upper() for word in command[2:]]
    weights = [after for word, after in zip(options, options[1:]) if word == b"BY"]
    unsorted = any(b"*" not in pattern for pattern in weights)
    is_set = _type_of(pair, command[1]) == "set"
    order_is_open = is_set if unsorted else bool(weights) and b"ALPHA" in options
    if order_is_open and b"STORE" in options:
        return
    _clear_errno(pair, command[1])
    ours, theirs = pair.exchange_one(command)
    pair.check(ours.head == theirs.head if order_is_open else ours == theirs, command, ours, theirs)
    if order_is_open or _is_error(theirs):  # Then so is which keys are looked up.
        pair.discard_events()


def _check_rank_option(pair, command):
    """Redis 7.2 gave ZRANK an option, so a third argument is no longer one too many."""
    reply = pair.kvd.attempt(*command)
    assert reply == "ERR syntax error", (command, reply)


CHECKS = {
    **dict.fromkeys(POPULATIONS, _check_pick),
    **dict.fromkeys(["scan", "hscan", "sscan", "zscan"], _check_scan),
    "spop": _check_spop,
    "dump": _check_dump,
    "object|encoding": _check_encoding,
}


def check_for(command):
    """The function (pair, command) that runs and judges this command, or None if it is ordinary."""
    name = name_of(command)
    if name in ("sort", "sort_ro") and len(command) > 1:
        options = {word.upper() for word in command[2:]}
        return _check_sort if b"BY" in options or b"ALPHA" not in options else None
    if name in ("zrank", "zrevrank") and len(command) == 4:
        return _check_rank_option
    return CHECKS.get(name)
