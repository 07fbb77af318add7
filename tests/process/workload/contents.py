"""All that a server holds, read with ordinary commands, so that it works on Redis and replicas."""
import collections
import reprlib

from harness import Error

# `field_deadlines` has the hash fields with a deadline; `deadline` is -1 for none. Both in Unix ms.
Entry = collections.namedtuple("Entry", "type value deadline field_deadlines")


def _pairs(words):
    return zip(words[::2], words[1::2])


# For each type, the command that reads it, the arguments after the key, and the value's form.
READERS = {
    "string": ("GET", [], bytes),
    "list": ("LRANGE", [0, -1], list),
    "set": ("SMEMBERS", [], set),
    "hash": ("HGETALL", [], lambda words: dict(_pairs(words))),
    "zset": ("ZRANGE", [0, -1, "WITHSCORES"],
             lambda words: [(member, float(score)) for member, score in _pairs(words)]),
}


def read_keys(client, keys):
    """{key: Entry} for those of the keys that exist. `client` speaks RESP2."""
    types = client.pipeline(("TYPE", key) for key in keys)
    found = [(key, kind) for key, kind in zip(keys, types) if kind != "none"]
    values = client.pipeline((READERS[kind][0], key, *READERS[kind][1]) for key, kind in found)
    deadlines = client.pipeline(("PEXPIRETIME", key) for key, _ in found)
    entries = {key: Entry(str(kind), READERS[kind][2](value), deadline, {})
               for (key, kind), value, deadline in zip(found, values, deadlines) if deadline != -2}

    hashes = {key: entry for key, entry in entries.items() if entry.type == "hash"}
    replies = client.pipeline(
        ("HPEXPIRETIME", key, "FIELDS", len(e.value), *e.value) for key, e in hashes.items())
    for entry, times in zip(hashes.values(), replies):
        if isinstance(times, Error):
            assert str(times).startswith("ERR unknown command"), times
        else:
            entry.field_deadlines.update((f, t) for f, t in zip(entry.value, times) if t >= 0)
    return entries


def contents(server):
    """{(database, key): Entry}. Nothing may write to the server meanwhile."""
    result = {}
    with server.client() as client:
        for db in (int(name.removeprefix("db")) for name in client.info("keyspace")):
            client("SELECT", db)
            keys = client("KEYS", "*")
            assert len(keys) == len(set(keys)), "KEYS named a key twice"
            for start in range(0, len(keys), 1000):
                entries = read_keys(client, keys[start:start + 1000])
                result.update(((db, key), entry) for key, entry in entries.items())
    return result


def _difference(left, right, slack_ms):
    def close(a, b):
        return (a < 0) == (b < 0) and abs(a - b) <= slack_ms

    if left is None or right is None or left.type != right.type:
        return left and left.type, right and right.type
    if not close(left.deadline, right.deadline):
        return f"deadline {left.deadline}", right.deadline
    ours, theirs = left.field_deadlines, right.field_deadlines
    if not all(close(ours.get(field, -1), theirs.get(field, -1)) for field in {*ours, *theirs}):
        return ours, theirs
    if left.value == right.value:
        return None
    if left.type == "string":
        return left.value, right.value
    listed = {"hash": dict.items, "set": iter}.get(left.type, enumerate)
    ours, theirs = set(listed(left.value)), set(listed(right.value))
    return sorted(ours - theirs), sorted(theirs - ours)


def assert_same_contents(left, right, slack_ms=0):
    """`slack_ms` is for servers that each worked out their deadlines from their own clock."""
    brief = reprlib.Repr()
    brief.maxother = 80
    differences = [
        f"{brief.repr(key)}: {brief.repr(found[0])} against {brief.repr(found[1])}"
        for key in sorted({*left, *right})
        if (found := _difference(left.get(key), right.get(key), slack_ms))]
    if differences:
        raise AssertionError(f"{len(differences)} keys differ:\n" + "\n".join(differences[:10]))
