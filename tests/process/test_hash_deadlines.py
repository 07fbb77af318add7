"""Deadlines on hash fields, and the other hash features that are newer than Debian's Redis."""
import time

import pytest
from harness import wait_until

FAR_MS = 4_000_000_000_400


def fields(*names):
    return ("FIELDS", len(names), *names)


def pairs(**values):
    return ("FIELDS", len(values), *(word for pair in values.items() for word in pair))


@pytest.fixture(params=["listpack", "hashtable"])
def server(request, start_kvd):
    """Holds the hash h, with the fields a, b and c, in each encoding."""
    server = start_kvd(hash_max_listpack_entries=512 if request.param == "listpack" else 0,
                       appendonly=True)
    server.call("HSET", "h", "a", 1, "b", 2, "c", 3)
    assert server.call("OBJECT", "ENCODING", "h") == request.param.encode()
    return server


@pytest.fixture
def c(server):
    return server.client(resp=3)


def contents(client):
    """Each hash, as field: (value, deadline)."""
    return {key: {name: (value, *client("HPEXPIRETIME", key, *fields(name)))
                  for name, value in client("HGETALL", key).items()}
            for key in client("KEYS", "*")}


def test_a_deadline_reads_back_in_every_unit(c):
    assert c("HPEXPIREAT", "h", FAR_MS, *fields("a", "nope")) == [1, -2]
    assert c("HPEXPIRETIME", "h", *fields("a", "b", "nope")) == [FAR_MS, -1, -2]
    assert c("HEXPIRETIME", "h", *fields("a")) == [FAR_MS // 1000 + 1]
    assert c("HEXPIREAT", "h", 4_000_000_000, *fields("a")) == [1]
    assert c("HPEXPIRETIME", "h", *fields("a")) == [4_000_000_000_000]
    assert c("HEXPIRE", "h", 1000, *fields("b")) == c("HPEXPIRE", "h", 10**6, *fields("c")) == [1]
    assert all(970 < left <= 1000 for left in c("HTTL", "h", *fields("b", "c")))
    assert all(970_000 < left <= 10**6 for left in c("HPTTL", "h", *fields("b", "c")))
    assert c("TTL", "h") == -1


def test_conditions_treat_no_deadline_as_the_latest(c):
    def change(condition, offset_ms):
        c("HPERSIST", "h", *fields("b"))
        c("HPEXPIREAT", "h", FAR_MS, *fields("a"))
        return c("HPEXPIREAT", "h", FAR_MS + offset_ms, condition, *fields("a", "b"))

    assert change("NX", 1) == [0, 1]
    assert change("xx", 1) == [1, 0]
    assert [change("GT", offset) for offset in (-1, 0, 1)] == [[0, 0], [0, 0], [1, 0]]
    assert [change("LT", offset) for offset in (-1, 0, 1)] == [[1, 1], [0, 1], [0, 1]]


def test_a_deadline_in_the_past_deletes_fields_and_then_the_key(c):
    assert c("HEXPIRE", "h", 0, *fields("a", "a")) == [2, -2]
    assert c("HGETEX", "h", "PXAT", 1, *fields("b")) == [b"2"]
    assert c("HGETALL", "h") == {b"c": b"3"}
    assert c("HSETEX", "h", "EXAT", 1, *pairs(c=4)) == 1
    assert c("EXISTS", "h") == 0
    assert c("HEXPIRE", "h", 5, *fields("a", "b")) == c("HTTL", "h", *fields("a", "b")) == [-2, -2]


def test_overwriting_clears_a_deadline_and_incrementing_keeps_it(c):
    c("HPEXPIREAT", "h", FAR_MS, *fields("a", "b", "c"))
    c("HSET", "h", "a", 5)
    c("HINCRBY", "h", "b", 100_000)
    c("HINCRBYFLOAT", "h", "c", 0.5)
    assert c("HPEXPIRETIME", "h", *fields("a", "b", "c")) == [-1, FAR_MS, FAR_MS]
    assert c("HPERSIST", "h", *fields("a", "b", "nope")) == [-1, 1, -2]
    assert c("HTTL", "h", *fields("b")) == [-1]


def test_hgetex_and_hgetdel_give_values_and_change_the_fields(c):
    assert c("HGETEX", "h", "PXAT", FAR_MS, *fields("a", "b", "nope")) == [b"1", b"2", None]
    assert c("HGETEX", "h", *fields("a")) == [b"1"]
    assert c("HGETEX", "h", "PERSIST", *fields("b")) == [b"2"]
    assert c("HPEXPIRETIME", "h", *fields("a", "b")) == [FAR_MS, -1]
    assert c("HGETDEL", "h", *fields("a", "a", "b", "c")) == [b"1", None, b"2", b"3"]
    assert c("EXISTS", "h") == 0
    assert c("HGETDEL", "h", *fields("a")) == c("HGETEX", "h", "EX", 5, *fields("a")) == [None]


def test_hsetex_sets_all_of_its_fields_or_none(c):
    assert c("HSETEX", "h", "FNX", *pairs(new=0, a=0)) == 0
    assert c("HSETEX", "h", "FXX", *pairs(a=0, new=0)) == 0
    assert c("HSETEX", "other", "FXX", *pairs(a=0)) == c("EXISTS", "other") == 0
    assert c("HSETEX", "h", "PXAT", FAR_MS, "FXX", *pairs(a=4, b=5)) == 1
    assert c("HSETEX", "h", "KEEPTTL", *pairs(a=6, c=7)) == 1
    assert c("HSETEX", "h", *pairs(b=8)) == 1
    assert c("HSETEX", "other", "FNX", "PXAT", FAR_MS, *pairs(x=9)) == 1
    assert contents(c) == {b"h": {b"a": (b"6", FAR_MS), b"b": (b"8", -1), b"c": (b"7", -1)},
                           b"other": {b"x": (b"9", FAR_MS)}}


def test_bad_arguments_name_their_cause_and_change_nothing(kvd):
    c = kvd.client(resp=3)
    c("HSET", "h", "a", 1)
    for command, cause in {
        "HEXPIRE h x FIELDS 1 a": "not an integer",
        "HEXPIRE h -1 FIELDS 1 a": "must be >= 0",
        f"HEXPIRE h {2**63 - 1} FIELDS 1 a": "invalid expire time in 'hexpire'",
        f"HPEXPIREAT h {2**46} FIELDS 1 a": "invalid expire time in 'hpexpireat'",
        "HEXPIRE h 5 NX XX FIELDS 1 a": "FIELDS is missing",
        "HEXPIRE h 5 FIELDS 0 a": "greater than 0",
        "HEXPIRE h 5 NX FIELDS 1": "must match",
        f"HTTL h FIELDS {2**63 - 1} a": "must match",
        "HPERSIST h FIELDS x a": "positive integer",
        "HGETDEL h FIELDS 1 a b": "must match",
        "HGETEX h EX 5 FIELDS": "FIELDS is missing",
        "HGETEX h EX 5 PERSIST FIELDS 1 a": "FIELDS is missing",
        "HSETEX h FNX FXX FIELDS 1 a 2": "Only one of FXX or FNX",
        "HSETEX h EX 5 KEEPTTL FIELDS 1 a 2": "Only one of EX, PX",
        "HSETEX h FNX EX 5 FIELDS": "FIELDS is missing",
        "HSETEX h FIELDS 1 a 2 b": "must match",
    }.items():
        assert cause in str(c.attempt(*command.split())), command
    assert contents(c) == {b"h": {b"a": (b"1", -1)}}
    c("SET", "h", "text")
    for command in ["HEXPIRE h 5", "HTTL h", "HPERSIST h", "HGETEX h", "HGETDEL h"]:
        assert str(c.attempt(*command.split(), *fields("a"))).startswith("WRONGTYPE")
    assert str(c.attempt("HSETEX", "h", *pairs(a=1))).startswith("WRONGTYPE")


def test_an_overdue_field_is_gone_for_the_next_command(c):
    c("HPEXPIRE", "h", 1, *fields("a", "b"))
    time.sleep(0.005)
    assert c("HGETALL", "h") == {b"c": b"3"}
    assert c("HINCRBY", "h", "a", 5) == 5
    assert c("HTTL", "h", *fields("a", "b")) == [-1, -2]


def test_fields_expire_untouched_also_in_copied_and_renamed_hashes(c):
    c.pipeline([("MULTI",), ("HPEXPIRE", "h", 50, *fields("a", "b", "c")),
                ("COPY", "h", "copy"), ("RENAME", "h", "renamed"), ("EXEC",)])
    wait_until(lambda: c("DBSIZE") == 0)
    assert c.info("stats")["expired_subkeys"] == 6


def test_each_change_raises_its_event(server, c):
    c("CONFIG", "SET", "notify-keyspace-events", "KA")
    listener = server.client()
    listener("SUBSCRIBE", "__keyspace@0__:h")
    c("HEXPIRE", "h", 100, *fields("a"))
    c("HEXPIRE", "h", 100, "NX", *fields("a"))
    c("HPERSIST", "h", *fields("a"))
    c("HGETDEL", "h", *fields("a"))
    c("HEXPIRE", "h", 0, *fields("b"))
    c("HSETEX", "h", "PX", 20, *pairs(c=1))
    expected = b"hexpire hpersist hdel hdel hset hexpire hexpired del".split()
    assert [listener.read()[2] for _ in expected] == expected


@pytest.mark.parametrize("source", ["log", "snapshot"])
def test_a_restart_keeps_every_deadline_to_the_millisecond(server, c, source):
    many = [f"field{i}" for i in range(300)]
    c("HSETEX", "many", "EX", 1000, *pairs(**dict.fromkeys(many, "x")))
    c("HGETEX", "many", "PERSIST", *fields(*many[:280]))
    c("HGETDEL", "many", *fields(*many[10:290]))
    c("HEXPIRE", "h", 1000, *fields("a", "b"))
    c("HINCRBYFLOAT", "h", "a", 0.1)
    c("HSETEX", "h", "KEEPTTL", *pairs(b="kept", d="new"))
    c("HGETEX", "h", "PX", 10**6, *fields("c"))
    c("HEXPIRE", "h", 0, *fields("d"))
    before = contents(c)
    if source == "snapshot":
        c("SAVE")
    assert contents(server.restart(kill=True).client(resp=3)) == before


def test_a_replay_neither_revives_a_field_nor_expires_one_that_was_persisted(server, c):
    c.pipeline([("MULTI",), ("HPEXPIRE", "h", 30, *fields("a", "b", "c")),
                ("HINCRBY", "h", "a", 1), ("HPERSIST", "h", *fields("b")), ("EXEC",)])
    wait_until(lambda: c("HLEN", "h") == 1)
    c("HINCRBY", "h", "c", 10)
    assert contents(server.restart(kill=True).client(resp=3)) == {
        b"h": {b"b": (b"2", -1), b"c": (b"10", -1)}}


def test_commands_are_exact_while_many_overdue_fields_await_removal(start_kvd):
    server = start_kvd(appendonly=True)
    c = server.client(resp=3)
    c("HSETEX", "h", "PX", 10**6, *pairs(a=1, b=1, c=1, d=1, e=1, lasting=1))
    many = pairs(**{f"field{i}": 1 for i in range(30_000)})
    c.pipeline([("MULTI",), ("HSETEX", "h", "PX", 1, *many),
                ("HPEXPIRE", "h", 2, *fields("a", "b", "c", "d", "e")), ("EXEC",)])
    time.sleep(0.005)
    assert c.pipeline([("HGET", "h", "a"), ("HLEN", "h"), ("HRANDFIELD", "h", -2),
                       ("HINCRBY", "h", "a", 5), ("HSETNX", "h", "b", 6), ("HSET", "h", "c", 7),
                       ("HSETEX", "h", "KEEPTTL", *pairs(d=8)), ("HDEL", "h", "e")]) == [
        None, 1, [b"lasting"] * 2, 5, 1, 1, 1, 0]
    c("HDEL", "h", "lasting")
    expected = {b"h": {b"a": (b"5", -1), b"b": (b"6", -1), b"c": (b"7", -1), b"d": (b"8", -1)}}
    assert contents(c) == expected
    assert contents(server.restart(kill=True).client(resp=3)) == expected


def test_hscan_can_leave_out_the_values(c):
    cursor, names = c("HSCAN", "h", 0, "NOVALUES", "MATCH", "[ab]")
    assert (cursor, sorted(names)) == (b"0", [b"a", b"b"])
