"""What docs/sessions.md shows is what the tests run, and its settings do what it says."""
import json
import pathlib

import pytest

from . import npm, page

pytestmark = pytest.mark.once


def test_every_block_on_the_page_is_one_that_the_tests_run():
    sources = "".join(path.read_text() for path in pathlib.Path(__file__).parent.glob("*.py"))
    assert page.blocks()
    assert [name for name in page.blocks() if f'"{name}"' not in sources] == []


def test_the_lock_file_pins_contents_and_names_no_registry():
    packages = json.loads((npm.SOURCE / "package-lock.json").read_text())["packages"]
    del packages[""]
    assert all("integrity" in entry and "resolved" not in entry for entry in packages.values())


def test_a_lock_obeys_only_its_owner_and_survives_a_kill(store):
    take, extend, release = (line.split() for line in page.blocks()["redis-cli"].splitlines()[1:])
    assert store.client()(*take) == "OK"
    assert store.client()(*extend) == "OK"
    store.kill_and_restart()
    client = store.client()
    assert client("PTTL", take[1]) > int(take[-1])
    by_another = [[word.replace("my-token", "other") for word in command]
                  for command in (take, extend, release)]
    assert client.pipeline(by_another) == [None, None, 0]
    assert client.pipeline([release, extend, by_another[0]]) == [1, None, "OK"]


@pytest.mark.parametrize("policy", [None, "volatile-lru", "volatile-ttl"])
def test_a_full_budget_refuses_logins_unless_the_policy_is_volatile(store, policy):
    client = store.client()
    client("CONFIG", "SET", "db-maxmemory", f"{page.SESSIONS_DB} 1mb")
    if policy:
        client("CONFIG", "SET", "db-maxmemory-policy", f"{page.SESSIONS_DB} {policy}")
    replies = client.pipeline(("SETEX", n, page.LIFETIME_S, "x" * 1000) for n in range(2000))
    accepted, kept = replies.count("OK"), client("DBSIZE")
    assert 500 < kept < 1100
    assert accepted == (2000 if policy else kept)
    assert set(store.errors()) == (set() if policy else {"OOM"})
