"""Config files and the CONFIG command, beside Redis."""
import os
import pathlib

import pytest

from harness import ROOT, Error, program, run

DEBIAN_CONFIG = pathlib.Path("/etc/redis/redis.conf")

# Where kvd means to differ, or the harness gives each server a value of its own.
OWN_DEFAULTS = {b"appendonly", b"bind", b"dir", b"maxmemory-clients", b"port",
                b"repl-diskless-sync-delay"}

CHANGES = [
    ("maxmemory", "1GB"), ("maxmemory", "3k"), ("maxmemory", "1.5gb"), ("maxmemory", "-1"),
    ("maxmemory-policy", "ALLKEYS-LFU"), ("maxmemory-policy", "lru"), ("maxmemory-samples", "0"),
    ("hz", "0"), ("hz", "1000"), ("timeout", "soon"), ("timeout", "-1"), ("timeout", "01"),
    ("lazyfree-lazy-expire", "YES"), ("lazyfree-lazy-expire", "1"), ("lua-time-limit", "7"),
    ("slave-priority", "x"), ("list-max-ziplist-size", "-3"), ("repl-backlog-size", "1"),
    ("save", "10 1 20 2"), ("save", "10"), ("save", "0 1"), ("save", ""),
    ("notify-keyspace-events", "KEA"), ("notify-keyspace-events", "Egx"),
    ("notify-keyspace-events", "q"), ("notify-keyspace-events", ""),
    ("client-output-buffer-limit", "pubsub 1mb 2kb 3 replica 4 5 6"),
    ("client-output-buffer-limit", "normal 1"), ("client-output-buffer-limit", "x 1 1 1"),
    ("client-output-buffer-limit", "normal x 1 1"), ("maxmemory-clients", "10%"),
    ("maxmemory-clients", "200%"), ("maxmemory-clients", "x"), ("proto-max-bulk-len", "1"),
    ("masterauth", "a \"b\"\n"), ("databases", "2"), ("slaveof", "a 1"), ("no-such", "1"),
    ("rename-command", "a b"), ("activedefrag", "no"), ("timeout", "5", "hz"),
    ("timeout", "5", "timeout", "6"), ("timeout", "5", "maxmemory", "x"),
    ("timeout", "500", "maxmemory", "2gb"),
]


def write_config(scratch, text):
    path = scratch / "kvd.conf"
    path.write_text(text)
    return path


def test_defaults_are_those_of_redis(kvd, redis_server):
    ours, theirs = (server.client(resp=3)("CONFIG", "GET", "*") for server in (kvd, redis_server))
    shared = ours.keys() & theirs.keys() - OWN_DEFAULTS
    assert len(shared) > 70
    assert {name: ours[name] for name in shared} == {name: theirs[name] for name in shared}


@pytest.mark.parametrize("resp", [2, 3])
def test_config_set_and_get_reply_as_redis_does(start_kvd, redis_server, resp):
    ours, theirs = start_kvd().client(resp), redis_server.client(resp)
    for change in CHANGES:
        for command in [("CONFIG", "SET", *change), ("CONFIG", "GET", change[0].upper())]:
            assert ours.raw(*command) == theirs.raw(*command), command
    for command in [("REWRITE",), ("GET", "maxmemor?", "maxmemory"), ("GET",), ("SET", "hz")]:
        assert ours.raw("CONFIG", *command) == theirs.raw("CONFIG", *command), command


def test_no_client_can_move_the_files(client, scratch):
    before = client("CONFIG", "GET", "*")
    for name in ["dir", "dbfilename", "appendfilename", "logfile", "pidfile", "tls-key-file"]:
        with pytest.raises(Error, match="can't set (protected|immutable) config"):
            client("CONFIG", "SET", "hz", 20, name, scratch / "elsewhere")
    assert client("CONFIG", "GET", "*") == before


def test_a_rewritten_file_brings_the_settings_back(start_kvd, scratch):
    server = start_kvd(config=write_config(scratch, "# mine\nmaxmemory 1gb\n"))
    client = server.client(resp=3)
    client("CONFIG", "SET", "maxmemory", "2gb", "db-maxmemory", "1 1gb", "masterauth", "a\nport 1")
    before = client("CONFIG", "GET", "*")
    assert client("CONFIG", "REWRITE") == "OK"
    assert server.config.read_text().startswith("# mine\nmaxmemory 2gb\n")
    assert server.restart().client(resp=3)("CONFIG", "GET", "*") == before


def test_resetstat_clears_the_counters(client):
    client.pipeline([("GET", "none"), ("INCRBY", "n", "x")])
    assert client.info()["keyspace_misses"] == 1
    assert client("CONFIG", "RESETSTAT") == "OK"
    info = client.info("everything")
    assert (info["keyspace_misses"], info["total_error_replies"]) == (0, 0)
    assert not {"cmdstat_get", "errorstat_ERR"} & info.keys()


def test_renamed_commands_are_hidden_but_their_writes_survive(start_kvd, scratch):
    text = 'rename-command FLUSHALL ""\nrename-command set put\n'
    server = start_kvd(config=write_config(scratch, text))
    client = server.client()
    for command in [("FLUSHALL",), ("SET", "key", 1)]:
        with pytest.raises(Error, match="unknown command"):
            client(*command)
    assert client("PUT", "key", 2) == "OK"
    assert server.restart(kill=True).client()("GET", "key") == b"2"


@pytest.mark.once
@pytest.mark.parametrize("line, reason", [
    ("maxmemroy 1gb", "did you mean maxmemory?"),
    ("user app on >secret ~* +@all", "no ACL users"),
    ("rename-command FLUSHAL ''", "rename-command"),
])
def test_a_bad_line_stops_the_start_and_fails_the_check(make_kvd, scratch, line, reason):
    server = make_kvd(config=write_config(scratch, f"hz 10\n{line}\n"))
    check = run(program("kvd"), "--check-config", server.config, cwd=scratch)
    assert check.returncode != 0
    for output in [server.start_refused(), check.stdout + check.stderr]:
        assert f"{server.config}:2: " in output and reason in output and "secret" not in output


@pytest.mark.once
def test_the_packaged_config_is_valid():
    check = run(program("kvd"), "--check-config", ROOT / "tools/packaging/kvd.conf")
    assert check.returncode == 0, check.stderr


@pytest.mark.once
def test_every_setting_of_redis_is_known(redis_server, scratch):
    theirs = redis_server.client(resp=3)("CONFIG", "GET", "*")
    flags = [b"--%s=%s" % pair for pair in theirs.items()]
    check = run(program("kvd"), "--check-config", *map(os.fsdecode, flags), cwd=scratch)
    assert check.returncode == 0, check.stderr


@pytest.mark.once
@pytest.mark.skipif(not os.access(DEBIAN_CONFIG, os.R_OK), reason="only root and redis may read it")
def test_debians_stock_file_starts_a_server(start_kvd, scratch):
    text = "\ufeff" + DEBIAN_CONFIG.read_text().replace("\n", "\r\n")
    server = start_kvd(config=write_config(scratch, text), daemonize=False, logfile="", pidfile="")
    (line,) = [line for line in server.log().splitlines() if "have no effect" in line]
    assert "rdbcompression" in line and "activerehashing" in line
    assert server.call("CONFIG", "GET", "appendonly") == [b"appendonly", b"no"]
