"""kvd as a process: options, signals, log files and supervision."""
import os
import pathlib
import re
import signal
import socket
import subprocess

from harness import Client, free_port, program, run, wait_until


def test_help_and_version():
    assert "--check-config" in run(program("kvd"), "--help").stdout
    assert re.match(r"kvd \d+\.\d+\.\d+", run(program("kvd"), "--version").stdout)


def test_check_config_gives_a_verdict_and_touches_nothing(scratch):
    (scratch / "good.conf").write_text("maxmemory 1gb\nrename-command FLUSHALL ''\n")
    (scratch / "bad.conf").write_text("port 1\nrename-command NOSUCH x\n")
    assert run(program("kvd"), "good.conf", "--check-config", cwd=scratch).returncode == 0
    bad = run(program("kvd"), "--check-config", "bad.conf", cwd=scratch)
    assert bad.returncode == 1 and re.search(r"bad.conf.*2.*NOSUCH", bad.stderr, re.I)
    assert sorted(os.listdir(scratch)) == ["bad.conf", "good.conf"]


def test_the_start_up_lines_say_what_is_in_force(kvd):
    kvd.call("SET", "a", 1)
    log = kvd.restart(appendfsync="always").log()
    for pattern in [r"Loaded 1 keys? in [\d.]+ s", "appendfsync always",
                    "back end: " + kvd.info()["io_backend"], f"127.0.0.1 port {kvd.port}"]:
        assert re.search(pattern, log), pattern


def test_a_port_in_use_is_named(kvd, make_kvd):
    assert f"{kvd.port}" in make_kvd(port=kvd.port).start_refused()


def test_daemonize_returns_once_the_server_is_ready_or_has_failed(scratch):
    port = free_port()
    pidfile = scratch / "kvd.pid"
    argv = [program("kvd"), "--daemonize", "yes", "--port", port, "--dir", scratch / "data",
            "--pidfile", pidfile, "--logfile", scratch / "kvd.log"]
    assert run(*argv).returncode == 0
    pid = int(pidfile.read_text())
    try:
        with Client(port) as client:
            assert client.info()["process_id"] == pid
        second = run(*argv)
        assert second.returncode == 1 and str(scratch / "data") in second.stderr
        assert int(pidfile.read_text()) == pid
    finally:
        os.kill(pid, signal.SIGTERM)
        wait_until(lambda: "Stopped" in (scratch / "kvd.log").read_text())
    assert not pidfile.exists()


def test_sighup_reopens_the_log_file_and_loglevel_filters_it(start_kvd, scratch):
    path = scratch / "kvd.log"
    server = start_kvd(logfile=path)
    path.rename(scratch / "kvd.log.1")
    server.signal(signal.SIGHUP)
    wait_until(lambda: path.exists() and "SIGHUP" in path.read_text())
    server.call("CONFIG", "SET", "loglevel", "warning")
    before = path.read_text()
    server.stop()
    assert path.read_text() == before


def test_systemd_hears_when_the_server_is_ready(start_kvd, scratch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(scratch / "notify"))
        manager.settimeout(20)
        start_kvd(env={"NOTIFY_SOCKET": str(scratch / "notify")}).stop()
        assert [manager.recv(100), manager.recv(100)] == [b"READY=1", b"STOPPING=1"]


def test_shutdown_answers_the_writes_before_it_and_keeps_them(kvd, client):
    assert client.attempt("SHUTDOWN", "ABORT") == "ERR No shutdown in progress."
    assert client.attempt("SHUTDOWN", "SAVE", "NOSAVE") == "ERR syntax error"
    client.send_bytes(b"SET a 1\r\nSHUTDOWN\r\nSET b 1\r\n")
    assert client.read_until_closed() == b"+OK\r\n"
    assert kvd.wait() == 0
    assert kvd.start().call("KEYS", "*") == [b"a"]


def test_a_crash_prints_the_version_and_a_backtrace_but_no_data(scratch):
    port = free_port()
    log = pathlib.Path(scratch / "kvd.log")
    argv = ["prlimit", "--core=0", program("kvd"), "--port", str(port), "--logfile", log]
    with subprocess.Popen(argv, cwd=scratch) as process:
        try:
            wait_until(lambda: log.exists() and "Ready" in log.read_text())
            with Client(port) as client:
                client("SET", "private-key", "private-value")
        finally:
            process.send_signal(signal.SIGSEGV)
    assert process.returncode == -signal.SIGSEGV
    text = log.read_text()
    assert re.search(r"kvd \d+\.\d+\.\d+ crashed with SIGSEGV", text)
    assert text.count("[0x") > 3 and "private" not in text
