"""Loopback ports that nothing else takes, even while their server is down for a restart."""
import random
import socket

# Below the ephemeral range, so that the kernel gives none of them to an outgoing connection.
PORTS = range(17000, 26000)

_claims = []
_random = random.SystemRandom()  # Tests seed the shared generator.


def free_port():
    """A port that is ours until the test ends.

    The claim is an abstract Unix socket: every test run on the machine sees it, and the kernel
    drops it however this process ends.
    """
    for port in _random.sample(PORTS, 200):
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0kvd-test-port-{port}")
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return port
    raise RuntimeError(f"no free port in {PORTS}")


def claim_count():
    return len(_claims)


def release_claims(keep):
    while len(_claims) > keep:
        _claims.pop().close()
