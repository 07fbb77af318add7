"""Real session libraries keep their users logged in on kvd."""
import concurrent.futures
import json
import time
import urllib.parse

import pytest

from harness import wait_until

from . import page
from .rig import Visitor

pytestmark = pytest.mark.once
every_framework = pytest.mark.parametrize("framework", ["django", "flask", "express", "php"])


def assert_no_unexpected_errors(store, node_connections=0):
    """Two kinds are part of the libraries' routine, and Redis gives them too.

    They try EVALSHA before they send a script. And on each connection, node-redis and ioredis ask
    once for CLIENT MAINT_NOTIFICATIONS, which only Redis's commercial servers have.
    """
    errors = store.errors()
    del errors["NOSCRIPT"]
    assert errors.pop("ERR", 0) == node_connections, store.server.info("commandstats")
    assert not errors


def session_keys(client):
    return {key for key in client("KEYS", "*") if not key.endswith(b"_LOCK")}


@every_framework
def test_a_login_its_extension_and_a_logout_each_survive_a_kill(store, applications, framework):
    port = getattr(applications, framework)()
    ada, bob = Visitor(port), Visitor(port)
    assert ada.get("/login?user=ada") == "ada"
    [key] = session_keys(store.client())
    assert page.LIFETIME_S - 120 < store.client()("TTL", key) <= page.LIFETIME_S
    deadline_ms = store.client()("PEXPIRETIME", key)
    assert bob.get("/login?user=bob") == "bob"

    store.kill_and_restart()
    assert store.client()("PEXPIRETIME", key) == deadline_ms
    time.sleep(1)
    assert ada.get("/whoami") == "ada"
    later_ms = store.client()("PEXPIRETIME", key)
    assert later_ms >= deadline_ms + 1000

    assert bob.get("/logout") == ""
    store.kill_and_restart()
    assert store.client()("PEXPIRETIME", key) == later_ms
    assert session_keys(store.client()) == {key}
    assert (ada.get("/whoami"), bob.get("/whoami")) == ("ada", "")
    assert_no_unexpected_errors(store, node_connections=3 if framework == "express" else 0)


@every_framework
def test_an_idle_session_times_out(store, applications, framework):
    applications.lifetime_s = 2
    ada = Visitor(getattr(applications, framework)())
    events = store.client()
    events("SUBSCRIBE", f"__keyevent@{page.SESSIONS_DB}__:expired")
    start = time.time()
    assert ada.get("/login?user=ada") == "ada"
    _, _, key = events.read()
    assert time.time() - start > 1  # connect-redis counts from the start of the request.
    [cookie] = ada.cookies.values()
    session_id = urllib.parse.unquote(cookie).removeprefix("s:").split(".")[0]
    assert key.decode().endswith(session_id)
    assert ada.get("/whoami") == ""
    assert_no_unexpected_errors(store, node_connections=1 if framework == "express" else 0)


def test_djangos_cache_counts_locks_and_deletes_by_pattern(store, applications):
    visitor = Visitor(applications.django())

    def cache(method, *arguments):
        query = urllib.parse.urlencode({"arg": arguments}, doseq=True)
        return json.loads(visitor.get(f"/cache/{method}?{query}"))

    def lock(owner, method):
        return json.loads(visitor.get(f"/lock/{owner}/{method}"))

    assert "not found" in cache("incr", "views")
    assert cache("set", "views", 40, 600) is True
    assert cache("incr", "views") == 41
    assert lock("first", "acquire") is True
    store.kill_and_restart()
    assert cache("incr", "views", 9) == 50
    assert 0 < cache("ttl", "views") <= 600

    assert lock("second", "acquire") is False
    assert lock("first", "extend") is True
    assert cache("ttl", "report") > 600
    assert lock("first", "release") is None
    assert lock("second", "acquire") is True
    assert cache("delete", "report") is True  # As if it had expired.
    assert lock("first", "acquire") is True
    assert lock("second", "release") == "not the owner"

    for number in range(30):
        cache("set", f"page:{number}", "text")
    assert cache("delete_pattern", "page:*") == 30
    assert sorted(cache("keys", "*")) == ["report", "views"]

    visitor.get("/login?user=ada")
    cache("clear")
    assert (cache("keys", "*"), visitor.get("/whoami")) == ([], "ada")
    assert_no_unexpected_errors(store)


def test_ioredis_pipelines_and_reconnects(store, applications):
    visitor = Visitor(applications.ioredis())
    assert json.loads(visitor.get("/pipeline?count=2000")) == [
        *range(1, 2001), 1, {"kind": "pipeline"}]
    store.kill_and_restart()
    assert json.loads(visitor.get("/multi?count=2")) == [2001, 2002, 0, {"kind": "multi"}]
    assert store.client()("GET", "counter") == b"2002"
    assert_no_unexpected_errors(store, node_connections=2)


@pytest.mark.parametrize("locking, counts", [(True, ["1", "2", "3"]), (False, ["1", "1", "2"])])
def test_only_phps_lock_keeps_concurrent_requests_from_losing_an_update(
        store, applications, scratch, locking, counts):
    options = [] if locking else ["-d", "redis.session.locking_enabled=0"]
    ada, other_port = Visitor(applications.php(*options)), applications.php(*options)
    ada.get("/login?user=ada")
    client = store.client()

    def attempts_to_lock():
        return client.info("commandstats").get("cmdstat_set", {"calls": 0})["calls"]

    with concurrent.futures.ThreadPoolExecutor() as pool:
        first = pool.submit(ada.get, "/count?pause")
        wait_until((scratch / "paused").exists)
        before = attempts_to_lock()
        second = pool.submit(ada.get, "/count", other_port)
        wait_until(lambda: second.done() or attempts_to_lock() >= before + 10)
        overtook = second.done()
        (scratch / "paused").unlink()
    assert overtook != locking
    assert [first.result(), second.result(), ada.get("/count")] == counts
    assert client("KEYS", "*_LOCK") == []
    assert_no_unexpected_errors(store)
