"""The store, the applications in apps/, and a visitor.

Every application answers /login?user=NAME, /whoami and /logout with the user's name, or nothing.
"""
import collections
import http.client
import http.cookies
import pathlib
import socket
import sys

from harness import free_port, wait_until

from . import npm, page

APPS = pathlib.Path(__file__).parent / "apps"


class Store:
    """kvd with the page's settings. It adds up its error replies across restarts."""

    def __init__(self, server, folder):
        self.server = server
        self._earlier_errors = collections.Counter()
        server.config = page.write("kvd.conf", folder, server.port)
        server.password = page.PASSWORD
        server.start()

    def client(self, db=page.SESSIONS_DB):
        client = self.server.client()
        client("SELECT", db)
        return client

    def kill_and_restart(self):
        self._earlier_errors = self.errors()
        self.server.restart(kill=True)

    def errors(self):
        """Counts by code. LOADING is left out: it is the due answer to an early reconnection."""
        counts = collections.Counter({name.removeprefix("errorstat_"): value["count"]
                                      for name, value in self.server.info("errorstats").items()})
        del counts["LOADING"]
        return self._earlier_errors + counts


class Applications:
    """Starts programs whose snippets point at the store. Each method returns a web port."""

    def __init__(self, store, spawn, folder):
        self.store, self.spawn, self.folder = store, spawn, folder
        self.lifetime_s = page.LIFETIME_S

    def django(self):
        return self._python("django_app.py", "settings.py")

    def flask(self):
        return self._python("flask_app.py", "sessions.py")

    def express(self):
        return self._node("express_app.js", "sessions.js")

    def ioredis(self):
        return self._node("ioredis_app.js", "store.js")

    def php(self, *options):
        port = free_port()
        return self._serve(port, "php", "-c", self._snippet("php.ini"), *options,
                           "-S", f"127.0.0.1:{port}", APPS / "app.php")

    def _python(self, app, snippet):
        self._snippet(snippet)
        port = free_port()
        return self._serve(port, sys.executable, APPS / app, port, PYTHONPATH=str(self.folder))

    def _node(self, app, snippet):
        self._snippet(snippet)
        port = free_port()
        return self._serve(port, npm.install(), APPS / app, port, SESSION_SECRET="for tests",
                           NODE_PATH=f"{self.folder}:{npm.MODULES}")

    def _snippet(self, name):
        return page.write(name, self.folder, self.store.server.port, self.lifetime_s)

    def _serve(self, port, *argv, **env):
        process = self.spawn(*argv, env=env, cwd=self.folder)

        def listening():
            assert process.running(), process.log()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_until(listening, 60, process.log)
        return port


class Visitor:
    """Keeps cookies even when told to drop them, so that only the store can end a session."""

    def __init__(self, port):
        self.port = port
        self.cookies = {}

    def get(self, path, port=None):
        connection = http.client.HTTPConnection("127.0.0.1", port or self.port, timeout=60)
        try:
            cookies = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
            connection.request("GET", path, headers={"Cookie": cookies})
            response = connection.getresponse()
            body = response.read().decode()
        finally:
            connection.close()
        assert response.status == 200, body
        if path.startswith("/login"):
            for header in response.headers.get_all("Set-Cookie"):
                self.cookies.update((name, cookie.coded_value) for name, cookie
                                    in http.cookies.SimpleCookie(header).items())
        return body
