"""The blocking forms of the list and sorted-set commands."""
import time

import pytest

from harness import wait_until

WRONG_TYPE = "WRONGTYPE Operation against a key holding the wrong kind of value"

# A command that waits for key "k", a write that ends the wait, and the reply.
FORMS = [
    ("BLPOP other k {}", "RPUSH k a b c", [b"k", b"a"]),
    ("BRPOP k other {}", "RPUSH k a b c", [b"k", b"c"]),
    ("BLMPOP {} 2 other k RIGHT COUNT 2", "RPUSH k a b c", [b"k", [b"c", b"b"]]),
    ("BLMOVE k to LEFT RIGHT {}", "RPUSH k a b c", b"a"),
    ("BRPOPLPUSH k to {}", "RPUSH k a b c", b"c"),
    ("BZPOPMIN other k {}", "ZADD k 1 a 2 b 3 c", [b"k", b"a", b"1"]),
    ("BZPOPMAX k {}", "ZADD k 1 a 2 b 3 c", [b"k", b"c", b"3"]),
    ("BZMPOP {} 1 k MIN COUNT 2", "ZADD k 1 a 2 b 3 c", [b"k", [[b"a", b"1"], [b"b", b"2"]]]),
]


def blocked_count(server):
    return server.info("clients")["blocked_clients"]


def block(server, command, db=0):
    """A new client, once it waits in the command."""
    before = blocked_count(server)
    waiter = server.client()
    waiter("SELECT", db)
    waiter.send(*command.split())
    wait_until(lambda: blocked_count(server) == before + 1)
    return waiter


def contents(client, *keys):
    return [client("SORT", key, "BY", "nosort") for key in keys]


@pytest.mark.both_backends
def test_every_form_is_served_by_a_write_and_its_effect_survives_a_kill(start_kvd):
    server = start_kvd(appendonly="yes")
    client = server.client()
    expected = []
    for db, (command, write, reply) in enumerate(FORMS):
        waiter = block(server, command.format(0), db)
        client("SELECT", db)
        assert client(*write.split()) == 3
        assert waiter.read() == reply
        expected.append(contents(client, "k", "to"))
        assert 0 < len(expected[-1][0]) < 3

    server.restart(kill=True)
    client = server.client()
    for db, before in enumerate(expected):
        client("SELECT", db)
        assert contents(client, "k", "to") == before


@pytest.mark.parametrize("resp, null", [(2, b"*-1\r\n"), (3, b"_\r\n")])
def test_every_form_times_out_with_a_null_and_not_early(kvd, resp, null):
    waiters = [kvd.client(resp=resp) for _ in FORMS]
    started = time.monotonic()
    for waiter, (command, _, _) in zip(waiters, FORMS):
        waiter.send(*command.format(0.1).split())
    for waiter in waiters:
        assert waiter.read_raw() == null
        assert time.monotonic() - started >= 0.095
    assert blocked_count(kvd) == 0
    assert waiters[0].pipeline([("RPUSH", "k", "a"), ("LLEN", "k")]) == [1, 1]


def test_waiters_are_served_in_order_of_arrival(kvd, client):
    waiters = [block(kvd, command) for command in
               ["BLPOP k 0", "BLPOP other k 0", "BLMOVE k to LEFT LEFT 0", "BLPOP k 0"]]
    assert client("RPUSH", "k", 1, 2, 3) == 3
    assert [waiter.read() for waiter in waiters[:3]] == [[b"k", b"1"], [b"k", b"2"], b"3"]
    assert blocked_count(kvd) == 1

    late = block(kvd, "BLPOP k 0")
    client("RPUSH", "k", 4, 5)
    assert [waiters[3].read(), late.read()] == [[b"k", b"4"], [b"k", b"5"]]
    assert client("EXISTS", "k") == 0


def test_a_waiter_is_served_before_the_writers_next_command(kvd, client):
    waiter = block(kvd, "BLPOP k 0")
    assert client.pipeline([("RPUSH", "k", "a"), ("LPOP", "k")]) == [1, None]
    assert waiter.read() == [b"k", b"a"]


def test_a_waiter_takes_one_element_however_often_it_names_keys(kvd, client):
    waiter = block(kvd, "BLPOP a a b a 0")
    client.pipeline([("MULTI",), ("RPUSH", "a", 1, 2), ("RPUSH", "b", 3), ("EXEC",)])
    assert waiter.read() == [b"a", b"1"]
    assert contents(client, "a", "b") == [[b"2"], [b"3"]]


def test_requests_behind_a_blocked_one_wait_their_turn(kvd, client):
    waiter = block(kvd, "BLPOP k 0")
    waiter.send("SET", "after", 1)
    assert client("GET", "after") is None
    client("RPUSH", "k", "a")
    assert [waiter.read(), waiter.read()] == [[b"k", b"a"], "OK"]


def test_a_moved_element_wakes_the_next_waiter(kvd, client):
    waiters = [block(kvd, command) for command in
               ["BLPOP c 0", "BRPOPLPUSH b c 0", "BRPOPLPUSH a b 0"]]
    client("RPUSH", "a", "x")
    assert [waiter.read() for waiter in waiters] == [[b"c", b"x"], b"x", b"x"]
    assert client("DBSIZE") == 0


def test_a_wrong_type_is_refused_at_once(client):
    client("SET", "k", "text")
    for command, _, _ in FORMS:
        assert client.attempt(*command.format(0).split()) == WRONG_TYPE


def test_a_value_of_another_type_leaves_a_waiter_waiting(kvd, client):
    for_list = block(kvd, "BLPOP k 0")
    for_zset = block(kvd, "BZPOPMIN k 0")
    client.pipeline([("SET", "k", "text"), ("DEL", "k"), ("ZADD", "k", 1, "member")])
    assert for_zset.read() == [b"k", b"member", b"1"]
    client("RPUSH", "k", "item")
    assert for_list.read() == [b"k", b"item"]


def test_a_move_to_a_wrong_type_fails_and_leaves_the_element_to_the_next(kvd, client):
    mover = block(kvd, "BLMOVE k to LEFT LEFT 0")
    popper = block(kvd, "BLPOP k 0")
    client.pipeline([("SET", "to", "text"), ("RPUSH", "k", "a")])
    assert mover.read() == WRONG_TYPE
    assert popper.read() == [b"k", b"a"]


def test_nothing_blocks_inside_a_transaction(client, redis_server):
    commands = [("MULTI",), *(command.format(0).split() for command, _, _ in FORMS), ("EXEC",)]
    assert client.pipeline(commands, raw=True) == redis_server.client().pipeline(commands, raw=True)


def test_a_waiter_sees_only_the_end_of_a_transaction(kvd, client):
    waiter = block(kvd, "BLPOP k 0")
    client.pipeline([("MULTI",), ("RPUSH", "k", "gone"), ("DEL", "k"), ("EXEC",)])
    assert blocked_count(kvd) == 1
    client.pipeline([("MULTI",), ("LPUSH", "k", "a"), ("LPUSH", "k", "b"), ("EXEC",)])
    assert waiter.read() == [b"k", b"b"]


def test_serving_a_waiter_breaks_a_watch_on_the_destination(kvd, client):
    waiter = block(kvd, "BRPOPLPUSH k to 0")
    client("WATCH", "to")
    kvd.call("RPUSH", "k", "a")
    assert waiter.read() == b"a"
    assert client.pipeline([("MULTI",), ("PING",), ("EXEC",)])[-1] is None


def test_every_way_of_making_a_key_wakes_a_waiter(kvd, client):
    ways = [
        ("BLPOP", "RPUSH from a; RENAME from k"),
        ("BLPOP", "RPUSH from a; RENAMENX from k"),
        ("BLPOP", "RPUSH from a; COPY from k"),
        ("BLPOP", "SADD from a; SORT from ALPHA STORE k"),
        ("BLPOP", "SELECT 1; RPUSH k a; MOVE k 0; SELECT 0"),
        ("BLPOP", "SELECT 1; RPUSH k a; SWAPDB 0 1; SELECT 0"),
        ("BZPOPMIN", "SADD from a; ZUNIONSTORE k 1 from"),
        ("BZPOPMIN", "ZADD from 1 a; ZRANGESTORE k from 0 -1"),
        ("BZPOPMIN", "ZINCRBY k 1 a"),
    ]
    for pop, commands in ways:
        waiter = block(kvd, f"{pop} k 0")
        client("FLUSHALL")
        for command in commands.split(";"):
            client(*command.split())
        assert waiter.read()[:2] == [b"k", b"a"], commands


@pytest.mark.both_backends
def test_a_vanished_waiter_takes_nothing(kvd, client):
    gone = block(kvd, "BLPOP k 0")
    staying = block(kvd, "BLPOP k 0")
    gone.close()
    wait_until(lambda: blocked_count(kvd) == 1)
    client("RPUSH", "k", "a", "b")
    assert staying.read() == [b"k", b"a"]
    assert contents(client, "k") == [[b"b"]]
