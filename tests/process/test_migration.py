"""Moving in from Redis's files, and back out."""
import hashlib
import json
import re
import shlex
import shutil

import pytest

from datasets import (FAR_MS, SAMPLES, file_contents, fill, folder_bytes, kvdump, kvdump_lines,
                      sample, server_contents)
from harness import encode, run, wait_until

pytestmark = pytest.mark.once

FOREIGN_SAMPLES = {
    "function.rdb": (None, "mylib", "function"),
    "redis_40_with_module.rdb": (0, "foo", "module"),
    "redis_50_with_streams.rdb": (0, "mystream", "stream"),
    "redis_60_with_module_aux.rdb": (None, "test__rdb", "module"),
    "stream_listpacks_2.rdb": (0, "astream", "stream"),
    "stream_listpacks_3.rdb": (0, "mystream", "stream"),
}
SAMPLE_NAMES = sorted(path.name for path in SAMPLES.glob("*.rdb")) or ["absent"]


def start_on_file(make_server, path, **settings):
    server = make_server(**settings)
    server.dir.mkdir(parents=True)
    shutil.copy(path, server.dir / "dump.rdb")
    return server.start()


def published_contents(path):
    """What the project that published a sample reads from it."""
    (entry,) = json.loads(path.read_text())
    if entry["type"] == "set":
        value = {member.encode() for member in entry["members"]}
    else:
        value = {field.encode(): (value.encode(), entry["expire"][field] or None)
                 for field, value in entry["hash"].items()}
    return {(entry["db"], entry["key"].encode()): (entry["type"], None, value)}


def rewrite_aof(redis):
    redis.call("BGREWRITEAOF")
    wait_until(lambda: not redis.info("persistence")["aof_rewrite_in_progress"])


@pytest.mark.parametrize("name", SAMPLE_NAMES)
def test_a_sample_gives_the_right_contents(name, make_kvd, make_redis):
    path = sample(name)
    shown = file_contents(path, "--not-expired")
    if path.with_suffix(".json").exists():
        assert shown == published_contents(path.with_suffix(".json"))
    elif path.read_bytes()[:9] <= b"REDIS0010" and "module" not in name:
        assert shown == server_contents(start_on_file(make_redis, path))
    if name in FOREIGN_SAMPLES:
        db, key, kind = FOREIGN_SAMPLES[name]
        assert shown[db, key.encode()][0] == kind
        with pytest.raises(AssertionError, match=f'"{key}".* cannot hold the type {kind}'):
            start_on_file(make_kvd, path)
    else:
        assert server_contents(start_on_file(make_kvd, path)) == shown


@pytest.mark.parametrize("form", ["rdb", "preamble", "commands", "single", "single-preamble"])
def test_redis_data_moves_in_and_back_out_equal(form, start_redis, start_kvd, make_redis, scratch):
    redis = start_redis(appendonly=form != "rdb", aof_use_rdb_preamble="preamble" in form,
                        aof_timestamp_enabled=True)
    fill(redis, seed=1, keys=30)
    if form != "rdb":
        rewrite_aof(redis)
    fill(redis, seed=2, keys=12)
    redis.client().pipeline([("MULTI",), ("INCR", "n"), ("SETEX", "t", 9999, "v"), ("EXEC",),
                             ("EVAL", "redis.call('INCRBYFLOAT', 'n', 0.5)", 0)])
    expected = server_contents(redis)
    if form == "rdb":
        redis.call("SAVE")
    redis.stop()
    if "single" in form:  # As Redis wrote it before version 7.
        parts = redis.dir / "appendonlydir"
        joined = b"".join(part.read_bytes() for kind in ("base", "incr")
                          for part in parts.glob(f"*.{kind}.*"))
        (redis.dir / "appendonly.aof").write_bytes(joined)
        shutil.rmtree(parts)
    originals = folder_bytes(redis.dir)
    assert file_contents(redis.dir) == expected

    kvd = start_kvd(dir=redis.dir)
    assert server_contents(kvd) == expected
    assert "chose Redis's" in kvd.log()
    assert server_contents(kvd.restart(kill=True)) == expected
    assert "chose Redis's" not in kvd.log()
    assert originals.items() <= folder_bytes(redis.dir).items()

    kvdump("export", kvd.dir, "-o", scratch / "out.rdb")
    assert server_contents(start_on_file(make_redis, scratch / "out.rdb")) == expected


def test_stock_zstd_and_a_pipe_of_commands_lead_out_too(kvd, make_redis, redis_server, scratch):
    fill(kvd)
    expected = server_contents(kvd)
    kvd.call("SAVE")
    assert run("zstd", "-d", kvd.dir / "dump.rdb.zst", "-o", scratch / "out.rdb").returncode == 0
    assert server_contents(start_on_file(make_redis, scratch / "out.rdb")) == expected

    commands = kvdump("export", kvd.dir, "--format", "resp", text=False).stdout
    for _ in range(2):  # The second time, every key is replaced.
        piped = run("redis-cli", "-p", redis_server.port, "--pipe", input=commands, text=False)
        assert b"errors: 0" in piped.stdout
        assert server_contents(redis_server) == expected


def test_field_deadlines_survive_every_lossless_export(start_kvd, make_kvd, scratch):
    kvd = start_kvd()
    kvd.client().pipeline([("HSET", "h", "a", 1, "b", 2, "c", 3), ("SET", "plain", 1),
                           ("HPEXPIREAT", "h", FAR_MS, "FIELDS", 1, "a"),
                           ("HPEXPIREAT", "h", FAR_MS - 7, "FIELDS", 1, "c")])
    expected = server_contents(kvd)
    assert file_contents(kvd.dir) == expected
    kvdump("export", kvd.dir, "-o", scratch / "out.rdb")
    assert server_contents(start_on_file(make_kvd, scratch / "out.rdb")) == expected
    kvdump("export", kvd.dir, "-o", scratch / "out.resp")
    assert file_contents(scratch / "out.resp") == expected

    whole = (scratch / "out.rdb").read_bytes()
    strings = kvdump("export", "-", "-f", "rdb", "--type", "string", input=whole, text=False).stdout
    assert (whole[:9], strings[:9]) == (b"REDIS0012", b"REDIS0010")


@pytest.mark.parametrize("appendonly, chosen", [(True, "appendonlydir"), (False, "saved.rdb")])
def test_appendonly_decides_between_rdb_and_aof(appendonly, chosen, start_redis, start_kvd):
    redis = start_redis(appendonly=True, dbfilename="saved.rdb")
    redis.client().pipeline([("SET", "from", "saved.rdb"), ("SAVE",),
                             ("SET", "from", "appendonlydir")])
    redis.stop()
    kvd = start_kvd(dir=redis.dir, appendonly=appendonly, dbfilename="saved.rdb")
    assert kvd.call("GET", "from") == chosen.encode()
    assert re.search(f"chose Redis's {chosen} and not .* appendonly is", kvd.log())


def test_an_unfinished_transaction_is_left_out_and_named(make_kvd):
    kvd = make_kvd()
    kvd.dir.mkdir()
    whole = encode("SET", "a", 1)
    (kvd.dir / "appendonly.aof").write_bytes(whole + encode("MULTI") + encode("SET", "b", 1))
    assert f"offset {len(whole)}: left out" in kvdump("check", kvd.dir).stdout
    assert kvd.start().call("KEYS", "*") == [b"a"]
    assert re.search(f"offset {len(whole)}: left out .* unfinished transaction", kvd.log())


@pytest.mark.parametrize("files, message", [
    ({"dump.rdb": b""}, "dump.rdb: offset 0: the file is empty"),
    ({"appendonly.aof": encode("SET", "a", 1) + b"junk" + encode("SET", "b", 1)},
     "appendonly.aof: offset 27: not a valid command"),
    ({"appendonlydir/appendonly.aof.1.incr.aof": b""}, "appendonly.aof.manifest: open: No such"),
    ({"appendonlydir/appendonly.aof.manifest": b"file gone.aof seq 1 type i\n"},
     "gone.aof: open: No such"),
    ({"appendonlydir/appendonly.aof.manifest": b"# note\nfile ../x seq 1 type i\n"},
     "manifest: line 2: a file's name is a path"),
    ({"appendonlydir/appendonly.aof.manifest": b'file "a a" seq 1 type i\nfile b seq 2 type i\n',
      "appendonlydir/a a": encode("SET", "a", 1)[:-1], "appendonlydir/b": b""},
     "a a: offset 0: it has been cut short, although another file follows"),
])
def test_damaged_redis_files_stop_the_import(files, message, make_kvd):
    kvd = make_kvd()
    for name, data in files.items():
        (kvd.dir / name).parent.mkdir(parents=True, exist_ok=True)
        (kvd.dir / name).write_bytes(data)
    before = folder_bytes(kvd.dir)
    assert message in kvd.start_refused()
    assert folder_bytes(kvd.dir) == before


@pytest.mark.parametrize("form", ["rdb", "preamble", "commands"])
def test_the_advised_command_gets_an_import_past_a_stream(form, start_redis, make_kvd, scratch):
    redis = start_redis(appendonly=form != "rdb")
    client = redis.client()
    client.pipeline([
        ("SET", "kept", 1), ("SET", "events", "replaced"), ("XADD", "old", "*", "f", "v"),
        ("XGROUP", "CREATE", "old", "group", 0), ("XADD", "deleted", "*", "f", "v"),
        ("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() end)")])
    if form == "preamble":
        rewrite_aof(redis)
    client.pipeline([("RENAME", "old", "events"), ("DEL", "deleted"), ("SAVE",)])
    redis.stop()
    listed = {(row["key"], row["type"]) for row in kvdump_lines("keys", redis.dir, "--json")}
    assert listed == {("kept", "string"), ("events", "stream"), ("lib", "function")}

    kvd = make_kvd(dir=redis.dir)
    advice = re.search(r"`kvdump (export .*?)`", kvd.start_refused()).group(1)
    (scratch / "NEW_DIR").mkdir()
    kvdump(*shlex.split(advice), cwd=scratch)
    assert kvd.start(dir=scratch / "NEW_DIR").call("KEYS", "*") == [b"kept"]


@pytest.mark.parametrize("form", ["rdb", "resp"])
def test_exports_carry_streams_and_functions_over(form, start_redis, make_redis, scratch):
    source = start_redis()
    source.client().pipeline([
        ("XADD", "s", "1-1", "f", "v"), ("XGROUP", "CREATE", "s", "g", 0),
        ("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", ">"), ("PEXPIREAT", "s", FAR_MS),
        ("FUNCTION", "LOAD", "#!lua name=l\nredis.register_function('f', function() return 7 end)"),
        ("SAVE",)])
    path = scratch / f"out.{form}"
    kvdump("export", source.dir, "-o", path)
    target = start_on_file(make_redis, path) if form == "rdb" else start_redis()
    if form == "resp":
        run("redis-cli", "-p", target.port, "--pipe", input=path.read_bytes(), text=False)
    for command in [("DUMP", "s"), ("PEXPIRETIME", "s"), ("FCALL", "f", 0)]:
        assert target.call(*command) == source.call(*command)


def test_a_stream_made_by_commands_is_never_exported_as_nothing(scratch):
    (scratch / "a.aof").write_bytes(encode("XADD", "s", "1-1", "f", "v"))
    result = kvdump("export", scratch / "a.aof", "-o", scratch / "out.rdb", status=4)
    assert 'key "s"' in result.stderr and "--exclude-type stream" in result.stderr
    assert [path.name for path in scratch.iterdir()] == ["a.aof"]


@pytest.mark.parametrize("name, data, advice", [
    ("appendonly.aof", encode("PFADD", "visitors", "a"), "Let Redis SAVE"),
    ("dump.rdb", b"REDIS0099\x63", "newer than this program"),
])
def test_a_filter_is_not_advised_where_it_would_not_help(name, data, advice, make_kvd, scratch):
    (scratch / name).write_bytes(data)
    refusal = make_kvd(dir=scratch).start_refused()
    assert advice in refusal and "--exclude-type" not in refusal


def test_an_old_aof_with_scripts_reads_as_the_server_imports_it(start_kvd, scratch):
    script = "redis.log(redis.LOG_WARNING, 'noise') return redis.call('incr', KEYS[1])"
    folder = scratch / "old"
    folder.mkdir()
    (folder / "appendonly.aof").write_bytes(
        encode("SCRIPT", "LOAD", script) + encode("SELECT", 2) + encode("EVAL", script, 1, "n")
        + encode("EVALSHA", hashlib.sha1(script.encode()).hexdigest(), 1, "n")
        + encode("PUBLISH", "news", "x") + encode("PING"))
    assert kvdump("get", folder, "n", "--db", 2).stdout == "2\n"
    assert len(kvdump_lines("log", folder, "--json", "--match", "n", "--command", "evalsha")) == 1
    assert file_contents(folder) == server_contents(start_kvd(dir=folder))
