"""TLS, with real clients, on both back ends."""
import random
import ssl

import pytest
from harness import Certificates, Client, encode, free_port, run, wait_until

pytestmark = pytest.mark.both_backends


@pytest.fixture
def start_tls(start_kvd, certificates):
    return lambda **options: start_kvd(**{"tls_port": free_port(), **certificates.settings(),
                                          **options})


@pytest.fixture(scope="module")
def strangers(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("strangers"))


def is_served(server, context):
    try:
        return server.client(tls=context)("PING") == "PONG"
    except (ssl.SSLError, ConnectionError):
        return False


def test_redis_cli_connects(start_tls, certificates):
    server = start_tls()
    result = run("redis-cli", "--tls", "-p", server.settings["tls_port"], "--cacert",
                 certificates.ca, "--cert", certificates.cert, "--key", certificates.key,
                 "SET", "key", "sealed")
    assert result.stdout == "OK\n"
    assert server.call("GET", "key") == b"sealed"


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_large_values_and_long_pipelines_arrive_whole(start_tls, certificates, version):
    context = certificates.context()
    context.maximum_version = version
    client = start_tls().client(tls=context)
    for size in (0, 4096, 16384, 16385, 1 << 20, 9 << 20):
        value = random.Random(size).randbytes(size)
        assert client.pipeline([("SET", "key", value), ("GET", "key")]) == ["OK", value]
    assert client.pipeline([("INCR", "count")] * 10_000) == list(range(1, 10_001))

    client.send_bytes(encode("GET", "key") + encode("QUIT") + encode("PING"))
    assert [client.read(), client.read(), client.read_until_closed()] == [value, "OK", b""]


@pytest.mark.parametrize("auth, expected", [
    ("yes", [True, False, False]), ("optional", [True, True, False]), ("no", [True, True, True]),
])
def test_client_certificates_are_checked(start_tls, certificates, strangers, auth, expected):
    server = start_tls(tls_auth_clients=auth)
    anonymous = certificates.context(with_certificate=False)
    stranger = certificates.context(with_certificate=False)
    stranger.load_cert_chain(strangers.cert, strangers.key)
    contexts = [certificates.context(), anonymous, stranger]
    assert [is_served(server, context) for context in contexts] == expected


def test_plain_text_and_stalled_handshakes_harm_nobody(start_tls, certificates):
    server = start_tls()
    port = server.settings["tls_port"]
    with Client(port) as stalled, Client(port) as plain:
        stalled.send_bytes(b"\x16\x03\x01\x02")
        plain.send("SET", "key", 1)
        assert b"OK" not in plain.read_until_closed()
        assert server.client(tls=certificates.context())("GET", "key") is None
    wait_until(lambda: server.info("clients")["connected_clients"] == 2)


def test_a_protocol_that_is_not_listed_is_refused(start_tls, certificates):
    server = start_tls(tls_protocols="TLSv1.3")
    older = certificates.context()
    older.maximum_version = ssl.TLSVersion.TLSv1_2
    assert [is_served(server, older), is_served(server, certificates.context())] == [False, True]


def test_a_key_that_does_not_match_is_refused_by_name(make_kvd, certificates, strangers):
    settings = {**certificates.settings(), "tls_key_file": strangers.key}
    output = make_kvd(tls_port=free_port(), **settings).start_refused()
    assert f"tls-key-file {strangers.key}: key values mismatch" in output
