"""What the process tests share. The fixtures that start servers are in ../conftest.py."""
from .client import Client, Error, Push, Status, encode, parse_info
from .ports import free_port
from .process import BUILD_DIR, ROOT, Process, program, run, sanitized
from .server import Kvd, Redis, Server
from .tls import Certificates
from .waiting import wait_until

__all__ = [
    "BUILD_DIR", "ROOT", "Certificates", "Client", "Error", "Kvd", "Process", "Push", "Redis",
    "Server", "Status", "encode", "free_port", "parse_info", "program", "run", "sanitized",
    "wait_until",
]
