"""What random comparison with Redis is unlikely to reach: events, corner cases and replay."""
import shlex

import pytest

EVENT_SCRIPT = """
    LPUSHX l a; RPUSH l a b c d e f g h; LPUSH l a; RPUSHX l z; LSET l 0 y; LINSERT l AFTER y x;
    LINSERT l AFTER none x; LREM l 0 none; LREM l 1 x; LTRIM l 0 -1; LPOP l 0; LPOP l; RPOP l 2;
    LMOVE l l LEFT RIGHT; RPOPLPUSH l m; BLMOVE m n LEFT RIGHT 0; BRPOP n 0; LMPOP 1 l LEFT;
    SORT l ALPHA STORE sorted; SORT none STORE sorted; SORT none STORE sorted; LTRIM l 1 0;
    ZADD z XX 1 a; ZADD z 0 a 0 b 0 c 0 d 0 e 0 f 0 g; ZADD z 0 a; ZREMRANGEBYLEX z - [a;
    ZINCRBY z 0 b; ZINCRBY z 1 b; ZADD z INCR 1 b; ZREM z none; ZREM z b; ZPOPMIN z 0;
    ZUNIONSTORE u 1 z; ZINTERSTORE i 2 z u; ZDIFFSTORE d 1 z; ZDIFFSTORE d 2 z z;
    ZRANGESTORE r z 0 1; ZRANGESTORE r z 1 0; ZRANGESTORE r none 0 1; ZPOPMAX z; BZPOPMIN z 0;
    ZMPOP 1 z MAX COUNT 9; ZREMRANGEBYRANK u 0 -1; ZREMRANGEBYSCORE i 5 6; ZREMRANGEBYSCORE i 0 0
"""

CORNER_SCRIPT = f"""
    ZADD z -0 a 0 b 1.5 c inf d -inf e 1e17 f 0.1 g 5e-324 h 4611686018427387904 i 1e19 j;
    ZRANGE z 0 -1 WITHSCORES; ZINCRBY z -0 new; ZSCORE z new; ZADD z INCR -0 a; ZINCRBY z -inf d;
    ZSCAN z 0 MATCH f COUNT 99; ZSCAN z 0 MATCH i COUNT 99; ZSCAN z 0 MATCH j COUNT 99;
    ZADD z GT INCR -inf d; ZADD z 1e999 a; ZADD z 1e-999 a; ZADD z nan a; ZINCRBY z NX a;
    ZCOUNT z '' '('; ZCOUNT z ' 1' 1e999; ZCOUNT z '1 ' 2; ZCOUNT z (nan 1; ZCOUNT z (-0 0x10;
    ZCOUNT z (-inf (inf; ZRANGE z 0 -1 LIMIT 5 -1; ZRANGE z 0 -1 LIMIT 5 1; ZRANGE z 0 1 REV REV;
    ZRANGEBYSCORE z -inf inf LIMIT -1 2; ZRANGE z inf 0 BYSCORE REV LIMIT 1 -7;
    ZUNION 1 z WEIGHTS 0 WITHSCORES; ZUNION 2 z z WEIGHTS 1 -1 WITHSCORES;
    ZINTER 2 z z WEIGHTS 1 0 WITHSCORES; ZINTER 2 z z WEIGHTS 1 0 AGGREGATE MIN WITHSCORES;
    ZUNIONSTORE z 1 z WEIGHTS -1; ZRANGE z 0 -1 WITHSCORES;
    ZADD long 1 {"x" * 65} -0 a; ZRANGESTORE r long 0 -1; ZSCORE r a;
    ZRANGESTORE r long 0 -1 REV; ZSCORE r a;
    ZADD big 1e16 m 0 x 0 y; ZADD middle -1e16 m 0 x; SADD small m;
    ZUNION 3 big middle small WITHSCORES; ZINTER 3 middle big small WITHSCORES;
    RPUSH l 3 '' ' 2' 1e1 -inf 0x4 3.0; SORT l; SORT l DESC LIMIT -5 3; SORT l ALPHA LIMIT 2 -2;
    MSET w3 9 w1e1 -1 w3-> arrow; HSET h3 f 1 g text; SORT l BY w* GET '#' GET h*->g GET w*->;
    SORT l BY h*->g; SORT l BY h*->g ALPHA DESC; SORT l BY nosort DESC LIMIT 1 2 GET none;
    SORT l GET w* STORE w3; LRANGE w3 0 -1; RPUSH l 1e999; SORT l LIMIT 0 0; SORT_RO l STORE x;
    SORT z BY nosort DESC LIMIT 1 3; SADD s 10 9 b; SORT s BY nosort STORE x; LRANGE x 0 -1
"""


def commands_of(script):
    return [shlex.split(command) for command in script.split(";")]


def events_of(server):
    listener = server.client()
    listener("PSUBSCRIBE", "__keyspace*")
    server.client().pipeline([*commands_of(EVENT_SCRIPT), ("SET", "end", 1)])
    events = []
    while not events or events[-1][1] != b"set":
        events.append(listener.read()[2:])
    return events


def test_keyspace_events_are_those_of_redis(start_kvd, start_redis):
    ours, theirs = (start(notify_keyspace_events="KAn") for start in (start_kvd, start_redis))
    assert events_of(ours) == events_of(theirs)


@pytest.mark.parametrize("resp, packed_max", [(2, 128), (3, 128), (2, 1), (2, 0)])
def test_corner_cases_of_scores_and_weights_are_those_of_redis(start_kvd, start_redis, resp,
                                                               packed_max):
    ours, theirs = (start(zset_max_listpack_entries=packed_max).client(resp=resp)
                    for start in (start_kvd, start_redis))
    for command in commands_of(CORNER_SCRIPT):
        assert ours.raw(*command) == theirs.raw(*command), command


def test_a_rank_can_come_with_its_score(kvd, client):
    client("ZADD", "z", 1.5, "a", 2, "b")
    assert client("ZRANK", "z", "a", "withscore") == [0, b"1.5"]
    assert kvd.client(resp=3)("ZREVRANK", "z", "a", "WITHSCORE") == [1, 1.5]
    assert client.raw("ZRANK", "z", "none", "WITHSCORE") == b"*-1\r\n"
    assert client.attempt("ZRANK", "z", "a", "WITHSCORES") == "ERR syntax error"


def test_a_huge_count_of_random_members_is_refused(client):
    client("ZADD", "z", 1, "a")
    assert str(client.attempt("ZRANDMEMBER", "z", -2 ** 61, "WITHSCORES")).startswith("ERR")
    assert client("ZRANDMEMBER", "z", -2, "WITHSCORES") == [b"a", b"1"] * 2
    assert client("ZRANDMEMBER", "z", 2 ** 61) == [b"a"]


def test_results_that_depend_on_the_layout_in_memory_are_replayed_exactly(start_kvd):
    """A snapshot rebuilds the tree and the set's table in other shapes than they had."""
    server = start_kvd(appendonly="yes")
    client = server.client()
    numbers = range(3000)
    client("ZADD", "z", *(word for n in numbers for word in (n * 7919 % 3001, f"m{n}")))
    client("SADD", "s", *(f"m{n}" for n in numbers))
    client("SAVE")
    copies = [f"copy{n}" for n in range(1, 9)]
    for n, copy in enumerate(copies, 1):
        client("ZRANGESTORE", copy, "z", f"[m{n}", "+", "BYLEX")
    client("ZREMRANGEBYLEX", "z", "-", "(m2")
    assert client("SORT", "s", "BY", "missing*", "ALPHA", "STORE", "sorted") == len(numbers)

    reads = [("SORT", key, "BY", "nosort") for key in ["z", "sorted", *copies]]
    before = client.pipeline(reads)
    server.restart(kill=True)
    assert server.client().pipeline(reads) == before
