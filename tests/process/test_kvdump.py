"""kvdump's commands on sound inputs."""
import csv
import io
import os
import pty
import re
import subprocess
import time

import pytest

from datasets import (FAR_MS, bytes_of, file_contents, fill, folder_bytes, kvdump, kvdump_json,
                      kvdump_lines, sample, server_contents)
from harness import ROOT, encode, program, run, sanitized, wait_until


def write_aof(path, *commands):
    path.write_bytes(b"".join(encode(*command) for command in commands))
    return path


def rdb_string(data):
    return b"\x80" + len(data).to_bytes(4, "big") + data


def rdb_file(records):
    return b"REDIS0010" + records + b"\xff" + bytes(8)


def keys_of(*args):
    return sorted(row["key"] for row in kvdump_lines("keys", *args, "--json"))


def on_a_terminal(*args, feed=None):
    """All that kvdump writes to a terminal while `feed` writes to its standard input."""
    ours, theirs = pty.openpty()
    with subprocess.Popen([program("kvdump"), *args], stdin=subprocess.PIPE, stdout=theirs,
                          stderr=theirs) as process:
        os.close(theirs)
        if feed:
            feed(process.stdin)
    with open(ours, "rb", buffering=0) as terminal:
        return terminal.read(65536)


@pytest.fixture
def shop(scratch):
    """A small RDB file with every type, two databases, and deadlines past and to come."""
    aof = write_aof(
        scratch / "shop.aof",
        ("SET", "user:1:name", "Ada"), ("SET", "user:2:name", "two\nlines", "PXAT", 1000),
        ("HSET", "user:1:cart", "tea", 2), ("RPUSH", "queue:mail", *range(300)),
        ("SET", "blob", "x" * 5000, "PXAT", FAR_MS),
        ("SELECT", 3), ("ZADD", "rank", 0.1, "a", "-inf", "b c"), ("SADD", "tags", "new"))
    kvdump("export", aof, "-o", scratch / "shop.rdb")
    return scratch / "shop.rdb"


def test_every_form_of_a_store_shows_what_the_server_has(kvd, scratch):
    fill(kvd, seed=1)
    first = server_contents(kvd)
    assert file_contents(kvd.dir / "log-000001.aof") == first
    kvd.call("SAVE")
    snapshot = kvd.dir / "dump.rdb.zst"
    assert file_contents(kvd.dir) == file_contents(snapshot) == first
    run("zstd", "-d", snapshot, "-o", scratch / "plain")
    run("zstd", scratch / "plain", "-o", scratch / "packed")
    for path in [snapshot, scratch / "plain", scratch / "packed"]:
        with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as pipe:
            assert file_contents("-", stdin=pipe.stdout) == first
    fill(kvd, seed=2, keys=12)
    assert file_contents(kvd.dir) == server_contents(kvd)
    kvd.stop()
    before = folder_bytes(kvd.dir)
    assert "OK: kvd data folder" in kvdump("check", kvd.dir).stdout
    assert folder_bytes(kvd.dir) == before


@pytest.mark.once
def test_a_folder_can_be_read_while_its_server_writes_and_checkpoints(kvd, spawn):
    spawn("redis-benchmark", "-p", kvd.port, "-c", 2, "-n", 200000, "-r", 1000, "-t", "incr")
    client = kvd.client()
    for round_number in range(10):
        client("SET", "round", round_number)
        client.attempt("BGSAVE")
        assert kvdump("get", kvd.dir, "round").stdout == f"{round_number}\n"


@pytest.mark.once
def test_memory_figures_are_the_servers(start_kvd, scratch):
    (scratch / "kvd.conf").write_text("hash-max-listpack-entries 2\n")
    kvd = start_kvd(config=scratch / "kvd.conf")
    fill(kvd, keys=120)
    client = kvd.client()
    for _ in ("replayed", "streamed"):
        rows = kvdump_lines("keys", kvd.dir, "--json", "--config", scratch / "kvd.conf")
        assert len(rows) == 120
        for row in rows:
            client("SELECT", row["db"])
            assert row["memory"] == client("MEMORY", "USAGE", bytes_of(row["key"])), row
        client("SAVE")


@pytest.mark.once
def test_info_totals_by_database_type_and_ttl(shop):
    info = kvdump_json("info", shop)
    rows = kvdump_lines("keys", shop, "--json")
    assert (info["keys"], info["memory"]) == (7, sum(row["memory"] for row in rows))
    assert {db["db"]: {kind: total["keys"] for kind, total in db["types"].items()}
            for db in info["databases"]} == {0: {"string": 3, "list": 1, "hash": 1},
                                             3: {"set": 1, "zset": 1}}
    assert {band: total["keys"] for band, total in info["ttls"].items() if total["keys"]} == {
        "none": 5, "expired": 1, "longer": 1}
    assert kvdump_json("info", shop, "--at", FAR_MS - 5000)["ttls"]["under_1m"]["keys"] == 1
    assert info["file_bytes"] == shop.stat().st_size
    screen = kvdump(shop).stdout
    assert re.search(r"^keys +7$", screen, re.M) and len(screen.splitlines()) <= 24


def test_info_names_the_producer_and_the_time():
    info = kvdump_json("info", sample("valkey_hash2_with_hfe.rdb"))
    assert (info["producer"], info["rdb_version"]) == ("Valkey 9.0.1", 80)
    assert info["saved_ms"] == 0x697b923f * 1000


@pytest.mark.once
@pytest.mark.parametrize("options, expected", [
    (["--db", "3"], ["rank", "tags"]),
    (["--db=1,2"], []),
    (["--match", "*:name", "--match", "r*"], ["rank", "user:1:name", "user:2:name"]),
    (["--type", "hash,list"], ["queue:mail", "user:1:cart"]),
    (["--exclude-type", "string", "--db", "0"], ["queue:mail", "user:1:cart"]),
    (["--expired"], ["user:2:name"]),
    (["--not-expired", "--type", "string"], ["blob", "user:1:name"]),
    (["--expired", "--at", "2096-10-02T08:06:40.001+01:00"], ["blob", "user:2:name"]),
    (["--expired", "--at", "2096-10-02 07:06:40"], ["user:2:name"]),
])
def test_filters_choose_keys(options, expected, shop):
    assert keys_of(shop, *options) == expected


def test_get_shows_one_value(shop):
    assert kvdump("get", shop, "user:1:name").stdout == "Ada\n"
    assert kvdump("get", shop, "user:1:cart").stdout == "tea  2\n"
    assert kvdump("get", shop, "rank", "--db", 3).stdout == "-inf  b c\n0.1  a\n"
    assert kvdump("get", shop, '"user\\x3a2:name"', "--quoted").stdout == '"two\\nlines"\n'
    raw = kvdump("get", shop, "user:2:name", "--raw")
    assert raw.stdout == "two\nlines" and "expired at 1970-01-01T00:00:01.000Z" in raw.stderr
    assert kvdump_json("get", shop, "blob")["deadline_ms"] == FAR_MS
    assert "try --db 3" in kvdump("get", shop, "rank", status=1).stderr


@pytest.mark.once
def test_top_ranks_by_memory_or_length(scratch):
    aof = write_aof(scratch / "a.aof", ("SADD", "many", *range(600)),
                    *[("RPUSH", f"k{size * 7 % 50}", "x" * 3 ** (size * 7 % 50 // 5))
                      for size in range(50)])
    rows = sorted(kvdump_lines("keys", aof, "--json"), key=lambda row: (-row["memory"], row["key"]))
    assert kvdump_json("top", aof, "-n7") == rows[:7]
    assert kvdump("top", aof, "--by", "length", "-n", 1).stdout.endswith(" many\n")


def test_prefixes_add_up_and_merge_ids(shop):
    def outline(node):
        assert node["memory"] == node["other"]["memory"] + sum(
            child["memory"] for child in node["children"])
        return [(node["prefix"], node["keys"])] + [
            row for child in node["children"] for row in outline(child)]

    assert outline(kvdump_json("prefixes", shop)) == [
        ("", 7), ("queue:", 1), ("user:", 3), ("user:*:", 3), ("user:*:name", 2),
        ("user:*:cart", 1)]
    assert outline(kvdump_json("prefixes", shop, "--keep-ids", "--match", "u*", "-n", 1)) == [
        ("", 3), ("user:", 3), ("user:1:", 2)]
    assert outline(kvdump_json("prefixes", shop, "--separators", "e", "--depth", 1)) == [
        ("", 7), ("que", 1), ("use", 3)]


@pytest.mark.once
def test_prefixes_finds_a_large_one_among_too_many_to_count(scratch):
    keys = [b"steady:%d" % n if n % 100 == 0 else b"n%d:k" % n for n in range(250000)]
    keys += [b"late:%d" % n for n in range(100)]
    (scratch / "a.rdb").write_bytes(rdb_file(b"".join(b"\0" + rdb_string(k) + b"\0" for k in keys)))
    tree = kvdump_json("prefixes", scratch / "a.rdb", "-n", 2)
    assert tree["keys"] == len(keys)
    assert [(child["prefix"], child["keys"], child["exact"]) for child in tree["children"]] == [
        ("steady:", 2500, True), ("late:", 100, False)]


@pytest.mark.once
@pytest.mark.skipif(sanitized(), reason="a sanitizer needs more than the limit for itself")
def test_a_large_collection_streams_in_little_memory(scratch):
    count = 600_000
    path = scratch / "a.rdb"
    path.write_bytes(rdb_file(b"\1\1l\x80" + count.to_bytes(4, "big")
                              + rdb_string(b"x" * 100) * count))
    for command in [["check"], ["top"], ["export", "-f", "jsonl", "-o", "/dev/null"],
                    ["export", "-o", scratch / "b.rdb"]]:
        assert run("prlimit", f"--data={48 << 20}", program("kvdump"), *command,
                   path).returncode == 0
    assert "1 the same" in kvdump("diff", path, scratch / "b.rdb").stdout


def test_diff_lists_what_was_added_removed_and_changed(scratch):
    same = [("SET", "same", 1), ("HSET", "fields", "a", 1)]
    old = write_aof(scratch / "old.aof", *same, ("SADD", "set", 1, "a"), ("SET", "gone", 1),
                    ("RPUSH", "order", 1, 2), ("SET", "kind", 1), ("SET", "ttl", 1),
                    ("ZADD", "score", 1, "a"))
    new = write_aof(scratch / "new.aof", *same, ("SADD", "set", "a", 1), ("RPUSH", "order", 2, 1),
                    ("SADD", "kind", 1), ("SET", "ttl", 1, "PXAT", FAR_MS),
                    ("HPEXPIREAT", "fields", FAR_MS, "FIELDS", 1, "a"), ("ZADD", "score", 2, "a"),
                    ("SELECT", 1), ("SET", "gone", 1))
    piped = kvdump("export", old, "-f", "rdb", text=False).stdout.decode("latin-1")
    rows = kvdump_lines("diff", "-", new, "--json", status=1, input=piped, encoding="latin-1")
    assert {(row["change"], row["what"], row["db"], row["key"]) for row in rows} == {
        ("added", None, 1, "gone"), ("removed", None, 0, "gone"), ("changed", "value", 0, "order"),
        ("changed", "type", 0, "kind"), ("changed", "ttl", 0, "ttl"),
        ("changed", "ttl", 0, "fields"), ("changed", "value", 0, "score")}
    assert kvdump("diff", old, new, "--ignore-ttl", "--match", "[tf]*").stdout == (
        "0 added, 0 removed, 0 changed, 2 the same\n")


def test_log_tells_when_and_why_a_key_went(kvd):
    client = kvd.client()
    started_ms = time.time() * 1000 - 1
    client.pipeline([("SELECT", 2), ("SET", "brief", 1, "PX", 1), ("MSET", "a", "brief", "b", 1),
                     ("DEL", "a")])
    wait_until(lambda: client("DBSIZE") == 1)
    client.pipeline([("CONFIG", "SET", "maxmemory-policy", "allkeys-lru", "maxmemory", 1)])
    wait_until(lambda: client("DBSIZE") == 0)
    client.pipeline([("CONFIG", "SET", "maxmemory", 0), ("SET", "c", "x" * 999), ("FLUSHALL",)])

    rows = kvdump_lines("log", kvd.dir, "--json")
    assert {row["command"][1]: row["cause"] for row in rows if row["command"][0] == "DEL"} == {
        "a": None, "brief": "expired", "b": "evicted"}
    segment = (kvd.dir / "log-000001.aof").read_bytes()
    for row in rows:
        assert segment[row["offset"]:].startswith(encode(*row["command"]))
        assert started_ms <= row["time_ms"] <= time.time() * 1000 and row["db"] == 2
    assert [row["command"][0] for row in kvdump_lines("log", kvd.dir, "--json", "--match",
                                                      "brief")] == ["SET", "DEL", "FLUSHALL"]
    text = kvdump("log", kvd.dir, "--command", "del,set").stdout
    assert re.search(r"Z  log-000001.aof:\d+ +db 2  DEL brief  \(expired\)\n", text)
    assert "x... (999 bytes)" in text and "MSET" not in text
    assert kvdump("log", kvd.dir, "--since", rows[-1]["time_ms"] + 1).stdout == ""


def test_log_shows_what_enters_a_database_from_another(scratch):
    aof = write_aof(scratch / "a.aof", ("SET", "a", 3), ("COPY", "a", "b", "DB", 3),
                    ("COPY", "a", "b", "DB", 4), ("MOVE", "a", 3))
    assert [row["command"] for row in kvdump_lines("log", aof, "--json", "--db", 3)] == [
        ["COPY", "a", "b", "DB", "3"], ["MOVE", "a", "3"]]


def test_output_may_go_beside_the_data_but_never_become_it(kvd, scratch):
    kvd.call("SET", "a", 1)
    for _ in range(2):
        kvdump("report", kvd.dir, "-o", kvd.dir / "report.html")
    for name in ["dump.rdb.zst", "log-000001.aof", "log-000002.aof"]:
        kvdump("export", kvd.dir, "-f", "rdb", "-o", kvd.dir / name, status=2)
    kvdump("check", kvd.dir)
    part = write_aof(scratch / "a.1.incr.aof", ("SET", "a", 1))
    (scratch / "a.manifest").write_text(f"file {part.name} seq 1 type i\n")
    kvdump("export", scratch / "a.manifest", "-f", "resp", "-o", part, status=2)


@pytest.mark.once
def test_keys_stay_text_on_a_terminal_and_in_a_spreadsheet(scratch):
    keys = [b"\x1b[2J:", "\x9b\u202e:".encode(), b"\xff:", b"=1+1", b"@x", b"-2+3", b"\t=1", b" =1",
            b'a",=1', "grüß".encode()]
    aof = write_aof(scratch / "a.aof", *[("HSET", key, key, key) for key in keys])
    for command in [["keys"], ["top"], ["prefixes"], ["log"], ["keys", "--json"],
                    ["export", "-f", "jsonl"], ["export", "-f", "csv"]]:
        shown = on_a_terminal(*command, aof).decode()
        assert "[2J" in shown and not re.search("[\x1b\x9b\u202e\t]", shown)
    assert "grüß" in on_a_terminal("keys", aof).decode()
    assert b"not for a terminal" in on_a_terminal("export", "-f", "resp", aof)
    for command in [["export", "-f", "csv"], ["keys", "--csv"]]:
        header, *rows = csv.reader(io.StringIO(kvdump(*command, aof).stdout))
        assert [len(row) for row in rows] == [len(header)] * len(keys)
        assert "'=1+1" in [row[1] for row in rows]
        assert not [cell for row in rows for cell in row if re.match(r"\s*[=+@-]", cell)]


@pytest.mark.once
def test_a_long_run_shows_progress_and_clears_it():
    def feed_slowly(pipe):
        pipe.write(b"REDIS0010")
        for _ in range(2):
            pipe.write(b"\0\1k\1v" * 30000)
            pipe.flush()
            time.sleep(0.5)
        pipe.write(b"\xff" + bytes(8))

    assert re.search(rb"reading: [\d.]+ KiB\r\x1b\[Kpath", on_a_terminal("-", feed=feed_slowly))


@pytest.mark.once
@pytest.mark.parametrize("command", [["keys"], ["export", "-f", "rdb"], ["export", "-f", "jsonl"]])
def test_a_closed_pipe_ends_it_quietly(command, shop):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([program("kvdump"), *command, shop], stdout=writer,
                            stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.once
@pytest.mark.parametrize("args, status, message", [
    ("", 2, "Usage: kvdump"),
    ("kyes shop.rdb", 2, "unknown command 'kyes'"),
    ("get shop.rdb", 2, "usage: kvdump get PATH KEY"),
    ("keys shop.rdb --colour", 2, "unknown option '--colour'"),
    ("check shop.rdb --db 1", 2, "--db does not apply"),
    ("keys shop.rdb --type strings", 2, "--type: expected string, list"),
    ("keys shop.rdb --db", 2, "--db needs a value"),
    ("keys shop.rdb --at 2025-02-30", 2, "--at: expected"),
    ("keys shop.aof --until 2025-01-01", 2, "the commands have no times"),
    ("keys shop.aof --until shop.aof:1", 2, "no command starts at shop.aof:1"),
    ("export shop.rdb", 2, "--format: expected"),
    ("export shop.rdb -o ./shop.rdb", 2, "would change the input"),
    ("salvage shop.rdb -o .", 2, "not empty"),
    ("log shop.rdb", 2, "holds keys, not commands"),
    ("info absent.rdb", 4, "absent.rdb: open: No such file"),
    ("export shop.rdb -f jsonl -o /dev/full", 4, "kvdump: /dev/full: write: No space left"),
    ("export shop.rdb -f rdb -o /dev/full", 4, "kvdump: /dev/full: write: No space left"),
])
def test_failures_have_a_cause_and_an_exit_code(args, status, message, shop):
    before = folder_bytes(shop.parent)
    assert message in kvdump(*args.split(), status=status, cwd=shop.parent).stderr
    assert folder_bytes(shop.parent) == before


@pytest.mark.once
def test_the_manuals_and_the_completion_know_every_option():
    commands = re.findall(r"^  ([a-z]+) ", kvdump("--help").stdout, re.M)
    assert len(commands) == 11
    manual = (ROOT / "tools/packaging/kvdump.1").read_text().replace("\\-", "-")
    page = (ROOT / "docs/kvdump.md").read_text()
    for command in commands:
        options = re.findall(r"^ +(?:-\w, )?(--[a-z-]+)", kvdump(command, "--help").stdout, re.M)
        assert not [word for word in [command, *options] if word not in manual or word not in page]
        completed = run("bash", "-c", f"""source {ROOT}/tools/packaging/kvdump.bash
            COMP_WORDS=({program("kvdump")} {command} --) COMP_CWORD=2
            _kvdump "${{COMP_WORDS[0]}}" -- {command}; echo "${{COMPREPLY[@]}}" """)
        assert completed.stdout.split() == options
