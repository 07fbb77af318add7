"""Random commands through random faults must leave every server with the same contents."""
import contextlib
import random
import time

import pytest

from replicas import Relay, address_of, assert_copies, replication_info, wait_for_link
from workload import TINY_LIMITS, Workload, templates

# Small enough that some outages outlast the backlog.
SETTINGS = {"repl_diskless_sync_delay": 0, "repl_backlog_size": "64kb", **TINY_LIMITS}


class PortableWorkload(Workload):
    """Leaves out what Redis 7.0 does not know, or does not replicate in a form that says enough."""

    def __init__(self, seed, **options):
        super().__init__(seed, table=templates.REDIS_7_0, **options)

    def draw(self):
        while any(map(self._is_ambiguous, commands := super().draw())):
            pass
        return commands

    @staticmethod
    def _is_ambiguous(command):
        words = {word.upper() for word in command}
        return (words >= {b"BITFIELD", b"FAIL"}  # It grows the string, and tells no replica.
                or words >= {b"SORT", b"BY", b"ALPHA", b"STORE"}  # Ties come in any order.
                # It takes the low 32 bits of an index that is out of range.
                or b"LSET" in words and any(len(word) > 9 for word in command[2:3]))


class Chain:
    """Servers that each follow the one before, through a relay."""

    def __init__(self, stack, starters, seed, workload=Workload):
        print("seed", seed)
        self.random = random.Random(seed)
        self.workload = workload(seed, limits=TINY_LIMITS)
        self.servers = [starters[0](**SETTINGS)]
        self.relays = {}
        self.write()
        for start in starters[1:]:
            self.servers.append(start(replicaof=self._address(stack, self.servers[-1]), **SETTINGS))
        self._address(stack, self.servers[-1])

    def _address(self, stack, server):
        self.relays[server] = stack.enter_context(contextlib.closing(Relay(server)))
        return address_of(self.relays[server])

    def write(self):
        with self.servers[0].client() as client:
            self.workload.run(client, self.random.choice([20, 100, 400]))

    def cut(self):
        self.relays[self.random.choice(self.servers[:-1])].cut_after(self.random.randrange(3000))

    def kill(self):
        """With commands on their way, and more while it is down."""
        server = self.random.choice(self.servers)
        with self.servers[0].client() as client:
            for command in (command for _ in range(30) for command in self.workload.step()):
                client.send(*command)
            server.kill()
        if server is not self.servers[0]:
            self.write()
        server.start()

    def restart(self):
        self.random.choice(self.servers).restart()

    def checkpoint(self):
        with self.random.choice(self.servers).client() as client:
            client.attempt("BGSAVE")

    def rotate(self):
        """Promotes the first replica, wherever it has got to, and puts the primary at the end."""
        old = self.servers.pop(0)
        self.servers[0].wait_ready()
        self.servers[0].settings["replicaof"] = None
        old.settings["replicaof"] = address_of(self.relays[self.servers[-1]])
        for server, target in (self.servers[0], ["NO", "ONE"]), (old, old.settings["replicaof"]):
            with server.client() as client:
                while client.attempt("REPLICAOF", *target) != "OK":
                    server.wait_ready()
        self.servers.append(old)

    def run(self, faults, rounds):
        """Checks often, since a later full sync would hide a difference."""
        for _ in range(rounds):
            for fault in self.random.choices(faults, k=self.random.randint(1, 3)):
                fault()
                self.write()
            assert_copies(*self.servers)
        for server in self.servers:
            assert not replication_info(server).get("master_link_stopped")


@pytest.fixture
def make_chain(adopt):
    with contextlib.ExitStack() as stack:
        yield lambda *starters, seed, **options: Chain(stack, starters, seed, **options)


def all_faults(chain):
    return [chain.cut, chain.cut, chain.kill, chain.kill, chain.restart, chain.checkpoint,
            chain.rotate]


@pytest.mark.parametrize("diskless", [True, False])
def test_kvd_follows_redis(make_chain, start_redis, start_kvd, diskless):
    def start_primary(**settings):
        return start_redis(repl_diskless_sync=diskless, appendonly=True, hz=100, **settings)

    chain = make_chain(start_primary, start_kvd, seed=1 + diskless, workload=PortableWorkload)
    chain.run([chain.cut, chain.kill], rounds=3)


@pytest.mark.once
def test_redis_follows_kvd(make_chain, start_redis, start_kvd):
    chain = make_chain(start_kvd, start_redis, seed=3, workload=PortableWorkload)
    wait_for_link(chain.servers[1])
    chain.run([chain.cut, chain.kill], rounds=3)
    assert "as plain RDB" in chain.servers[0].log(all_runs=True)
    assert chain.servers[1].info().get("unexpected_error_replies") == 0


def test_a_chain_of_three_stays_equal(make_chain, start_kvd):
    chain = make_chain(start_kvd, start_kvd, start_kvd, seed=4)
    chain.run(all_faults(chain), rounds=10)


@pytest.mark.soak
@pytest.mark.parametrize("kinds", ["kvd kvd kvd", "redis kvd kvd", "kvd redis kvd"])
def test_chains_stay_equal_for_a_long_time(make_chain, start_kvd, start_redis, kinds):
    starters = [{"kvd": start_kvd, "redis": start_redis}[kind] for kind in kinds.split()]
    chain = make_chain(*starters, seed=random.SystemRandom().randrange(1 << 32),
                       workload=PortableWorkload if "redis" in kinds else Workload)
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        chain.run(all_faults(chain), rounds=1)
