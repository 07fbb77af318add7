"""Debian's Prometheus exporter for Redis, unchanged."""
import urllib.error
import urllib.request

import pytest

from harness import free_port, wait_until


def scrape(port):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}/metrics", timeout=20) as response:
            lines = response.read().decode().splitlines()
    except urllib.error.URLError:
        return None
    return {name: float(value) for name, value in
            (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))}


@pytest.mark.once
def test_the_exporter_scrapes_without_errors(start_kvd, spawn):
    server = start_kvd(maxmemory="64mb", slowlog_log_slower_than=0)
    server.client().pipeline([("SET", "a", "xyz", "EX", 100), ("GET", "a"), ("GET", "b")])
    port = free_port()
    exporter = spawn("prometheus-redis-exporter", f"-redis.addr=127.0.0.1:{server.port}",
                     f"-web.listen-address=127.0.0.1:{port}", "-check-single-keys=a",
                     "-export-client-list", "-include-system-metrics", "-include-config-metrics")
    metrics = wait_until(lambda: scrape(port))
    expected = {
        "redis_up": 1, 'redis_exporter_last_scrape_error{err=""}': 0,
        'redis_db_keys{db="db0"}': 1, 'redis_db_keys_expiring{db="db0"}': 1,
        'redis_commands_total{cmd="get"}': 2, "redis_keyspace_misses_total": 1,
        "redis_memory_max_bytes": 64 << 20, "redis_aof_enabled": 1, "redis_evicted_keys_total": 0,
        'redis_key_size{db="db0",key="a"}': 3,
    }
    assert {name: metrics.get(name) for name in expected} == expected
    assert metrics["redis_memory_used_bytes"] > 0 and metrics["redis_slowlog_length"] > 0
    assert "level=error" not in exporter.log()
