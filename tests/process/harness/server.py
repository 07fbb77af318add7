"""kvd and redis-server as test subjects."""
import pathlib
import signal

from .client import Client, Error
from .ports import free_port
from .process import Process, program, sanitized
from .waiting import wait_until


def _flags(settings):
    for name, value in settings.items():
        if value is None:
            continue
        yield "--" + name.replace("_", "-")
        for word in value if isinstance(value, (list, tuple)) else [value]:
            yield {True: "yes", False: "no"}[word] if isinstance(word, bool) else word


class Server(Process):
    """A server on a port and in a folder of its own, both of which it keeps across restarts.

    Settings are keywords with '_' for '-'. True and False are yes and no, a list gives several
    words, and None leaves a setting out. `config` is the path of a config file, `wrapper` a command
    to run the server under (prlimit, say), and `executable` another program to run.
    """

    def __init__(self, home, *, config=None, wrapper=(), env=None, executable=None, **settings):
        self.home = pathlib.Path(home)
        self.home.mkdir(parents=True, exist_ok=True)
        super().__init__([], self.home / "output.log", env)
        self.config = config
        self.wrapper = wrapper
        self.executable = executable or self.default_executable()
        self.settings = {"port": free_port(), "dir": self.home / "data", **settings}
        self.password = None  # For when it is not in the settings.
        self._clients = []

    @property
    def port(self):
        return int(self.settings["port"])

    @property
    def dir(self):
        return pathlib.Path(self.settings["dir"])

    def start(self, wait=True, **changed_settings):
        self.settings.update(changed_settings)
        self.argv = [*self.wrapper, self.executable, *([self.config] if self.config else []),
                     *_flags(self.settings)]
        super().start()
        if wait:
            self.wait_ready()
        return self

    def start_refused(self, **changed_settings):
        """Starts a server that must exit with an error, and returns its output."""
        self.start(wait=False, **changed_settings)
        assert self.wait() > 0, self.log()
        return self.log()

    def wait_ready(self, timeout=60):
        """Waits until the data is loaded. It needs `port` or `unixsocket`."""
        wait_until(self._ready, timeout, lambda: f"the server's start:\n{self.log()}")

    def stop(self):
        """SIGTERM, which must lead to a clean exit."""
        self.signal(signal.SIGTERM)
        assert self.wait() == 0, self.log()

    def restart(self, kill=False, wait=True, **changed_settings):
        if kill:
            self.kill()
        else:
            self.stop()
        return self.start(wait, **changed_settings)

    def client(self, resp=2, tls=None, **options):
        """A new connection, authenticated unless password=None. With `tls`, to the TLS port."""
        options.setdefault("password", self.password or self.settings.get("requirepass"))
        address = int(self.settings["tls_port"]) if tls else self._address()
        client = Client(address, resp=resp, tls=tls, **options)
        self._clients = [c for c in self._clients if c.socket.fileno() >= 0] + [client]
        return client

    def call(self, *args):
        """One command on a connection of its own."""
        with self.client() as client:
            return client.call(*args)

    def info(self, *sections):
        with self.client() as client:
            return client.info(*sections)

    def close(self):
        try:
            super().close()
        finally:
            for client in self._clients:
                client.close()

    def _address(self):
        return self.port or self.settings["unixsocket"]

    def _ready(self):
        if not self.running():
            raise AssertionError(f"the server exited with status {self.wait()}:\n{self.log()}")
        try:
            self.call("PING")
        except Error as error:
            return not str(error).startswith("LOADING")
        except (ConnectionError, FileNotFoundError):
            return False
        return True


class Kvd(Server):
    @staticmethod
    def default_executable():
        return program("kvd")

    def close(self):
        try:
            if self.running():
                self._shut_down()
        finally:
            super().close()

    def _shut_down(self):
        """A clean exit shows a crash that was under way, and lets LeakSanitizer look."""
        self.signal(signal.SIGCONT)
        try:
            with self.client(timeout=10 if sanitized() else 3) as client:
                client.call("SHUTDOWN", "NOSAVE", "NOW", "FORCE")
        except (Error, TimeoutError, FileNotFoundError):
            return  # The test left it locked, full or stalled.
        except ConnectionError:
            pass
        try:
            wait_until(lambda: not self.running(), 10)
        except AssertionError:
            pass  # The connection was turned away.


class Redis(Server):
    """The reference. It saves nothing unless the settings ask for it."""

    @staticmethod
    def default_executable():
        return "redis-server"

    def __init__(self, home, **options):
        defaults = {"bind": "127.0.0.1", "save": "", "repl_diskless_sync_delay": 0}
        super().__init__(home, **{**defaults, **options})

    def start(self, wait=True, **changed_settings):
        self.settings.update(changed_settings)
        self.dir.mkdir(parents=True, exist_ok=True)
        return super().start(wait)
