"""Clients that subscribe or wait get from kvd what they get from Redis."""
from differential.pair import Pair, read_messages, show
from differential.replies import leaves, parse
from differential.sizing import STEPS, each_seed, protocol_for
from harness import wait_until
from workload import Workload, name_of, templates


def without_open_order(raw):
    """Channels, and patterns that match, come in any order; subscription counts do not."""
    replies = [[reply.head, *(leaf.head for leaf in leaves(reply))] for reply in parse(raw)]
    return [(r[:2], r[-1]) for r in replies], sorted(r[:-1] for r in replies)


@each_seed
def test_subscribers_get_the_same_messages(seed, kvd, redis_server):
    resp = protocol_for(seed)
    publisher = Pair(kvd, redis_server, resp, events=False)
    subscribers = [[server.client(resp) for server in (kvd, redis_server)] for _ in range(3)]
    subscriptions = Workload(seed, templates.SUBSCRIPTIONS)
    publications = Workload(seed, templates.PUBLICATIONS)

    def compare_messages(clients, cause):
        ours, theirs = (without_open_order(read_messages(client)) for client in clients)
        assert ours == theirs, show(cause)

    for _ in range(STEPS // 40):
        clients = subscriptions.random.choice(subscribers)
        command, = subscriptions.draw()
        for client in clients:
            client.send(*command)
            if name_of(command) == "reset":
                client.read()
                client.attempt("HELLO", resp)
        compare_messages(clients, command)

        command, = publications.draw()
        publisher.compare([command])
        for clients in subscribers:
            compare_messages(clients, command)
    assert publisher.successes["publish"] > 0


class Waiters:
    """Connections to one server, each of which may be waiting."""

    def __init__(self, server, resp, count):
        self._control = server.client()
        self._clients = [server.client(resp) for _ in range(count)]
        self.waiting = set()

    def send(self, number, command):
        self._clients[number].send(*command)
        self.waiting.add(number)

    def settle(self):
        """The replies of those that are not waiting after all, by number."""
        replies = {}

        def all_accounted_for():
            for number in [n for n in self.waiting if self._clients[n].has_input()]:
                replies[number] = self._clients[number].read_raw()
                self.waiting.remove(number)
            return self._control.info("clients")["blocked_clients"] == len(self.waiting)

        wait_until(all_accounted_for)
        return replies


@each_seed
def test_waiting_clients_are_served_the_same_elements(seed, start_kvd, start_redis):
    resp, count = protocol_for(seed), 4
    servers = [start(notify_keyspace_events="EA") for start in (start_kvd, start_redis)]
    writer = Pair(*servers, resp)
    ours, theirs = (Waiters(server, resp, count) for server in servers)
    waits, wakers = Workload(seed, templates.WAITS), Workload(seed, templates.WAKERS)
    woken = 0
    for _ in range(STEPS // 20):
        number = waits.random.randrange(count * 2)
        if number < count and number not in theirs.waiting:
            command, = waits.draw()
            ours.send(number, command)
            theirs.send(number, command)
        else:
            command, = wakers.draw()
            writer.compare([command])
        replies = theirs.settle()
        assert ours.settle() == replies, show(command)
        writer.compare_events([command])
        woken += len(replies.keys() - {number})
    assert woken > 0
