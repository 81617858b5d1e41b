"""A GitHub on loopback, backed by real git objects, and a runner that plays its events through `entrypoint.py`."""

from fakegithub.git import Submodule, Symlink
from fakegithub.records import Event, Pull, Token
from fakegithub.repository import Repository
from fakegithub.runner import Job, Runner
from fakegithub.server import Exchange, Fault, Server

__all__ = [
    "Event",
    "Exchange",
    "Fault",
    "Job",
    "Pull",
    "Repository",
    "Runner",
    "Server",
    "Submodule",
    "Symlink",
    "Token",
]
