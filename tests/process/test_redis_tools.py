"""redis-cli and redis-benchmark work against kvd."""
import csv
import re

from harness import encode, run


def cli(server, *arguments, **options):
    result = run("redis-cli", "-p", server.port, *arguments, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def fill(client):
    client.pipeline(["SET", f"small:{i}", i] for i in range(300))
    client.pipeline([
        ["SET", "string", "x" * 5000], ["RPUSH", "list", *range(700)], ["SADD", "set", *range(600)],
        ["HSET", "hash", *range(1000)], ["ZADD", "zset", *range(800)]])


def biggest(report):
    return {kind: (key, int(size)) for kind, key, size in
            re.findall(r"""^Biggest +(\w+) found '?"(\w+)"'? has (\d+)""", report, re.MULTILINE)}


def test_scan_lists_the_keys_that_match(kvd, client):
    fill(client)
    listed = cli(kvd, "--scan", "--pattern", "small:*").split()
    assert sorted(listed) == sorted(f"small:{i}" for i in range(300))


def test_bigkeys_finds_the_longest_key_of_each_type(kvd, client):
    fill(client)
    sizes = {"string": 5000, "list": 700, "set": 600, "hash": 500, "zset": 400}
    assert biggest(cli(kvd, "--bigkeys")) == {kind: (kind, size) for kind, size in sizes.items()}


def test_memkeys_finds_the_largest_key_of_each_type(kvd, client):
    fill(client)
    assert biggest(cli(kvd, "--memkeys")) == {
        kind: (kind, client("MEMORY", "USAGE", kind))
        for kind in ("string", "list", "set", "hash", "zset")}


def test_hotkeys_finds_the_most_used_key(start_kvd):
    server = start_kvd(maxmemory_policy="allkeys-lfu")
    fill(server.client())
    server.client().pipeline([["GET", "small:7"]] * 2000)
    assert re.search(r'hot key found with counter: \d+\s+keyname: "?([\w:]+)',
                     cli(server, "--hotkeys"))[1] == "small:7"


def test_pipe_loads_every_command(kvd, client):
    commands = b"".join(encode("SET", i, i) for i in range(20_000))
    assert "errors: 0, replies: 20000" in cli(kvd, "--pipe", input=commands.decode())
    assert client("DBSIZE") == 20_000


def test_stat_shows_keys_memory_and_clients(kvd, client, spawn):
    fill(client)
    stat = spawn("stdbuf", "-oL", "redis-cli", "-p", kvd.port, "--stat", "-i", 0.05)
    stat.wait_for_log(r"\n305 +[\d.]+[KM] +2 +0 +\d+ \(\+\d+\)")


def test_benchmark_runs_without_warnings_and_every_write_counts(kvd, client):
    result = run("redis-benchmark", "-p", kvd.port, "-t", "set,get,incr,mset", "-n", 2000, "-c", 10,
                 "--csv")
    assert (result.returncode, result.stderr) == (0, "")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [row["test"].split()[0] for row in rows] == ["SET", "GET", "INCR", "MSET"]
    assert client("GET", "counter:__rand_int__") == b"2000"
