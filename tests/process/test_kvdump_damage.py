"""kvdump's check and salvage on damaged inputs, and undoing a command that is still in the log."""
import os
import random
import re
import shutil
import time

import pytest

from datasets import (file_contents, flip_byte, folder_bytes, kvdump, kvdump_json, kvdump_lines,
                      sample, server_contents)
from harness import wait_until

SAVED = 3000
LOGGED = 10


@pytest.fixture
def folder(start_kvd):
    """A snapshot of three frames, and a log with one key in each frame."""
    kvd = start_kvd(appendfsync="always")
    client = kvd.client()
    rng = random.Random(1)
    client("MSET", *[word for n in range(SAVED) for word in (f"saved:{n}", rng.randbytes(900))])
    client("SAVE")
    for n in range(LOGGED):
        client("SET", f"logged:{n}", n)
    kvd.stop()
    return kvd.dir


def segment_of(folder):
    (segment,) = folder.glob("log-*.aof")
    return segment


def salvage(folder, *options, status=1):
    """The report, and the contents of the new folder."""
    before = folder_bytes(folder)
    target = folder.with_name("salvaged")
    shutil.rmtree(target, ignore_errors=True)
    report = kvdump_json("salvage", folder, "-o", target, *options, status=status)
    assert folder_bytes(folder) == before
    return report, file_contents(target)


def logged_numbers(contents):
    return sorted(int(key[7:]) for _, key in contents if key.startswith(b"logged:"))


@pytest.mark.once
def test_every_truncation_of_a_file_is_damage_with_its_offset(scratch):
    whole = sample("intset_16.rdb").read_bytes()
    commands = [["check"], ["info"], ["keys"], ["export", "-f", "rdb", "-o", scratch / "out"]]
    for size in range(len(whole)):
        (scratch / "cut.rdb").write_bytes(whole[:size])
        result = kvdump(*commands[size % 4], scratch / "cut.rdb", status=3)
        assert f"cut.rdb: offset {size if size >= 5 else 0}: " in result.stderr
    assert [path.name for path in scratch.iterdir()] == ["cut.rdb"]


@pytest.mark.parametrize("records, cause", [
    (b"\0\1k\1v\0\1k\1w", 'key "k" in database 0: it is in the file twice'),
    (b"\4\1h\2\1f\1v\1f\1w", 'key "h" in database 0: it has a member twice'),
])
def test_check_finds_repeats(records, cause, scratch):
    (scratch / "a.rdb").write_bytes(b"REDIS0010" + records + b"\xff" + bytes(8))
    assert kvdump_json("check", scratch / "a.rdb", status=3)["error"]["cause"] == cause


def test_a_damaged_snapshot_loses_one_frame_and_says_how_many_keys(folder, start_kvd):
    whole = file_contents(folder)
    snapshot = folder / "dump.rdb.zst"
    middle = snapshot.stat().st_size // 2
    flip_byte(snapshot, middle)
    error = kvdump_json("check", folder, status=3)["error"]
    assert (error["file"], error["cause"]) == (str(snapshot), "a frame fails its checksum")
    assert 0 < error["offset"] <= middle

    report, contents = salvage(folder)
    lost = len(whole) - len(contents)
    assert 0 < lost < SAVED / 2 and contents.items() <= whole.items()
    assert [loss.split("lost: ")[1] for loss in report["losses"]] == [f"{lost:,} keys"]
    assert logged_numbers(contents) == list(range(LOGGED))
    assert start_kvd(dir=folder.with_name("salvaged")).call("DBSIZE") == len(contents)


def test_a_damaged_log_frame_loses_only_its_writes(folder):
    segment = segment_of(folder)
    flip_byte(segment, segment.read_bytes().index(b"logged:4"))
    for path in [folder, segment]:
        assert re.search(rf"{segment.name}: offset \d+: .*checksum",
                         kvdump("check", path, status=3).stderr)
    assert len(kvdump("log", folder, status=3).stdout.splitlines()) == 4

    report, contents = salvage(folder)
    assert logged_numbers(contents) == [0, 1, 2, 3, 5, 6, 7, 8, 9]
    assert len(report["losses"]) == 1 and segment.name in report["losses"][0]
    assert logged_numbers(salvage(folder, "--stop-at-damage")[1]) == [0, 1, 2, 3]


@pytest.mark.once
@pytest.mark.parametrize("offset", [0, 41, 46])
def test_a_damaged_segment_header_loses_nothing(offset, folder):
    flip_byte(segment_of(folder), offset)
    kvdump("check", folder, status=3)
    assert salvage(folder, status=0)[0]["keys"] == SAVED + LOGGED


@pytest.mark.once
def test_a_damaged_snapshot_header_loses_no_key(folder):
    flip_byte(folder / "dump.rdb.zst", 20)
    assert salvage(folder)[0]["keys"] == SAVED + LOGGED


@pytest.mark.once
def test_the_log_is_salvaged_without_its_snapshot(folder):
    (folder / "dump.rdb.zst").unlink()
    assert "dump.rdb.zst: the file is missing" in kvdump("check", folder, status=3).stderr
    report, contents = salvage(folder)
    assert len(contents) == LOGGED and "the snapshot before it is missing" in report["losses"][0]


@pytest.mark.once
def test_a_segment_of_another_store_is_left_out(folder, kvd):
    kvd.call("SET", "stranger", 1)
    shutil.copy(segment_of(kvd.dir), folder / "log-000009.aof")
    report, contents = salvage(folder)
    assert len(contents) == SAVED + LOGGED and len(report["losses"]) == 1
    assert "another store" in report["losses"][0]


def test_a_missing_segment_is_named_and_the_later_ones_are_used(kvd):
    client = kvd.client()
    for n in range(3):
        client("SET", f"logged:{n}", n)
        kept = folder_bytes(kvd.dir)
        os.link(segment_of(kvd.dir), kvd.home / segment_of(kvd.dir).name)
        if n < 2:
            client("SAVE")
            wait_until(lambda: not kept.keys() & set(kvd.dir.glob("log-*")))
    kvd.stop()
    (kvd.dir / "dump.rdb.zst").unlink()
    shutil.copy(kvd.home / "log-000001.aof", kvd.dir)
    report, contents = salvage(kvd.dir)
    assert logged_numbers(contents) == [0, 2]
    assert len(report["losses"]) == 1 and "from log-000002.aof up to it" in report["losses"][0]
    assert logged_numbers(salvage(kvd.dir, "--stop-at-damage")[1]) == [0]

    (kvd.dir / "log-000003.aof").unlink()
    assert "log-000002.aof, which is missing" in salvage(kvd.dir)[0]["losses"][0]


@pytest.mark.once
def test_a_torn_tail_is_not_damage(folder):
    segment = segment_of(folder)
    data = segment.read_bytes()
    segment.write_bytes(data[:data.index(b"logged:9")])
    assert "a write that was not finished" in kvdump("check", folder).stdout
    assert logged_numbers(salvage(folder, "--match", "logged:*", status=0)[1]) == list(range(9))


def test_a_cut_rdb_file_gives_its_first_keys_and_names_what_kvd_cannot_hold(scratch):
    (scratch / "in").mkdir()
    path = sample("redis_50_with_streams.rdb")
    (scratch / "in/dump.rdb").write_bytes(path.read_bytes()[:-4])
    report, contents = salvage(scratch / "in")
    assert contents == file_contents(path, "--exclude-type", "stream")
    assert "cut short" in report["losses"][0] and '"mystream"' in report["losses"][-1]


def test_until_undoes_a_flushall(kvd, start_kvd):
    client = kvd.client()
    client.pipeline([("SET", "saved", 1), ("SAVE",), ("SET", "logged", 1)])
    time.sleep(0.005)
    client.pipeline([("SET", "just before", 1), ("FLUSHALL",), ("SET", "after", 1)])
    before, flush, _ = kvdump_lines("log", kvd.dir, "--json")[1:]
    when, place = kvdump("log", kvd.dir, "--command", "flushall").stdout.split()[:2]

    kvdump("salvage", kvd.dir, "-o", kvd.home / "undone", "--until", place)
    assert {key for _, key in server_contents(start_kvd(dir=kvd.home / "undone"))} == {
        b"saved", b"logged", b"just before"}
    assert len(file_contents(kvd.dir, "--until", when)) == (
        2 if before["time_ms"] == flush["time_ms"] else 3)
    refused = kvdump("salvage", kvd.dir, "-o", kvd.home / "x", "--until", "2020-01-01", status=2)
    assert "the snapshot was taken later" in refused.stderr and not (kvd.home / "x").exists()
