"""Fixtures for tests against real processes.

    def test_a_write_survives_a_kill(start_kvd):
        server = start_kvd(appendfsync="always")
        assert server.client()("SET", "key", 1) == "OK"
        server.restart(kill=True)
        assert server.client()("GET", "key") == b"1"

Programs come from $KVD_BUILD_DIR. `--io-backend` picks the back end for the whole run; a test
marked `both_backends` runs on each unless that option is given. Whatever a fixture started is
ended with the test, which fails if it had crashed or a sanitizer reported.
"""
import contextlib
import ctypes
import functools
import itertools
import os
import pathlib
import shutil
import tempfile

import pytest

pytest.register_assert_rewrite("harness")

import harness  # noqa: E402

SYS_IO_URING_SETUP = 425


@functools.cache
def kernel_allows_io_uring():
    ring = ctypes.CDLL(None).syscall(SYS_IO_URING_SETUP, 1, ctypes.create_string_buffer(120))
    if ring >= 0:
        os.close(ring)
    return ring >= 0


def pytest_addoption(parser):
    parser.addoption("--io-backend", choices=["auto", "io_uring", "epoll"], help="kvd's back end")


def pytest_configure(config):
    config.addinivalue_line("markers", "both_backends: run once on each I/O back end")
    config.addinivalue_line("markers", "once: gains nothing from a second back end or a sanitizer")
    config.addinivalue_line("markers", "soak: takes minutes; `make soak` runs it")


def pytest_terminal_summary(terminalreporter):
    if not kernel_allows_io_uring():
        terminalreporter.write_line("io_uring is refused here, so only epoll was tested.", red=True)


def pytest_generate_tests(metafunc):
    wanted = metafunc.definition.get_closest_marker("both_backends")
    if wanted and "io_backend" in metafunc.fixturenames:
        if metafunc.config.getoption("--io-backend") is None:
            refused = pytest.mark.skipif(not kernel_allows_io_uring(), reason="io_uring is refused")
            metafunc.parametrize("io_backend", [pytest.param("io_uring", marks=refused), "epoll"])


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed:
        for process in getattr(item, "processes", []):
            if process.log_path.exists():
                report.sections.append((str(process.log_path), process.log(all_runs=True)[-6000:]))


@pytest.fixture
def io_backend(request):
    return request.config.getoption("--io-backend") or "auto"


@pytest.fixture(autouse=True)
def _release_ports():
    held = harness.ports.claim_count()
    yield
    harness.ports.release_claims(keep=held)


@pytest.fixture
def scratch():
    """Like tmp_path, but short enough for Unix sockets, and removed when the test ends."""
    path = pathlib.Path(tempfile.mkdtemp(prefix="kvd-test-"))
    yield path
    shutil.rmtree(path)


@pytest.fixture
def adopt(request, scratch):
    """adopt(make) ends the Process that make(unused_path) returns when the test ends."""
    request.node.processes = []
    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:
        def adopt(make):
            process = make(scratch / f"process-{next(numbers)}")
            request.node.processes.append(process)
            stack.callback(process.close)
            return process
        yield adopt


@pytest.fixture
def make_kvd(adopt, io_backend):
    """make_kvd(**settings): a harness.Kvd that has not been started."""
    return lambda **options: adopt(
        lambda home: harness.Kvd(home, **{"io_backend": io_backend, **options}))


@pytest.fixture
def make_redis(adopt):
    return lambda **options: adopt(lambda home: harness.Redis(home, **options))


@pytest.fixture
def start_kvd(make_kvd):
    """start_kvd(**settings): a harness.Kvd that is ready for commands."""
    return lambda **options: make_kvd(**options).start()


@pytest.fixture
def start_redis(make_redis):
    return lambda **options: make_redis(**options).start()


@pytest.fixture
def spawn(adopt):
    """spawn(*argv, env=..., cwd=...): any other background program, as a harness.Process."""
    return lambda *argv, **options: adopt(
        lambda path: harness.Process(argv, path.with_suffix(".log"), **options)).start()


@pytest.fixture
def kvd(start_kvd):
    return start_kvd()


@pytest.fixture
def client(kvd):
    """A RESP2 connection to the `kvd` fixture."""
    return kvd.client()


@pytest.fixture
def redis_server(start_redis):
    return start_redis()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return harness.Certificates(tmp_path_factory.mktemp("certificates"))
