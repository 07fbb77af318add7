"""Known contents for servers and files, in one form that can be compared.

Contents are {(db, key): (type, deadline_ms or None, value)}. A value is bytes, a list, a set,
{member: score}, or {field: (value, deadline_ms or None)}.
"""
import base64
import json
import os
import pathlib
import random

import pytest

from harness import ROOT, Error, program, run

SAMPLES = pathlib.Path(os.environ.get("KVD_RDB_SAMPLES", ROOT / "../shared/rdb-samples"))
FAR_MS = 4_000_000_000_000


def sample(name):
    if not SAMPLES.is_dir():
        pytest.skip(f"there are no RDB samples in {SAMPLES}")
    return SAMPLES / name


def kvdump(*args, status=0, **options):
    result = run(program("kvdump"), *args, **options)
    assert result.returncode == status, result.stderr
    return result


def kvdump_json(*args, **options):
    return json.loads(kvdump(*args, "--json", **options).stdout)


def kvdump_lines(*args, **options):
    return [json.loads(line) for line in kvdump(*args, **options).stdout.split("\n") if line]


def bytes_of(text):
    return base64.b64decode(text["base64"]) if isinstance(text, dict) else text.encode()


def file_contents(path, *options, **run_options):
    """Streams, modules and functions have None for a value."""
    readers = {
        "string": bytes_of,
        "list": lambda items: [bytes_of(item) for item in items],
        "set": lambda items: {bytes_of(item) for item in items},
        "zset": lambda pairs: {bytes_of(member): float(score) for member, score in pairs},
        "hash": lambda rows: {bytes_of(row[0]): (bytes_of(row[1]), (row + [None])[2])
                              for row in rows},
    }
    return {
        (line["db"], bytes_of(line["key"])):
        (line["type"], line["deadline_ms"],
         readers[line["type"]](line["value"]) if line["type"] in readers else None)
        for line in kvdump_lines("export", path, "--format", "jsonl", *options, **run_options)}


def _read_hash(client, key):
    flat = client("HGETALL", key)
    fields = flat[::2]
    deadlines = client.attempt("HPEXPIRETIME", key, "FIELDS", len(fields), *fields)
    if isinstance(deadlines, Error):
        deadlines = [-1] * len(fields)
    return {field: (value, deadline if deadline >= 0 else None)
            for field, value, deadline in zip(fields, flat[1::2], deadlines)}


def _read_value(client, kind, key):
    if kind == "zset":
        flat = client("ZRANGE", key, 0, -1, "WITHSCORES")
        return dict(zip(flat[::2], map(float, flat[1::2])))
    return {
        "string": lambda: client("GET", key),
        "list": lambda: client("LRANGE", key, 0, -1),
        "set": lambda: set(client("SMEMBERS", key)),
        "hash": lambda: _read_hash(client, key),
    }.get(kind, lambda: None)()


def server_contents(server):
    contents = {}
    with server.client() as client:
        for db in [int(name[2:]) for name in client.info("keyspace")]:
            client("SELECT", db)
            for key in client("KEYS", "*"):
                kind, deadline = client.pipeline([("TYPE", key), ("PEXPIRETIME", key)])
                contents[db, key] = (str(kind), deadline if deadline >= 0 else None,
                                     _read_value(client, kind, key))
    return contents


def fill(server, seed=1, keys=60):
    """Every type in small and large encodings, with awkward bytes, scores and deadlines."""
    rng = random.Random(seed)

    def text():
        return rng.choice([
            lambda: str(rng.randint(-2 ** 63, 2 ** 63 - 1) >> rng.randrange(64)).encode(),
            lambda: rng.randbytes(rng.randrange(12)),
            lambda: "é\u202e\U0001f600\"\\".encode() + rng.randbytes(2).hex().encode(),
            lambda: b"ab" * rng.choice([5, 20]),
        ])()

    def score():
        return rng.choice(["inf", "-inf", "5e-324", "1e22", 3, rng.random(), -rng.random() * 1e9])

    commands = []
    for number in range(keys):
        key = b"%d:%d:" % (seed, number) + text()
        items = [text() for _ in range(rng.choice([1, 5, 5, 700]))]
        items += [b"x" * size for size in (4096, 16377, 16378)] * (rng.random() < 0.15)
        commands += [("SELECT", rng.choice([0, 0, 3, 15])), [
            ("SET", key, items[-1]),
            ("RPUSH", key, *items),
            ("SADD", key, *items),
            ("SADD", key, *[rng.randrange(2 ** 40) for _ in items]),
            ("ZADD", key, *[word for item in items for word in (score(), item)]),
            ("HSET", key, *[word for item in items for word in (item, text())]),
        ][number % 6]]
        if rng.random() < 0.5:
            commands.append(("PEXPIREAT", key, FAR_MS + rng.randrange(10 ** 9)))
    with server.client() as client:
        replies = client.pipeline(commands)
    assert not [reply for reply in replies if isinstance(reply, Error)]


def folder_bytes(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def flip_byte(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x20
    path.write_bytes(data)
