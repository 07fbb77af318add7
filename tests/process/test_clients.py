"""CLIENT, and the limits on connections and their buffers."""
import time

import pytest

from harness import encode, wait_until


def fields(line):
    return dict(item.split("=", 1) for item in line.decode().split())


def test_client_commands_are_answered_as_redis_does(kvd, redis_server):
    commands = [line.split(" ") for line in [
        "CLIENT", "CLIENT ID x", "CLIENT GETNAME", "CLIENT SETNAME a\nb", "CLIENT SETNAME app",
        "CLIENT GETNAME", "CLIENT SETNAME ", "CLIENT GETNAME", "CLIENT LIST TYPE x",
        "CLIENT LIST ID x", "CLIENT LIST x", "CLIENT LIST ID 999", "CLIENT LIST TYPE master",
        "CLIENT KILL 1.2.3.4:5", "CLIENT KILL ID 0", "CLIENT KILL ID 999", "CLIENT KILL USER x",
        "CLIENT KILL TYPE x", "CLIENT KILL ID 1 x", "CLIENT KILL SKIPME x", "CLIENT PAUSE x",
        "CLIENT PAUSE -1", "CLIENT PAUSE 1 x", "CLIENT PAUSE 1 ALL x", "CLIENT UNPAUSE",
        "CLIENT UNBLOCK x", "CLIENT UNBLOCK 999", "CLIENT UNBLOCK 1 x", "CLIENT REPLY x",
        "CLIENT NO-EVICT x", "CLIENT NO-EVICT on", "MULTI", "RESET", "EXEC", "PING a b",
    ]]
    ours, theirs = (s.client().pipeline(commands, raw=True) for s in (kvd, redis_server))
    assert ours == theirs


def test_client_list_describes_each_connection(kvd, client):
    other = kvd.client(resp=3)
    other.pipeline([("CLIENT", "SETNAME", "app"), ("CLIENT", "SETINFO", "lib-name", "lib"),
                    ("SELECT", 3), ("SUBSCRIBE", "news"), ("MULTI",), ("GET", "a")])
    line = fields(client("CLIENT", "LIST", "TYPE", "pubsub"))
    assert line["addr"] == "127.0.0.1:%d" % other.socket.getsockname()[1]
    expected = {"name": "app", "lib-name": "lib", "db": "3", "sub": "1", "multi": "1",
                "flags": "Px", "resp": "3", "cmd": "get"}
    assert {name: line[name] for name in expected} == expected
    assert fields(client("CLIENT", "INFO"))["id"] == str(client("CLIENT", "ID"))


def test_kill_closes_others_at_once_and_the_caller_after_its_reply(kvd, client):
    blocked = kvd.client()
    blocked_id = blocked("CLIENT", "ID")
    blocked.send("BLPOP", "queue", 0)
    wait_until(lambda: client.info()["blocked_clients"] == 1)
    assert client.pipeline([("CLIENT", "KILL", "ID", blocked_id), ("RPUSH", "queue", "job"),
                            ("LLEN", "queue")]) == [1, 1, 1]
    assert blocked.read_until_closed() == b""
    client.send("CLIENT", "KILL", "ID", client("CLIENT", "ID"), "SKIPME", "no")
    assert client.read_until_closed() == b":1\r\n"


def test_unblock_ends_a_wait_and_the_pipeline_goes_on(kvd, client):
    blocked = kvd.client()
    blocked_id = blocked("CLIENT", "ID")
    blocked.send_bytes(encode("BLPOP", "a", 0) * 2 + encode("PING"))
    for reason in "TIMEOUT", "ERROR":
        wait_until(lambda: client("CLIENT", "UNBLOCK", blocked_id, reason))
    assert [blocked.read() for _ in range(3)] == [
        None, "UNBLOCKED client unblocked via CLIENT UNBLOCK", "PONG"]


def test_a_write_pause_holds_writes_and_expiry_but_not_reads(kvd, client):
    writer = kvd.client()
    client.pipeline([("SET", "brief", 1, "PX", 50), ("CLIENT", "PAUSE", 60000, "WRITE")])
    writer.send("SET", "a", 1)
    assert not writer.has_input(timeout=0.3)
    assert client.pipeline([("GET", "brief"), ("DBSIZE",)]) == [None, 1]
    client("CLIENT", "UNPAUSE")
    assert writer.read() == "OK"
    wait_until(lambda: client.info()["expired_keys"] == 1)


def test_a_pause_runs_out(client):
    start = time.monotonic()
    assert client.pipeline([("CLIENT", "PAUSE", 200), ("PING",)]) == ["OK", "PONG"]
    assert time.monotonic() - start > 0.19


def test_replies_can_be_skipped_or_turned_off(client):
    client.send_bytes(b"CLIENT REPLY SKIP\r\nINCR n\r\nINCR n\r\nCLIENT REPLY OFF\r\nINCR n\r\n"
                      b"NOSUCH\r\nCLIENT REPLY ON\r\nGET n\r\nQUIT\r\n")
    assert client.read_until_closed() == b":2\r\n+OK\r\n$1\r\n3\r\n+OK\r\n"


def test_no_touch_leaves_idle_time_alone_except_for_touch(client):
    client("SET", "source", 1)
    client("RESTORE", "a", 0, client("DUMP", "source"), "IDLETIME", 1000)
    client.pipeline([("CLIENT", "NO-TOUCH", "on"), ("GET", "a")])
    assert client("OBJECT", "IDLETIME", "a") >= 1000
    client("TOUCH", "a")
    assert client("OBJECT", "IDLETIME", "a") < 1000


def test_maxclients_turns_the_next_client_away(kvd, client):
    wait_until(lambda: client.info()["connected_clients"] == 1)
    client("CONFIG", "SET", "maxclients", 1)
    assert kvd.client().read_until_closed() == b"-ERR max number of clients reached\r\n"
    assert client.info()["rejected_connections"] == 1
    client("CONFIG", "SET", "maxclients", 100)


def test_timeout_closes_idle_clients_but_not_waiting_ones(start_kvd):
    server = start_kvd(timeout=1)
    subscriber, blocked = server.client(), server.client()
    subscriber("SUBSCRIBE", "news")
    blocked.send("BLPOP", "queue", 0)
    assert server.client().read_until_closed() == b""
    assert server.call("PUBLISH", "news", "hello") == 1
    server.call("RPUSH", "queue", "job")
    assert blocked.read() == [b"queue", b"job"]


def test_timeout_spares_a_client_whose_command_took_longer(start_kvd):
    client = start_kvd(timeout=1, appendonly="no").client()
    assert client("EVAL", """
        local function now() local t = redis.call('TIME') return t[1] + t[2] / 1e6 end
        local start = now()
        while now() < start + 1.1 do end
        return redis.call('INCR', 'done')""", 0) == 1


def test_the_query_buffer_limit_spares_a_long_pipeline_of_small_requests(start_kvd):
    client = start_kvd(client_query_buffer_limit="1mb", appendonly="no").client()
    client("SETBIT", "bits", 1 << 20, 1)
    client.send_bytes(b"CLIENT REPLY OFF\r\n" + b"BITCOUNT bits\r\n" * 3000 +
                      encode("SET", "key", "x" * 1000) * 8000)
    assert client("CLIENT", "REPLY", "ON") == "OK"


@pytest.mark.parametrize("request_bytes", [
    encode("SET", "a", "x" * (3 << 20))[:-5], b"MULTI\r\n" + encode("SET", "a", "x" * 9000) * 300,
], ids=["one request", "a transaction"])
def test_the_query_buffer_limit_closes_the_client(start_kvd, request_bytes):
    server = start_kvd(client_query_buffer_limit="1mb")
    try:
        server.client().send_bytes(request_bytes)
    except ConnectionError:
        pass
    wait_until(lambda: server.info()["client_query_buffer_limit_disconnections"] == 1)


@pytest.mark.parametrize("limit, counter", [
    ({"client_output_buffer_limit": "normal 8mb 0 0"}, "client_output_buffer_limit_disconnections"),
    ({"client_output_buffer_limit": "normal 0 1mb 0"}, "client_output_buffer_limit_disconnections"),
    ({"maxmemory_clients": "8mb"}, "evicted_clients"),
])
def test_unread_replies_cost_the_connection_and_no_key(start_kvd, limit, counter):
    server = start_kvd(maxmemory="2mb", maxmemory_policy="allkeys-lru", **limit)
    client = server.client()
    client("SET", "big", "x" * (1 << 20))
    server.client().send_bytes(encode("GET", "big") * 40)
    wait_until(lambda: client("INCR", "n") and client.info()[counter] == 1)
    assert client.info()["evicted_keys"] == 0


@pytest.mark.once
def test_one_runaway_reply_is_stopped_by_the_default_limit(start_kvd):
    server = start_kvd(maxmemory="16mb")
    client = server.client()
    client("SET", "big", "x" * (4 << 20))
    client.send("MGET", *["big"] * 100_000)
    assert client.read_until_closed() == b""
    assert server.info()["evicted_clients"] == 1


def test_no_evict_exempts_a_client(start_kvd):
    client = start_kvd(maxmemory_clients="1mb").client()
    client("CLIENT", "NO-EVICT", "on")
    client("SETRANGE", "big", 8 << 20, "x")
    assert len(client("GET", "big")) == (8 << 20) + 1


def test_a_subscriber_that_does_not_read_is_cut_off(start_kvd):
    server = start_kvd(client_output_buffer_limit="pubsub 1mb 0 0")
    server.client()("SUBSCRIBE", "news")
    publisher = server.client()
    wait_until(lambda: publisher("PUBLISH", "news", "x" * 500_000) == 0)
    assert publisher.info()["client_output_buffer_limit_disconnections"] == 1
