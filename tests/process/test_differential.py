"""Random commands get the same replies and events from kvd as from Redis, and leave equal data."""
import shutil

import pytest

from differential.open_ended import check_for
from differential.pair import Pair
from differential.replies import CLOCK_SLACK_MS
from differential.sizing import STEPS, each_seed, limits_for, protocol_for
from harness import wait_until
from workload import Workload, assert_same_contents, contents, templates

STEPS_BETWEEN_FULL_COMPARISONS = 500


def run_steps(pair, workload, count):
    """Ordinary commands go in pipelines, which the open-ended ones cut to random depths."""
    batch = []

    def flush():
        pair.compare(batch)
        pair.compare_events(batch)
        batch.clear()

    for _ in range(count):
        step = workload.step()
        if check := check_for(step[0]):
            flush()
            check(pair, step[0])
            pair.compare_events(step)
        else:
            batch += step
    flush()


def assert_restarts_keep_contents(kvd, make_kvd):
    before = contents(kvd)
    assert not (kvd.dir / "dump.rdb.zst").exists()
    kvd.restart(kill=True)
    assert_same_contents(contents(kvd), before)

    kvd.call("SAVE")
    from_snapshot = make_kvd()
    from_snapshot.dir.mkdir()
    shutil.copy(kvd.dir / "dump.rdb.zst", from_snapshot.dir)
    assert_same_contents(contents(from_snapshot.start()), before)


@each_seed
def test_replies_events_and_contents_equal_those_of_redis(seed, start_kvd, start_redis, make_kvd):
    settings = {**limits_for(seed), "notify_keyspace_events": "KEAmn", "hz": 500}
    kvd = start_kvd(**settings)
    redis = start_redis(**settings, env={"LC_ALL": "C"})
    pair = Pair(kvd, redis, resp=protocol_for(seed))
    workload = Workload(seed, templates.REDIS_7_0, limits_for(seed), alone=check_for)
    for _ in range(0, STEPS, STEPS_BETWEEN_FULL_COMPARISONS):
        run_steps(pair, workload, STEPS_BETWEEN_FULL_COMPARISONS)
        assert_same_contents(contents(kvd), contents(redis), CLOCK_SLACK_MS)
        pair.discard_events()
    assert pair.successes.total() > STEPS // 2, "the workload tests little but errors"
    assert_restarts_keep_contents(kvd, make_kvd)


@each_seed
def test_restarts_keep_the_effects_of_commands_newer_than_redis(seed, start_kvd, make_kvd):
    kvd = start_kvd(**limits_for(seed), hz=500)
    table = templates.STRINGS + templates.KEYS + templates.HASHES + templates.NEWER * 3
    Workload(seed, table, limits_for(seed)).run(kvd.client(), STEPS // 2)
    assert_restarts_keep_contents(kvd, make_kvd)


@pytest.mark.parametrize("replica_kind", ["kvd", "redis"])
def test_a_replica_understands_the_effects_of_every_string_and_key_command(
        replica_kind, start_kvd, request):
    primary = start_kvd(repl_diskless_sync_delay=0)
    replica = request.getfixturevalue(f"start_{replica_kind}")()
    replica.call("SLAVEOF", "127.0.0.1", primary.port)
    wait_until(lambda: replica.info("replication")["master_link_status"] == "up")

    client = primary.client()
    workload = Workload(0, templates.STRINGS + templates.KEYS + templates.NEWER_STRINGS * 3)
    for _ in range(4):
        workload.run(client, STEPS // 16)
        wait_until(lambda: replica.info("replication")["slave_repl_offset"]
                   == client.info("replication")["master_repl_offset"])
        assert_same_contents(contents(replica), contents(primary))
    if replica_kind == "redis":
        assert replica.info("stats")["unexpected_error_replies"] == 0
