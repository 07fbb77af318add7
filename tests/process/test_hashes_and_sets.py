"""What a comparison of replies with Redis leaves open: randomness, scans, limits and replay."""
import collections

import pytest

SETS = {"intset": list(range(100)), "listpack": [f"m{i}" for i in range(100)],
        "hashtable": [f"m{i}" for i in range(700)]}


def fill(client, members):
    """Makes the set s, and the hash h whose values repeat its fields. Returns the members."""
    client("SADD", "s", *members)
    client("HSET", "h", *(word for member in members for word in (member, member)))
    return {str(member).encode() for member in members}


@pytest.mark.parametrize("encoding", SETS)
def test_random_picks_are_members_in_the_number_asked_and_reach_them_all(client, encoding):
    members = fill(client, SETS[encoding])
    assert client("OBJECT", "ENCODING", "s") == encoding.encode()
    for command in [("SRANDMEMBER", "s"), ("HRANDFIELD", "h")]:
        for count in [1, 5, 50, len(members), len(members) + 1]:
            picks = client(*command, count)
            assert len(set(picks) & members) == len(picks) == min(count, len(members))
        for count in [-5, 5, 90, -900]:
            rounds = 30 * len(members) // abs(count)
            replies = client.pipeline([(*command, count)] * rounds)
            assert all(len(reply) == abs(count) for reply in replies)
            times = collections.Counter(pick for reply in replies for pick in reply)
            assert set(times) == members and max(times.values()) < 90


def test_random_fields_come_with_their_own_values(kvd):
    fill(kvd.client(), SETS["listpack"])
    for count in [3, -3, -300]:
        flat = kvd.client()("HRANDFIELD", "h", count, "WITHVALUES")
        assert len(flat) == 2 * abs(count) and flat[::2] == flat[1::2]
        nested = kvd.client(resp=3)("HRANDFIELD", "h", count, "WITHVALUES")
        assert len(nested) == abs(count) and all(name == value for name, value in nested)


def test_a_huge_count_of_repeats_is_refused_and_the_connection_lives(start_kvd):
    client = start_kvd(proto_max_bulk_len="1mb").client()
    fill(client, ["x" * 10_000])
    for command in [("SRANDMEMBER", "s"), ("HRANDFIELD", "h")]:
        assert len(client(*command, -100)) == 100
        assert len(client(*command, 2**63 - 1)) == 1
        for count in [-110, -100_000, -2**63 + 1]:
            assert "proto-max-bulk-len" in str(client.attempt(*command, count))


@pytest.mark.parametrize("scan, remove, key", [("SSCAN", "SREM", "s"), ("HSCAN", "HDEL", "h")])
def test_a_scan_that_removes_what_it_finds_empties_the_key(client, scan, remove, key):
    members = fill(client, range(5000))
    cursor, found = 0, set()
    while cursor != b"0":
        cursor, page = client(scan, key, cursor, "COUNT", 40)
        assert len(page) < 150
        if page:
            client(remove, key, *page)
        found.update(page)
    assert found == members and client("EXISTS", key) == 0


@pytest.mark.parametrize("encoding", SETS)
def test_a_replay_pops_the_same_members(start_kvd, encoding):
    server = start_kvd(appendonly=True)
    client = server.client()
    members = fill(client, SETS[encoding])
    client("COPY", "s", "emptied")
    assert set(client("SPOP", "emptied", len(members))) == members
    popped = [client("SPOP", "s"), *client("SPOP", "s", len(members) - 20)]
    client = server.restart(kill=True).client()
    assert sorted(client("SMEMBERS", "s") + popped) == sorted(members)
    assert client("EXISTS", "emptied") == 0


def test_events_are_those_of_redis(start_kvd, start_redis):
    def events(server):
        listener, client = server.client(), server.client()
        listener("PSUBSCRIBE", "__keyspace*")
        for command in """HSET h a 1, HMSET h b 2, HSETNX h a 1, HSETNX h c 1, HINCRBY h a 1,
                HINCRBYFLOAT h a 1.5, HDEL h x, HDEL h a, HDEL h b c, SADD s 1 2 3 4, SADD s 1,
                SREM s 9, SREM s 4, SMOVE s s 1, SMOVE s t 1, SADD t 2, SMOVE s t 2, SMOVE s t 3,
                SUNIONSTORE u s t, SINTERSTORE u u t, SDIFFSTORE v t s, SDIFFSTORE u t t,
                SINTERSTORE u s t, SPOP t 0, SPOP t 2, SPOP t, SPOP v 5, SET end 1""".split(","):
            client(*command.split())
        heard = []
        while heard[-1:] != [[b"__keyspace@0__:end", b"set"]]:
            heard.append(listener.read()[2:])
        return heard

    settings = {"notify_keyspace_events": "KAn"}
    assert events(start_kvd(**settings)) == events(start_redis(**settings))
