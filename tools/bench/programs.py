"""The servers under test, and how the benchmark's settings are spelt for each.

Settings have Redis's names. A program that cannot honour one raises Unsupported.
"""
import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass

from .errors import BenchError, Unsupported

Settings = Mapping[str, object]

# Nothing starts a checkpoint unless a row asks for one.
COMMON: Settings = {"bind": "127.0.0.1", "dir": ".", "save": "", "appendonly": "no",
                    "auto-aof-rewrite-percentage": 0}

# Not a setting of any server: it says that the row will save a snapshot and restart from it.
SNAPSHOTS = "snapshots"
# kvd's own choice of back end. The other servers run as they are.
IO_BACKEND = "io-backend"


@dataclass(frozen=True)
class Program:
    """A server that takes `--name value` as redis-server does."""

    name: str
    command: list[str]
    version: str

    def argv(self, port: int, settings: Settings) -> list[str]:
        chosen: dict[str, object] = {**COMMON, "port": port, **settings}
        chosen.pop(SNAPSHOTS, None)
        if not self.version.startswith("kvd"):
            chosen.pop(IO_BACKEND, None)
        return self.command + [word for name, value in chosen.items()
                               for word in (f"--{name}", str(value))]

    @property
    def like_redis(self) -> bool:
        """Whether it has INFO and CONFIG, and saves in a forked child."""
        return True


class Foreign(Program):
    """A server with options of its own, among which `{port}` stands for the port."""

    def argv(self, port: int, settings: Settings) -> list[str]:
        words = [word.replace("{port}", str(port)) for word in self.command]
        for name, value in settings.items():
            if name != IO_BACKEND:
                words += self.spell(name, str(value))
        return words

    def spell(self, name: str, value: str) -> list[str]:
        raise Unsupported(f"lacks {name} {value}")

    @property
    def like_redis(self) -> bool:
        return False


class Pogocache(Foreign):
    OPTIONS = {"maxmemory": "--maxmemory", "maxclients": "--maxconns", "tls-port": "--tlsport",
               "tls-cert-file": "--tlscert", "tls-key-file": "--tlskey"}
    # Its one way to evict goes by the time of last use.
    IMPLIED = {("maxmemory-policy", "allkeys-lru"), ("tls-auth-clients", "no")}

    def argv(self, port: int, settings: Settings) -> list[str]:
        return super().argv(port, settings) + ["-h", "127.0.0.1", "-p", str(port), "--threads", "1"]

    def spell(self, name: str, value: str) -> list[str]:
        if name == SNAPSHOTS:
            return ["--persist", "dump.pogo"]
        if name in self.OPTIONS:
            return [self.OPTIONS[name], value]
        return [] if (name, value) in self.IMPLIED else super().spell(name, value)


def _version(program: str) -> str:
    try:
        done = subprocess.run([program, "--version"], capture_output=True, text=True, timeout=10)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BenchError(f"cannot run {program}: {error}") from error
    if done.returncode != 0 or not done.stdout.strip():
        return "unknown version"
    line = done.stdout.strip().splitlines()[0]
    return re.sub(r" (sha|bits|build)=\S+", "", line).replace(" server v=", " ")


def identify(name: str, command_line: str) -> Program:
    command = shlex.split(command_line)
    if not command:
        raise BenchError(f"{name}: the command is empty")
    if "/" in command[0]:  # Servers start in their data folders.
        command[0] = os.path.abspath(os.path.expanduser(command[0]))
    version = _version(command[0])
    if "{port}" in command_line:
        return Foreign(name, command, version)
    if version.lower().startswith("pogocache"):
        return Pogocache(name, command, version)
    return Program(name, command, version)
