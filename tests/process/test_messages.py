"""Pub/sub, keyspace notifications, and WATCH beside other clients."""
import pytest

from harness import wait_until


@pytest.mark.parametrize("resp", [2, 3])
def test_subscribers_get_the_bytes_that_redis_sends(kvd, redis_server, resp):
    transcripts = []
    for server in kvd, redis_server:
        subscriber, publisher = server.client(resp=resp), server.client(resp=resp)
        seen = []
        for line in ["UNSUBSCRIBE", "SUBSCRIBE a", "SUBSCRIBE a", "PSUBSCRIBE [ab]*",
                     "SSUBSCRIBE a", "PING", "PING x", "GET a", "UNSUBSCRIBE other"]:
            seen.append(subscriber.raw(*line.split()))
        for line in ["PUBLISH a 1", "PUBLISH bb 2", "PUBLISH c 3", "SPUBLISH a 4", "PUBSUB NUMPAT",
                     "PUBSUB CHANNELS", "PUBSUB CHANNELS x*", "PUBSUB CHANNELS a b",
                     "PUBSUB NUMSUB a b", "PUBSUB SHARDCHANNELS", "PUBSUB SHARDNUMSUB a"]:
            seen.append(publisher.raw(*line.split()))
        subscriber.send_bytes(b"PUNSUBSCRIBE\r\nSUNSUBSCRIBE\r\nRESET\r\nGET a\r\nQUIT\r\n")
        transcripts.append(seen + [subscriber.read_until_closed()])
    assert transcripts[0] == transcripts[1]


def test_a_message_to_oneself_does_not_split_a_transactions_reply(kvd):
    client = kvd.client(resp=3)
    client("SUBSCRIBE", "news")
    assert client.pipeline([("MULTI",), ("PUBLISH", "news", "hi"), ("PING",), ("EXEC",)])[-1] == [
        1, "PONG"]
    assert client.read() == [b"message", b"news", b"hi"]


def test_expiry_and_eviction_are_announced_without_a_read(start_kvd):
    server = start_kvd(notify_keyspace_events="Exe", maxmemory_policy="allkeys-random")
    subscriber, client = server.client(), server.client()
    subscriber("PSUBSCRIBE", "__keyevent@0__:*")
    client("SET", "brief", 1, "PX", 20)
    assert subscriber.read()[2:] == [b"__keyevent@0__:expired", b"brief"]
    client("SET", "victim", 1)
    client("CONFIG", "SET", "maxmemory", 1)
    assert subscriber.read()[2:] == [b"__keyevent@0__:evicted", b"victim"]


@pytest.mark.parametrize("change, breaks", [
    ("SET key 2", True), ("GET key", False), ("SET other 2", False), ("DEL key", True),
    ("SETNX key 2", False), ("FLUSHALL ASYNC", True), ("SWAPDB 0 1", True), ("SWAPDB 1 2", False),
    ("MOVE key 1", True), ("CONFIG SET maxmemory 1 maxmemory-policy allkeys-lru", True),
])
def test_a_change_by_anyone_breaks_a_watch(kvd, client, change, breaks):
    client.pipeline([("SET", "key", 1), ("WATCH", "key"), ("MULTI",), ("PING",)])
    kvd.call(*change.split())
    assert client("EXEC") == (None if breaks else ["PONG"])


def test_expiry_breaks_a_watch(kvd, client):
    client.pipeline([("SET", "key", 1, "PX", 100), ("WATCH", "key"), ("MULTI",), ("PING",)])
    wait_until(lambda: kvd.call("DBSIZE") == 0)
    assert client("EXEC") is None
