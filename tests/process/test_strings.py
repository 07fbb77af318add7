"""String and bit commands: what the comparison with Redis 7.0 cannot show."""
import random

import pytest

WRONG_TYPE = "WRONGTYPE Operation against a key holding the wrong kind of value"
SYNTAX = "ERR syntax error"


@pytest.fixture
def lock(client):
    client("SET", "lock", "mine", "EX", 1000)
    client("RPUSH", "list", "mine")
    return client


def test_set_ifeq_replaces_only_the_expected_value(lock):
    assert lock("SET", "lock", "new", "IFEQ", "theirs") is None
    assert lock("SET", "lock", "new", "IFEQ", "theirs", "GET") == b"mine"
    assert lock("SET", "missing", "new", "IFEQ", "") is None
    assert lock("MGET", "lock", "missing") == [b"mine", None]

    assert lock("SET", "lock", "kept", "IFEQ", "mine", "KEEPTTL", "GET") == b"mine"
    assert lock("TTL", "lock") > 900
    assert lock("SET", "lock", "new", "ifeq", "kept") == "OK"
    assert (lock("GET", "lock"), lock("TTL", "lock")) == (b"new", -1)


def test_set_ifne_replaces_any_other_value_and_makes_a_missing_key(lock):
    assert lock("SET", "lock", "new", "IFNE", "mine") is None
    assert lock("SET", "lock", "new", "IFNE", "theirs", "PX", 5_000_000) == "OK"
    assert lock("TTL", "lock") > 4000
    assert lock("SET", "missing", "made", "IFNE", "") == "OK"
    assert lock("MGET", "lock", "missing") == [b"new", b"made"]


@pytest.mark.parametrize("command", [["DELIFEQ", "lock"], ["DELEX", "lock", "IFEQ"]])
def test_only_its_owner_releases_a_lock(lock, command):
    assert lock(*command, "theirs") == 0
    assert lock(*command, "mine") == 1
    assert lock(*command, "mine") == 0
    assert lock("EXISTS", "lock") == 0


def test_delex_ifne_deletes_other_values_and_plain_delex_any_type(lock):
    assert lock("DELEX", "lock", "IFNE", "mine") == 0
    assert lock("DELEX", "missing", "IFNE", "mine") == 0
    assert lock("DELEX", "lock", "IFNE", "theirs") == 1
    assert lock("DELEX", "list") == 1
    assert lock("DBSIZE") == 0


def test_a_refused_conditional_write_changes_nothing(lock):
    for command, error in [
        ("SET list new IFEQ mine", WRONG_TYPE), ("SET list new IFNE mine", WRONG_TYPE),
        ("DELIFEQ list mine", WRONG_TYPE), ("DELEX list IFNE mine", WRONG_TYPE),
        ("SET lock new IFEQ", SYNTAX), ("SET lock new NX IFEQ mine", SYNTAX),
        ("SET lock new IFEQ mine XX", SYNTAX), ("SET lock new IFEQ mine IFNE x", SYNTAX),
        ("GETEX lock IFEQ mine", SYNTAX), ("DELEX lock XX mine", SYNTAX),
        ("DELEX lock IFEQ", "ERR wrong number of arguments for 'delex' command"),
    ]:
        assert lock.attempt(*command.split()) == error, command
    assert (lock("GET", "lock"), lock("LLEN", "list")) == (b"mine", 1)


def test_no_command_grows_a_string_past_proto_max_bulk_len(start_kvd):
    limit = 1 << 20
    client = start_kvd(proto_max_bulk_len=limit).client()
    assert client("SETRANGE", "key", limit - 1, "x") == limit
    for command in (["APPEND", "key", "x"], ["SETRANGE", "key", limit, "x"]):
        assert "exceeds maximum allowed size" in str(client.attempt(*command))
    for command in (["SETBIT", "key", limit * 8, 1],
                    ["BITFIELD", "key", "SET", "u8", f"#{limit}", 1],
                    ["BITFIELD", "key", "SET", "i64", f"#{2**58}", 1]):
        assert client.attempt(*command) == "ERR bit offset is not an integer or out of range"
    assert client("STRLEN", "key") == limit


def test_a_logged_string_is_replayed_under_a_lower_limit(kvd, client):
    client("SETRANGE", "bytes", 2 << 20, "x")
    client("SETBIT", "bits", 16 << 20, 1)
    client = kvd.restart(kill=True, proto_max_bulk_len=1 << 20).client()
    assert client("STRLEN", "bytes") == client("STRLEN", "bits") == (2 << 20) + 1


def test_padding_from_a_failed_bitfield_write_survives_a_restart(kvd, client):
    assert client("BITFIELD", "key", "OVERFLOW", "FAIL", "SET", "u2", 80, 9) == [None]
    assert kvd.restart(kill=True).call("GET", "key") == bytes(11)


def test_bitfield_saturates_the_least_integer_to_the_least_value(client):
    assert client("BITFIELD", "key", "OVERFLOW", "SAT", "SET", "i8", 0, -2**63,
                  "GET", "i8", 0) == [0, -128]


def test_lcs_of_long_strings_equals_that_of_redis_up_to_the_same_limit(start_kvd, start_redis):
    clients = [start(proto_max_bulk_len=4 << 20).client() for start in (start_kvd, start_redis)]
    source = random.Random(1)
    for sizes in [(1023, 1023), (1024, 1023), (1, 500_000), (300_000, 2), (64, 129), (0, 70)]:
        a, b = (bytes(source.choices(b"acgt", k=size)) for size in sizes)
        commands = [["MSET", "a", a, "b", b], ["LCS", "a", "b"], ["LCS", "a", "b", "IDX"]]
        ours, theirs = (client.pipeline(commands) for client in clients)
        assert ours == theirs, sizes


def test_a_restart_does_not_extend_any_life(kvd, client):
    client("MSET", "expire", 1, "pexpire", 1, "getex", 1)
    commands = [
        ["SET", "set", 1, "EX", 1000], ["SETEX", "setex", 1000, 1], ["PSETEX", "psetex", 10**6, 1],
        ["EXPIRE", "expire", 1000], ["PEXPIRE", "pexpire", 10**6], ["GETEX", "getex", "EX", 1000],
        ["RESTORE", "restore", 10**6, client("DUMP", "getex")], ["INCRBYFLOAT", "set", 0.1]]
    client.pipeline(commands)
    questions = [["PEXPIRETIME", command[1]] for command in commands]
    deadlines = client.pipeline(questions)
    assert min(deadlines) > 0
    assert kvd.restart(kill=True).client().pipeline(questions) == deadlines
