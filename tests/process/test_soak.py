"""Ten minutes of everything at once. KVD_SOAK_SECONDS changes the length."""
import os
import random
import statistics
import time

import pytest

from harness import Error, wait_until
from workload import Workload

SECONDS = float(os.environ.get("KVD_SOAK_SECONDS", 600))
MAXMEMORY = 48 << 20


def churn(rng, size):
    """A write to one of many keys of every type, half of them short-lived."""
    kind = rng.choice(["string", "hash", "list", "set", "zset", "fields"])
    key = f"churn:{kind}:{int(rng.random() ** 3 * 100_000)}"
    value = rng.randbytes(rng.randint(1, size))
    member = rng.randrange(2000)
    yield {
        "string": ("SET", key, value * 4), "hash": ("HSET", key, member, value),
        "list": ("LPUSH", key, value), "set": ("SADD", key, member, value[:40]),
        "zset": ("ZADD", key, member, value[:40]),
        "fields": ("HSETEX", key, "PX", rng.randint(1, 60_000), "FIELDS", 1, member, value),
    }[kind]
    if rng.random() < 0.2:
        yield "PEXPIRE", key, rng.randint(1, 120_000)
    elif rng.random() < 0.02:
        yield "UNLINK", key


def is_sweeping(command):
    return command[0].lower().startswith((b"flush", b"swap", b"keys"))


@pytest.mark.soak
@pytest.mark.both_backends
def test_memory_stays_level_and_the_accounts_exact(start_kvd):
    server = start_kvd(maxmemory=MAXMEMORY, maxmemory_policy="allkeys-lru",
                       lazyfree_lazy_eviction=True, auto_aof_rewrite_min_size="16mb")
    client, mixer = server.client(), server.client()
    empty = client.info()
    rng = random.Random(1)
    workload = Workload(1, alone=is_sweeping)
    resident = []
    start = time.monotonic()
    while (elapsed := time.monotonic() - start) < SECONDS:
        size = 600 if int(elapsed / SECONDS * 8) % 2 else 300
        replies = client.pipeline([command for _ in range(1000) for command in churn(rng, size)])
        assert not [reply for reply in replies if isinstance(reply, Error)]
        step = workload.step()
        if not any(map(is_sweeping, step)):
            mixer.pipeline([("SELECT", 3), *step], raw=True)
        resident.append(client.info("memory")["used_memory_rss"])
        time.sleep(0.05)

    info = client.info()
    quarter = len(resident) // 4
    second, last = (statistics.mean(resident[i * quarter:(i + 1) * quarter]) for i in (1, 3))
    print(f"resident {second:.0f} then {last:.0f};", {name: info[name] for name in (
        "total_commands_processed", "evicted_keys", "expired_keys", "expired_subkeys",
        "total_forks")})
    assert min(info["evicted_keys"], info["expired_keys"], info["expired_subkeys"]) > 0
    assert info["total_forks"] > 2 and info["rdb_last_bgsave_status"] == "ok"
    assert last < second * 1.1

    client("FLUSHALL")
    assert client.info()["used_memory_dataset"] == empty["used_memory_dataset"] == 0
    wait_until(lambda: client.info()["used_memory_rss"] < empty["used_memory_rss"] + (16 << 20))
