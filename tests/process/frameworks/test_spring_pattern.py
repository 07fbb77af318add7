"""The commands of Spring Session's indexed repository.

A session is a hash that outlives its time-out by five minutes, so that listeners can still read it,
and an empty marker key whose `del` or `expired` event tells them to.
"""
import pytest

from .page import LIFETIME_S, SESSIONS_DB

pytestmark = pytest.mark.once

SESSION = "spring:session:sessions:"
MARKER = "spring:session:sessions:expires:"
INDEX = "spring:session:index:principal:ada"
CREATED = f"spring:session:event:{SESSIONS_DB}:created:"
DELETED, EXPIRED = (f"__keyevent@{SESSIONS_DB}__:{event}" for event in ("del", "expired"))
FIELDS = {b"creationTime": b"\xac\xed\x00\x05sr\r\n", b"sessionAttr:user": b"\xac\xed\x00\x05ada"}


def save(client, session_id, lifetime_s=LIFETIME_S):
    assert client("HMSET", SESSION + session_id, *sum(FIELDS.items(), ())) == "OK"
    client("SADD", INDEX, session_id)
    assert client("APPEND", MARKER + session_id, "") == 0
    assert client("PEXPIRE", MARKER + session_id, lifetime_s * 1000) == 1
    assert client("PEXPIRE", SESSION + session_id, (lifetime_s + 300) * 1000) == 1


def load(client, session_id):
    words = client("HGETALL", SESSION + session_id)
    return dict(zip(words[::2], words[1::2]))


def listen(store):
    listener = store.client()
    listener("PSUBSCRIBE", CREATED + "*")
    listener("SUBSCRIBE", DELETED)
    listener("SUBSCRIBE", EXPIRED)
    return lambda: [word.decode() for word in listener.read()[-2:]]


def test_events_that_the_application_turns_on_tell_of_logins_logouts_and_time_outs(store):
    client = store.client()
    client("CONFIG", "SET", "notify-keyspace-events", "")
    assert client("CONFIG", "GET", "notify-keyspace-events") == [b"notify-keyspace-events", b""]
    assert client("CONFIG", "SET", "notify-keyspace-events", "Egx") == "OK"
    assert client("CONFIG", "GET", "notify-keyspace-events")[1] == b"gxE"
    next_event = listen(store)

    save(client, "leaves")
    assert client("PUBLISH", CREATED + "leaves", "fields") == 1
    assert next_event() == [CREATED + "leaves", "fields"]
    assert client("DEL", MARKER + "leaves") == 1
    assert next_event() == [DELETED, MARKER + "leaves"]

    save(client, "idles", lifetime_s=1)
    assert next_event() == [EXPIRED, MARKER + "idles"]
    assert load(client, "idles") == FIELDS
    assert not store.errors()


def test_a_session_keeps_its_new_id_its_deadline_and_its_events_after_a_kill(store):
    client = store.client()
    save(client, "old")
    deadline_ms = client("PEXPIRETIME", MARKER + "old")
    for prefix in (SESSION, MARKER):
        assert client("RENAME", prefix + "old", prefix + "new") == "OK"
    # Spring knows by this very text that a concurrent request has changed the id first.
    assert client.raw("RENAME", SESSION + "old", SESSION + "newer") == b"-ERR no such key\r\n"

    store.kill_and_restart()
    client, next_event = store.client(), listen(store)
    assert (load(client, "old"), load(client, "new")) == ({}, FIELDS)
    assert client("SMEMBERS", INDEX) == [b"old"]
    assert client("PEXPIRETIME", MARKER + "new") == deadline_ms
    save(client, "new", lifetime_s=1)
    assert next_event() == [EXPIRED, MARKER + "new"]
    assert store.errors() == {"ERR": 1}
